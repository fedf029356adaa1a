"""Settings of the demand model."""

from pydantic import Field

from yieldtree.tasks.settings.section import Section


class ScenarioSettings(Section):
    count: int = Field(default=300, ge=1)
    """Most paths in a fan. Each is a past flight date of the cluster, taken once."""


class DemandSettings(Section):
    conditioning: bool = True
    """Update the demand to come from what the flight date has booked so far."""

    regimes: bool = True
    """Let each leg's tree branch by the kinds of date in its history, and not by level alone."""

    sellouts: bool = True
    """Infer sold-out spells where sales stopped at a ceiling, and no closure is on record."""

    season: bool = True
    """Follow the season and trend that the history shows. Events apply either way."""
