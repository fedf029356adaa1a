-- Itineraries over several days. A solve belongs to the date of its seats, and has a row for each
-- product that takes any: `day_offset` days after the itinerary's own date. The controls of a
-- product are those of the row that `is_first`.

alter table itineraries add column day_offset integer;

alter table run_products add column day_offset smallint default 0;
alter table run_products add column is_first boolean default true;

alter table fitted_products add column day_offset smallint default 0;
alter table fitted_products add column is_first boolean default true;
alter table fitted_products add column legs varchar[];  -- flown on that day; null if all are

create or replace view protection_levels as
select
    solves.run_id,
    solves.departure_date - run_products.day_offset as departure_date,
    solves.dcp,
    run_products.itinerary,
    run_products.fare_class,
    run_products.pos,
    run_products.booked,
    run_products.protection_level,
    run_products.model_level,
    run_products.adjusted_fare,
    run_products.fare,
    run_products.demand_to_come,
    solves.network,
    run_products.protection_level as booking_limit
from solves
inner join run_products on solves.solve_id = run_products.solve_id
where run_products.is_first;

create or replace view protection_plan as
select
    solves.run_id,
    solves.departure_date - run_products.day_offset as departure_date,
    (solves.dcp + generate_subscripts(run_products.plan_mean, 1))::integer as dcp,
    run_products.itinerary,
    run_products.fare_class,
    run_products.pos,
    unnest(run_products.plan_mean)::double as mean,
    unnest(run_products.plan_q05)::double as q05,
    unnest(run_products.plan_q50)::double as q50,
    unnest(run_products.plan_q95)::double as q95,
    solves.network
from solves
inner join run_products on solves.solve_id = run_products.solve_id
where run_products.is_first;

create or replace view level_changes as
select
    solves.run_id,
    solves.departure_date - present.day_offset as departure_date,
    present.itinerary,
    present.fare_class,
    present.pos,
    present.booked,
    former.protection_level as previous_level,
    present.protection_level,
    present.fare,
    solves.network,
    solves.edition,
    present.protection_level as booking_limit
from solves
inner join run_products as present on solves.solve_id = present.solve_id
inner join run_products as former
    on
        solves.replaced_solve_id = former.solve_id
        and present.itinerary = former.itinerary
        and present.fare_class = former.fare_class
        and present.pos = former.pos
        and present.day_offset = former.day_offset
where present.is_first and present.protection_level != former.protection_level;

-- One row per past date of the seats, interval and product with bookings or demand.
create view fitted_cells as
with cells as (
    select
        network,
        departure_date,
        unnest(dcp) as dcp,
        unnest(product) as product,
        unnest(observed)::double as observed,
        unnest(demand)::double as demand
    from fitted_demand
)

select
    cells.*,
    fitted_products.itinerary,
    fitted_products.fare_class,
    fitted_products.pos,
    fitted_products.day_offset,
    fitted_products.is_first,
    fitted_products.legs
from cells
inner join fitted_products
    on cells.network = fitted_products.network and cells.product = fitted_products.product;

create or replace view demand as
select
    departure_date - day_offset as departure_date,
    dcp,
    itinerary,
    fare_class,
    pos,
    observed,
    demand,
    network
from fitted_cells
where is_first;

create or replace view forecast_outcomes as
with latest as (
    select * from forecasts
    qualify row_number() over (
        partition by departure_date, leg, days_before order by run_id desc
    ) = 1
),

listed as (
    select
        itinerary,
        list(distinct leg) as legs
    from itineraries
    group by itinerary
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
inner join fitted_demand
    on
        latest.network = fitted_demand.network
        and latest.departure_date = fitted_demand.departure_date
left join flown
    on
        latest.network = flown.network
        and latest.departure_date = flown.departure_date
        and latest.leg = flown.leg;
