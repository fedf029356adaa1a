-- Times of sale, forecasts of sales, and the checks of a backtest.

-- One row per load and kind of booking whose `booked_on` came with a time of day.
create table sale_times (
    load_id integer not null,
    departure_date date not null,
    booked_on date not null,
    reference varchar not null,  -- the itinerary, or for segments the PNR
    fare_class varchar not null,
    pos varchar not null,
    first_minute smallint not null,  -- of the day
    last_minute smallint not null
);

-- The gross bookings that the plan expected at departure; null in older rows.
alter table forecasts add column sales double;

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

-- All null in older backtests. The first two are shares of the fares that were really paid.
alter table backtests add column replay_error double;  -- at the recorded prices
alter table backtests add column sell_up_doubt double;  -- what one error in FRAT5 is worth
alter table backtests add column misfits integer;  -- networks with the alert model_misfit
alter table backtests add column trusted boolean;

-- As before, with `trusted`.
create or replace view backtest_results as
with totals as (
    select
        o.backtest_id,
        o.policy,
        sum(o.revenue) as revenue,
        sum(o.requests) as requests,
        sum(o.refused) as refused,
        sum(o.seats) as seats,
        sum(o.boarded) as boarded,
        sum(o.denied) as denied
    from backtest_outcomes as o
    where o.backtest_id = (select max(b.backtest_id) from backtests as b)
    group by o.backtest_id, o.policy
)

select
    t.backtest_id,
    b.first_date,
    b.last_date,
    b.departures,
    b.estimated_share,
    t.policy,
    t.revenue,
    t.revenue / nullif(h.revenue, 0) as share_of_hindsight,
    t.boarded / nullif(t.seats, 0) as load_factor,
    t.revenue / nullif(t.boarded, 0) as yield,
    t.refused / nullif(t.requests, 0) as spill,
    1000 * (t.seats - t.boarded) / nullif(t.seats, 0) as empty_seats_per_1000,
    1000 * t.denied / nullif(t.boarded + t.denied, 0) as denied_boardings_per_1000,
    b.trusted
from totals as t
inner join totals as h on h.policy = 'hindsight'
inner join backtests as b on t.backtest_id = b.backtest_id;
