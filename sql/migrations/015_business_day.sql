-- One business day, the bookings in hand on it, and the hand-overs written.

-- One row per edition: the business day from then on.
create table business_days (
    edition integer not null,
    as_of date not null,  -- the last day whose bookings count
    run_id integer not null,  -- the `optimize` that closed it
    closed_on date not null,  -- when that ran
    is_ahead boolean not null  -- it was still to come, and well beyond the records
);

insert into business_days
select
    editions.edition,
    arg_max(runs.as_of, runs.run_id) as as_of,
    max(runs.run_id) as run_id,
    arg_max(runs.started_at::date, runs.run_id) as closed_on,
    false as is_ahead
from editions
inner join runs on editions.run_id >= runs.run_id
where runs.command = 'optimize' and runs.status != 'failed'
group by editions.edition;

-- Always one row, which is null until the first `optimize`.
create view business_day as
select
    arg_max(as_of, edition) as as_of,
    arg_max(as_of, edition) + 1 as selling_day,
    arg_max(run_id, edition) as run_id
from business_days;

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
