-- Forecasts of final demand, and how they compare with what flew.
-- Final demand is all the seats requested on a leg, before cancellations, sold or not.

-- One row per solve and leg.
create table forecasts (
    solve_id bigint not null,
    run_id integer not null,
    network varchar not null,
    departure_date date not null,
    leg varchar not null,
    days_before integer not null,  -- of the as-of day
    dcp integer not null,
    booked_gross double not null,  -- by the as-of day
    mean double not null,  -- after overrides, like the band
    q05 double not null,
    q95 double not null
);

-- One row per flown departure, leg and day on which it was forecast; the latest run counts.
-- Where a class was closed, what flew is itself in part an estimate.
create view forecast_outcomes as
with latest as (
    select * from forecasts
    qualify row_number() over (
        partition by departure_date, leg, days_before order by run_id desc
    ) = 1
),

flown as (
    select
        demand.network,
        demand.departure_date,
        itineraries.leg,
        sum(demand.observed) as observed,
        sum(demand.demand) as demand
    from demand
    inner join itineraries on demand.itinerary = itineraries.itinerary
    group by demand.network, demand.departure_date, itineraries.leg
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

-- One row per network and DCP. Errors are forecast less outcome, in seats per leg.
create view forecast_quality as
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
    1 - sum(observed) / nullif(sum(demand), 0) as estimated_share
from forecast_outcomes
group by network, dcp;
