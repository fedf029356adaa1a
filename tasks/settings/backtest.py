"""Settings of the backtest."""

from pydantic import Field

from yieldtree.tasks.settings.section import Section


class BacktestSettings(Section):
    refit_days: int = Field(default=14, ge=1)
    """Days between fits of the demand model, each on the departures flown by then."""

    rlp_samples: int = Field(default=50, ge=1)
    """Demand paths that the randomised LP averages its duals over."""
