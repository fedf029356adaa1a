-- One business day, and the bookings in hand on it.

-- One row per edition, never pruned: the business day from then on. The last four columns are null
-- until the first `optimize`.
create table business_days (
    edition integer not null,
    made_at timestamp not null,  -- with the edition, it tells this warehouse from its copies
    as_of date,  -- the last day whose bookings count
    run_id integer,  -- the `optimize` that closed it
    closed_on date,  -- when that ran
    is_ahead boolean  -- the day was still to come, and well beyond the records
);

insert into business_days
select
    editions.edition,
    editions.made_at,
    arg_max(runs.as_of, runs.run_id) as as_of,
    max(runs.run_id) as run_id,
    arg_max(runs.started_at::date, runs.run_id) as closed_on,
    arg_max(false, runs.run_id) as is_ahead
from editions
left join runs
    on editions.run_id >= runs.run_id and runs.command = 'optimize' and runs.status != 'failed'
group by editions.edition, editions.made_at;

-- One row per leg compartment and date with controls: its net bookings at the latest count.
create table seats_in_hand as
select
    departure_date,
    leg,
    compartment,
    booked
from compartment_limits;

-- The same by product, on the itinerary's date. A product without bookings has no row.
create table bookings_in_hand as
select
    departure_date,
    itinerary,
    fare_class,
    pos,
    booked
from protection_levels
where booked > 0;
