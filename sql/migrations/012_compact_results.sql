-- Results take less room, and the views spell them out as before.

-- A curve serves this many selling days, from `days_before` on.
alter table run_bid_prices add column days smallint default 1;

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
