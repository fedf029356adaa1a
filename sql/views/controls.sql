-- needs: solves

-- One row per flight date and product. The paper's protection level is an upper bound on net
-- bookings, which analysts call a booking limit.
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

-- One row per departure, product and DCP after the root, up to the last before departure.
-- A list of the plan that holds nothing but zeros is empty.
create or replace view protection_plan as
with plans as (
    select
        solves.run_id,
        solves.departure_date - run_products.day_offset as departure_date,
        unnest(range(solves.dcp + 1, solves.dcp + len(solves.horizon) - 1))::integer as dcp,
        run_products.itinerary,
        run_products.fare_class,
        run_products.pos,
        unnest(run_products.plan_mean) as mean,
        unnest(run_products.plan_q05) as q05,
        unnest(run_products.plan_q50) as q50,
        unnest(run_products.plan_q95) as q95,
        solves.network
    from solves
    inner join run_products on solves.solve_id = run_products.solve_id
    where run_products.is_first
)

select
    * replace (
        coalesce(mean, 0)::double as mean,
        coalesce(q05, 0)::double as q05,
        coalesce(q50, 0)::double as q50,
        coalesce(q95, 0)::double as q95
    )
from plans;

-- One row per departure and leg compartment.
create or replace view compartment_limits as
select
    solves.run_id,
    solves.departure_date,
    run_compartments.leg,
    run_compartments.compartment,
    run_compartments.capacity,
    run_compartments.booked,
    run_compartments.authorized,
    run_compartments.expected_load,
    run_compartments.shadow_price,
    solves.network
from solves
inner join run_compartments on solves.solve_id = run_compartments.solve_id;

-- One row per departure, leg compartment and class that books into it.
create or replace view authorizations as
select
    solves.run_id,
    solves.departure_date,
    run_compartments.leg,
    run_compartments.compartment,
    unnest(run_compartments.fare_classes) as fare_class,
    unnest(run_compartments.authorizations) as authorized,
    solves.network
from solves
inner join run_compartments on solves.solve_id = run_compartments.solve_id;

-- One row per departure, selling day, leg compartment and number booked at which it is open.
create or replace view bid_prices as
with curves as (
    select
        solves.run_id,
        solves.departure_date,
        (run_bid_prices.days_before - unnest(range(run_bid_prices.days)))::integer as days_before,
        run_bid_prices.leg,
        run_bid_prices.compartment,
        run_bid_prices.bid_prices,
        solves.network
    from solves
    inner join run_bid_prices on solves.solve_id = run_bid_prices.solve_id
),

seats as (
    select
        run_id,
        departure_date,
        days_before,
        leg,
        compartment,
        (generate_subscripts(bid_prices, 1) - 1)::integer as booked,
        unnest(bid_prices)::double as bid_price,
        network
    from curves
)

select * from seats
where isfinite(bid_price);

-- One row per departure, leg compartment and day: the as-of day, then each DCP to come.
create or replace view booking_bands as
select
    solves.run_id,
    solves.departure_date,
    run_compartments.leg,
    run_compartments.compartment,
    unnest(solves.horizon) as days_before,
    unnest(run_compartments.band_mean)::double as mean,
    unnest(run_compartments.band_q05)::double as q05,
    unnest(run_compartments.band_q95)::double as q95,
    solves.network
from solves
inner join run_compartments on solves.solve_id = run_compartments.solve_id;

-- One row per flight date and product whose level differs from the one published before.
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
