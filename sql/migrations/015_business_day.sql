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

-- Always one row.
create view business_day as
select
    arg_max(days.as_of, days.edition) as as_of,
    arg_max(days.as_of, days.edition) + 1 as selling_day,
    arg_max(days.run_id, days.edition) as run_id
from business_days as days;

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

-- One row per finding that still stands. It came with a published solve of a departure still on
-- sale, with a network's latest fit, with the run that closed the business day, or with the latest
-- network-wide run or a later restart.
create or replace view alerts as
with latest as (
    select coalesce(max(run_id), 0) as run_id
    from runs
    where command = 'optimize'
)

select
    run_alerts.run_id,
    run_alerts.network,
    run_alerts.departure_date,
    run_alerts.severity,
    run_alerts.kind,
    run_alerts.message
from run_alerts
cross join latest
cross join business_day
left join solves on run_alerts.solve_id = solves.solve_id
left join fitted_networks
    on
        run_alerts.run_id = fitted_networks.run_id
        and run_alerts.network = fitted_networks.network
where
    case
        when run_alerts.solve_id is not null
            then
                solves.run_id >= coalesce(business_day.run_id, 0)
                or solves.departure_date > business_day.as_of
        else
            run_alerts.run_id >= latest.run_id
            or run_alerts.run_id = business_day.run_id
            or (run_alerts.is_about_fit and fitted_networks.run_id is not null)
    end;
