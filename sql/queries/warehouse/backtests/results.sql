select
    r.*,
    b.unguided_departures,
    b.sold_out_departures,
    b.excess_share,
    b.replay_error,
    b.sell_up_doubt,
    b.misfits,
    coalesce(cast(b.settings ->> '$.backtest.restore_sellouts' as boolean), false) as restored
from backtest_results as r
inner join backtests as b on r.backtest_id = b.backtest_id
order by r.revenue desc, r.policy asc;
