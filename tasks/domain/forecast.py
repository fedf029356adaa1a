"""What the optimiser asks of a demand model."""

from dataclasses import dataclass
from typing import Protocol

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan


@dataclass(frozen=True, eq=False)
class Forecast:
    """How one departure differs from the fan that its cluster shares.

    Both arrays cover only what is left of the current interval in their first stage.
    """

    scale: Floats  # (stages, P) turns the shared fan, and so its tree, into this departure's
    mean: Floats  # (stages, P) expected gross demand, with thin products smoothed
    attrition: Attrition
    alerts: tuple[Alert, ...] = ()
    turned_away: Floats | None = None  # (P,) estimated requests lost to closures so far


class DemandSource(Protocol):
    """A model fitted to history, or the user's own scenarios."""

    def cluster(self, departure: Departure) -> int:
        """Departures of one cluster and root DCP share a fan, and so a tree."""

    def fan(self, cluster: int, root: int) -> Fan:
        """Paths over the whole intervals after DCP `root`. The same call gives the same fan."""

    def forecast(self, departure: Departure) -> Forecast:
        """Demand to come, given the date and what has been booked and closed so far."""
