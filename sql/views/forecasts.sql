-- needs: fitted_cells

-- One row per flown departure, leg and day on which it was forecast; the latest run counts.
-- Where a class was closed, what flew is itself in part an estimate.
-- A flight that has a successor hands over its history, and so has no outcomes.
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

-- One row per network and DCP. Errors are forecast less outcome, in seats per leg.
create or replace view forecast_quality as
with scored as (
    select
        outcomes.*,
        forecasts.sales
    from forecast_outcomes as outcomes
    inner join forecasts
        on
            outcomes.run_id = forecasts.run_id
            and outcomes.departure_date = forecasts.departure_date
            and outcomes.leg = forecasts.leg
            and outcomes.days_before = forecasts.days_before
)

select
    network,
    dcp,
    count(*) as forecasts,
    avg(days_before) as days_before,
    avg(demand) as demand,
    avg(mean - demand) as bias,
    avg(abs(mean - demand)) as mean_absolute_error,
    sqrt(avg((mean - demand) ** 2)) as root_mean_square_error,
    avg((demand between q05 and q95)::integer) as coverage,
    1 - sum(observed) / nullif(sum(demand), 0) as estimated_share,
    avg(observed) as sales,
    avg(sales - observed) as sales_bias,
    avg(abs(sales - observed)) as sales_mean_absolute_error
from scored
group by network, dcp;
