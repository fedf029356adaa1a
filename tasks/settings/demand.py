"""Settings of the demand model."""

from pydantic import Field

from yieldtree.tasks.settings.section import Section


class ScenarioSettings(Section):
    count: int = Field(default=300, ge=1)
    """Paths drawn for each fan."""


class DemandSettings(Section):
    conditioning: bool = True
    """Update the demand to come from what the departure has booked so far."""
