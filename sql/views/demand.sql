-- needs: solves

-- One row per past date of the seats, interval and product with bookings or demand.
create or replace view fitted_cells as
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

-- One row per past departure, interval and product with bookings or demand.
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

-- One row per network and weekday.
create or replace view day_clusters as
select
    network,
    generate_subscripts(weekday_clusters, 1)::integer as weekday,
    unnest(weekday_clusters) as cluster
from fitted_networks;

-- The regimes of the published solves, with the rows of `run_regimes`.
create or replace view demand_regimes as
select
    solves.run_id,
    solves.network,
    solves.departure_date,
    run_regimes.leg,
    run_regimes.compartment,
    run_regimes.regime,
    run_regimes.probability,
    run_regimes.fare_classes,
    run_regimes.fare,
    run_regimes.requests,
    run_regimes.days_before
from solves
inner join run_regimes on solves.solve_id = run_regimes.solve_id;

-- One row per network, family, market and interval, which ends at its DCP.
create or replace view sell_up as
select
    fitted_products.network,
    fitted_products.family,
    fitted_products.itinerary,
    fitted_products.pos,
    generate_subscripts(fitted_products.frat5, 1)::integer as dcp,
    unnest(fitted_networks.dcps[2:]) as days_before,
    unnest(fitted_products.frat5)::double as frat5,
    unnest(fitted_products.frat5_low)::double as frat5_low,
    unnest(fitted_products.frat5_high)::double as frat5_high,
    unnest(fitted_products.price_led)::double as price_led,
    unnest(fitted_products.moves_up)::double as moves_up,
    unnest(fitted_products.measured)::double as measured
from fitted_products
inner join fitted_networks on fitted_products.network = fitted_networks.network
where fitted_products.family is not null;

-- One row per network, factor of its mean demand, and key.
create or replace view demand_factors as
select * from fitted_factors;

-- One row per published departure, leg and factor. Their product is its demand to come.
create or replace view forecast_factors as
select
    forecasts.network,
    forecasts.departure_date,
    forecasts.leg,
    generate_subscripts(forecasts.make_up, 1)::integer as step,
    unnest(
        ['usual', 'weekday', 'season', 'pace', 'event', 'bookings', 'prices', 'analyst']
    ) as factor,
    unnest(forecasts.make_up)::double as value  -- noqa: RF04
from solves
inner join forecasts on solves.solve_id = forecasts.solve_id
where len(forecasts.make_up) > 0;

-- One row per market and pair of itineraries: the share of one's refused customers who take the
-- other, with the ends of its 90% interval.
create or replace view recapture as
select * from fitted_recapture;
