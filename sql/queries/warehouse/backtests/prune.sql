-- Keep the latest $kept backtests; all if that is null.
delete from backtests
where backtest_id <= (select max(latest.backtest_id) - $kept from backtests as latest);  -- noqa: RF02

delete from backtest_outcomes
where backtest_id not in (select backtests.backtest_id from backtests);

delete from backtest_comparisons
where backtest_id not in (select backtests.backtest_id from backtests);
