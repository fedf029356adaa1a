"""The booking simulator, the policies that it compares, the backtest, and example airlines."""
