-- One row per policy of the latest backtest. Shares lie between 0 and 1.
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

-- One row per policy and baseline of the latest backtest.
create or replace view backtest_gains as
select
    c.backtest_id,
    c.policy,
    c.baseline,
    c.gain,
    c.gain_low,
    c.gain_high
from backtest_comparisons as c
where c.backtest_id = (select max(b.backtest_id) from backtests as b);
