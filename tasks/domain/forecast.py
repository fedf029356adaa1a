"""What the optimiser asks of a demand model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.markets import Recapture
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.sell_up import SellUp


@dataclass(frozen=True, eq=False)
class Regimes:
    """K regimes of the demand to come on one leg compartment, in B fare bands."""

    probability: Floats  # (K,) given the bookings in hand
    factor: Floats  # (K, stages, B) on the forecast's mean; 1 on average
    band: Ints  # (classes,) of each fare class
    explained: float  # the part of the fan's squared coefficient of variation that they explain
    unseen: Floats | None = None  # (stages, B) the share of the mean that is an extrapolation

    @classmethod
    def one(cls, stages: int, network: Network) -> Self:
        band = np.zeros(len(network.classes[0]), dtype=np.int64)
        return cls(np.ones(1), np.ones((1, stages, 1)), band, 0.0)


@dataclass(frozen=True, eq=False)
class GroupDemand:
    """The part of the demand that books, and cancels, in lumps."""

    share: Floats  # (stages, P) of the seats requested
    in_hand: Floats  # (P,) net seats
    size: float  # the size-biased mean of a group: E[seats^2] / E[seats]

    @classmethod
    def none(cls, stages: int, products: int) -> Self:
        return cls(np.zeros((stages, products)), np.zeros(products), 1.0)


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
    regimes: Mapping[int, Regimes] = field(default_factory=dict)  # by leg compartment
    groups: GroupDemand | None = None
    path_weights: Floats | None = None  # (S,) where the bookings in hand reweigh the shared fan
    is_exact: bool = False  # the fan's paths are the user's exact counts, not a sample
    sell_up: SellUp | None = None  # with it, a family's demand is counted by its ceiling
    # (7, P) the demand to come on a usual date, and then with this one's weekday, season, pace,
    # event, bookings in hand and prices
    steps: Floats | None = None
    extrapolated: Floats | None = None  # (P,) of `mean` and `turned_away`: closed in history too
    hides_refusals: bool = False  # see `History.has_record`
    recapture: Recapture | None = None  # where departures compete


class DemandSource(Protocol):
    """A model fitted to history, or the user's own scenarios."""

    def cluster(self, departure: Departure) -> int:
        """Departures of one cluster and root DCP share a fan, and so a tree."""

    def fan(self, cluster: int, root: int) -> Fan:
        """Paths over the whole intervals after DCP `root`. The same call gives the same fan."""

    def forecast(self, departure: Departure) -> Forecast:
        """Demand to come, given the date and what has been booked and closed so far."""
