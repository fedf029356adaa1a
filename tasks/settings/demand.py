"""Settings of the demand model."""

from typing import Annotated, Literal

from pydantic import Field

from yieldtree.tasks.settings.section import AdaptiveSection

# FRAT5 by days before departure: the outline of the customary "curve C" of the PODS simulator.
_CURVE_C = {56: 1.2, 42: 1.3, 28: 1.55, 21: 2.0, 14: 2.75, 3: 3.0}
_FEWEST_PATHS, _FAN_CELLS = 100, 600_000  # the second bounds paths x products


class ScenarioSettings(AdaptiveSection):
    adaptive = ("count",)

    count: int = Field(default=300, ge=1)
    """Most paths in a fan. Each is a past flight date of the cluster, taken once. Unless you
    state it, networks of thousands of products take fewer, down to 100."""

    def paths(self, products: int) -> int:
        """The most paths in a fan. Without a stated count a large network gets fewer: its tree
        is small, and the fan need only show the spread on each leg."""
        if self.states("count"):
            return self.count
        return min(max(_FAN_CELLS // products, _FEWEST_PATHS), self.count)


class DemandSettings(AdaptiveSection):
    adaptive = ("frat5",)

    conditioning: bool = True
    """Update the demand to come from what the flight date has booked so far."""

    regimes: bool = True
    """Let each leg's tree branch by the kinds of date in its history, and not by level alone."""

    sellouts: bool = True
    """Where no closure is on record, infer sold-out spells from a ceiling on sales, and widen the
    forecast's band for refusals that left no trace. Turn it off if you refused nobody."""

    season: bool = True
    """Follow the season, trend and pace that the bookings show. Events apply either way."""

    sell_up_scale: float = Field(default=1, ge=0, le=1)
    """How far the fares of a family are adjusted for buy-down: 1 in full; 0 ignores families."""

    frat5: dict[Annotated[int, Field(ge=0)], Annotated[float, Field(gt=1, le=100)]] = Field(
        default=_CURVE_C, min_length=1
    )
    """The sell-up assumed until history shows better: by days before departure, the multiple of
    the lowest fare that half of the price-led customers pay. Yours holds as it is. The default is
    flattened and fitted to each ladder's fares."""

    recapture_scale: float = Field(default=1, ge=0, le=1)
    """How far the departures of one market compete: 1 trusts the estimate; 0 takes each alone."""

    market_growth: float = Field(default=0.15, ge=0, le=1)
    """The share by which a market is taken to grow when its departures double, until its bookings
    show better."""

    controls_in_force: Literal["bid_prices", "levels", "authorizations"] | None = None
    """The control by which your inventory system sells. Each run then records what it closed, and
    `open_fares` follows it."""

    price_tests: float = Field(default=0, ge=0, le=0.25)
    """The share of a family's markets, dates and DCPs that are priced one class higher or lower
    than is best, to keep sell-up measurable."""

    @property
    def states_frat5(self) -> bool:
        return self.states("frat5")
