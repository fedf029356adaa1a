select coalesce(max(backtest_id), 0) + 1 as backtest_id
from backtests;
