-- Timetables, bookings by segment, and fares by origin and destination.

-- One row per leg, compartment and period. Weekdays and times are text, as people write them.
create table flights (
    leg varchar,
    first_date date,
    last_date date,
    weekdays varchar,
    compartment varchar,
    capacity double,
    origin varchar,
    destination varchar,
    departs varchar,
    arrives varchar,
    denied_boarding_cost double,
    succeeds varchar
);

-- One row per origin, destination, class, point of sale, fare step and date that differs.
create table market_fares (
    origin varchar,
    destination varchar,
    fare_class varchar,
    pos varchar,
    fare double,
    refund double,
    from_days_before integer,
    departure_date date
);

-- One row per PNR and flight. Loads chain them into rows of `bookings`.
create table segments (
    pnr varchar,
    departure_date date,
    leg varchar,
    fare_class varchar,
    pos varchar,
    booked_on date,
    cancelled_on date,
    seats integer default 1,
    no_show boolean default false,
    status varchar,
    fare_paid double,
    origin varchar,
    destination varchar
);

-- Like `itineraries`, for those that loads have built from segments and the timetable.
create table built_itineraries (
    itinerary varchar,
    leg varchar,
    day_offset integer
);

-- One row: checksums of what the last chaining read and wrote.
create table last_chaining (
    segments varchar,
    bookings varchar,
    rules varchar
);

-- As before, with the built itineraries. A flight that has a successor hands over its history, and
-- so has no outcomes.
create or replace view forecast_outcomes as
with latest as (
    select * from forecasts
    qualify row_number() over (
        partition by departure_date, leg, days_before order by run_id desc
    ) = 1
),

routes as (
    select * from itineraries
    union all by name
    select * from built_itineraries
),

listed as (
    select
        itinerary,
        list(distinct leg) as legs
    from routes
    group by itinerary
),

periods as (
    select
        leg,
        max(succeeds) as succeeds,
        min(first_date) as first_date,
        max(coalesce(last_date, date '2199-12-31')) as last_date
    from flights
    group by leg
),

last_fitted as (
    select
        network,
        max(departure_date) as departure_date
    from fitted_demand
    group by network
),

-- While the old flight is still to fly, its successor's itineraries hold copies of its records.
copies as (
    select
        last_fitted.network,
        routes.itinerary,
        max(successor.first_date - coalesce(routes.day_offset, 0)) as until
    from routes
    inner join periods as successor on routes.leg = successor.leg
    inner join periods as forerunner on successor.succeeds = forerunner.leg
    inner join last_fitted on forerunner.last_date > last_fitted.departure_date
    group by last_fitted.network, routes.itinerary
),

by_leg as (
    select
        fitted_cells.network,
        fitted_cells.departure_date,
        unnest(coalesce(fitted_cells.legs, listed.legs)) as leg,
        fitted_cells.observed,
        fitted_cells.demand
    from fitted_cells
    left join listed on fitted_cells.itinerary = listed.itinerary
    anti join copies
        on
            fitted_cells.network = copies.network
            and fitted_cells.itinerary = copies.itinerary
            and fitted_cells.departure_date - fitted_cells.day_offset < copies.until
),

flown as (
    select
        network,
        departure_date,
        leg,
        sum(observed) as observed,
        sum(demand) as demand
    from by_leg
    group by network, departure_date, leg
)

select
    latest.run_id,
    latest.network,
    latest.departure_date,
    latest.leg,
    latest.days_before,
    latest.dcp,
    latest.booked_gross,
    latest.mean,
    latest.q05,
    latest.q95,
    coalesce(flown.observed, 0) as observed,
    coalesce(flown.demand, 0) as demand,
    coalesce(flown.demand > flown.observed, false) as censored
from latest
anti join periods on latest.leg = periods.succeeds
inner join fitted_demand
    on
        latest.network = fitted_demand.network
        and latest.departure_date = fitted_demand.departure_date
left join flown
    on
        latest.network = flown.network
        and latest.departure_date = flown.departure_date
        and latest.leg = flown.leg;
