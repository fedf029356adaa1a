-- Backtests. The tables keep every one; backtest_results and backtest_gains show the latest.

-- One row per backtest.
create table backtests (
    backtest_id integer not null,
    first_date date not null,  -- of the departures replayed
    last_date date not null,
    departures integer not null,
    estimated_share double not null,  -- of the requests, those estimated instead of recorded
    unguided_departures integer not null,  -- went on sale before there was any history
    finished_at timestamp not null,  -- UTC
    settings json not null,
    code_version varchar not null,
    prefect_run_id varchar not null
);

-- One row per backtest, departure and policy. A passenger takes one seat on each leg.
create table backtest_outcomes (
    backtest_id integer not null,
    network varchar not null,
    departure_date date not null,
    policy varchar not null,
    revenue double not null,  -- fares less refunds and the cost of denied boardings
    requests double not null,
    refused double not null,
    seats double not null,
    boarded double not null,
    denied double not null
);

-- One row per backtest, policy and baseline. Gains are shares of the baseline's revenue.
create table backtest_comparisons (
    backtest_id integer not null,
    policy varchar not null,
    baseline varchar not null,
    gain double,  -- null if the baseline earned nothing
    gain_low double,  -- the paired 95% interval; null if there is a single date
    gain_high double
);

-- One row per policy of the latest backtest. Shares lie between 0 and 1.
create view backtest_results as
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
    1000 * t.denied / nullif(t.boarded + t.denied, 0) as denied_boardings_per_1000
from totals as t
inner join totals as h on h.policy = 'hindsight'
inner join backtests as b on t.backtest_id = b.backtest_id;

-- One row per policy and baseline of the latest backtest.
create view backtest_gains as
select
    c.backtest_id,
    c.policy,
    c.baseline,
    c.gain,
    c.gain_low,
    c.gain_high
from backtest_comparisons as c
where c.backtest_id = (select max(b.backtest_id) from backtests as b);
