select
    r.*,
    b.unguided_departures
from backtest_results as r
inner join backtests as b on r.backtest_id = b.backtest_id
order by r.revenue desc, r.policy asc;
