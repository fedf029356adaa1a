"""The demand to come of each date: its forecast, and the fan and tree that it shares."""

from dataclasses import dataclass, field, replace
from typing import Self

from yieldtree.tasks.domain.departure import Departure, demand_factor
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import DemandSource, Forecast
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.runs import timed
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.scenarios.construction import build_tree
from yieldtree.tasks.settings import Settings


@dataclass(frozen=True, eq=False)
class Demand:
    """A departure with its demand to come."""

    departure: Departure
    forecast: Forecast  # after overrides; its `scale` makes the fan and tree this departure's
    cluster: int
    fan: Fan  # as shared by the day cluster and root DCP


@dataclass(frozen=True, eq=False)
class DemandTree(Demand):
    tree: Tree  # shared like the fan


@dataclass(eq=False)
class Planner:
    """Serves the departures of one network, and builds each fan and tree once."""

    source: DemandSource
    settings: Settings
    seconds: dict[str, float] = field(default_factory=dict)  # by step
    _fans: dict[tuple[int, int], Fan] = field(default_factory=dict)
    _trees: dict[tuple[int, int], Tree] = field(default_factory=dict)

    def copy(self, seconds: dict[str, float]) -> Self:
        """With the fans and trees built so far."""
        return replace(self, seconds=seconds, _fans=dict(self._fans), _trees=dict(self._trees))

    def fan(self, departure: Departure) -> Fan:
        key = self.source.cluster(departure), departure.dcp
        if key not in self._fans:
            with timed(self.seconds, "fan"):
                self._fans[key] = self.source.fan(*key)
        return self._fans[key]

    def tree(self, departure: Departure) -> Tree:
        fan, key = self.fan(departure), (self.source.cluster(departure), departure.dcp)
        if key not in self._trees:
            with timed(self.seconds, "tree"):
                self._trees[key] = network_tree(departure.network, fan, self.settings)
        return self._trees[key]

    def forecast(self, departure: Departure) -> Forecast:
        """After the analyst's factors, and without the products that are not offered."""
        with timed(self.seconds, "forecast"):
            forecast = self.source.forecast(departure)
        factor = demand_factor(departure) * departure.offered
        if departure.network.longest_offset:
            factor = factor * (departure.network.day_offset < departure.horizon[:-1, None])
            forecast = replace(forecast, attrition=forecast.attrition.of(~departure.has_begun))
        return replace(forecast, scale=forecast.scale * factor, mean=forecast.mean * factor)

    def demand(self, departure: Departure) -> Demand:
        fan, forecast = self.fan(departure), self.forecast(departure)
        if forecast.path_weights is not None:
            fan = fan.reweighed(forecast.path_weights)
        return Demand(departure, forecast, self.source.cluster(departure), fan)

    def with_tree(self, demand: Demand) -> DemandTree:
        if demand.forecast.path_weights is None:
            return DemandTree(**vars(demand), tree=self.tree(demand.departure))
        with timed(self.seconds, "tree"):
            own = network_tree(demand.departure.network, demand.fan, self.settings)
        return DemandTree(**vars(demand), tree=own)


def network_tree(network: Network, fan: Fan, settings: Settings) -> Tree:
    """Compare paths by fare-weighted demand per leg, since demand per product is mostly noise."""
    shape = settings.tree.for_paths(fan.demand.nnz / fan.scenarios)
    # The products that reduction drops are mostly dear ones. Restoring their fare-weighted mean
    # through cheaper products would add seats, so the totals to keep are counted in seats.
    totals = network.by_class, network.uses
    return build_tree(fan, shape, network.uses.multiply(network.typical_fare).tocsr(), totals)
