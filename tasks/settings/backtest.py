"""Settings of the backtest."""

from typing import Literal, Self, get_args

from pydantic import Field, field_validator

from yieldtree.tasks.settings.section import Section

PolicyName = Literal[
    "actual",
    "bid_prices",
    "levels",
    "authorizations",
    "fcfs",
    "emsr_b",
    "dlp",
    "rlp",
    "model_level",
    "no_overbooking",
    "emsr_b_marginal",
    "ladder",
    "dates_alone",
]
# The last three policies, which join the default only on networks that have such products.
FOR_FAMILIES, FOR_DAY_OFFSETS = ("emsr_b_marginal", "ladder"), ("dates_alone",)


class BacktestSettings(Section):
    policies: tuple[PolicyName, ...] = Field(default=get_args(PolicyName)[:-3], min_length=1)
    """The policies to replay, as a list or with commas between. `actual` is what was really sold,
    and hindsight is always added. With fare families, the default also has `emsr_b_marginal` and
    `ladder`, and with day offsets `dates_alone`."""

    refit_days: int = Field(default=14, ge=1)
    """Days between fits of the demand model, each on the flight dates flown by then."""

    run_days: int = Field(default=1, ge=1, le=7)
    """Days between the simulated runs where dates share seats, for all policies alike. More than
    one is quicker, but is not the nightly schedule."""

    restore_sellouts: bool = False
    """Add to the replay the demand estimated for sold-out spells that no closure records."""

    rlp_samples: int = Field(default=50, ge=1)
    """Demand paths that the randomised LP averages its duals over."""

    @field_validator("policies", mode="before")
    @classmethod
    def _split(cls, names: object) -> object:
        return [name.strip() for name in names.split(",")] if isinstance(names, str) else names

    def with_defaults(self, more: tuple[str, ...]) -> Self:
        """With `more` policies, unless the user has chosen them."""
        if "policies" in self.model_fields_set:
            return self
        return self.model_copy(update={"policies": self.policies + more})
