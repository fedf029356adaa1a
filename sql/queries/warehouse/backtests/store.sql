insert into backtests by name
select
    $new_id as backtest_id,
    b.*
from new_backtest as b;

insert into backtest_outcomes by name
select
    $new_id as backtest_id,
    o.*
from new_outcomes as o;

insert into backtest_comparisons by name
select
    $new_id as backtest_id,
    g.policy,
    g.baseline,
    g.gain,
    g.low as gain_low,
    g.high as gain_high
from new_gains as g;
