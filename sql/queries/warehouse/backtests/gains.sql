select
    policy,
    baseline,
    gain,
    gain_low,
    gain_high
from backtest_gains;
