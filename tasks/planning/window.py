"""The unit of planning: a window of one network's dates. Without day offsets it holds one."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.journeys import REACH, within
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.planning.planner import Planner
from yieldtree.tasks.settings import Settings

_MOST_PRODUCTS = 150_000  # products x due dates in a window: its programmes all stay in memory


@dataclass(frozen=True, eq=False)
class Window:
    """The dates that are due, among those whose seats are priced with theirs. Both are in order."""

    due: Sequence[Departure]
    planners: Mapping[Departure, Planner]  # of all the dates

    @classmethod
    def of(cls, departure: Departure, planner: Planner) -> Self:
        return cls([departure], {departure: planner})

    @property
    def network(self) -> Network:
        return self.due[0].network

    @property
    def settings(self) -> Settings:
        return self.planners[self.due[0]].settings

    @cached_property
    def solved(self) -> list[Departure]:
        """The dates that are due, and the later ones on which their journeys take seats."""
        last = self.due[-1].date + dt.timedelta(self.network.longest_offset)
        return [each for each in self.planners if self.due[0].date <= each.date <= last]


def windows(due: Sequence[Departure], planners: Mapping[Departure, Planner]) -> Iterator[Window]:
    """Cut the due dates into runs that share seats. `planners` has their neighbours too."""
    if not due or not due[0].network.longest_offset:
        yield from (Window.of(each, planners[each]) for each in due)
        return
    network = due[0].network
    most = max(_MOST_PRODUCTS // network.products, 4 * network.longest_offset)
    runs = [[due[0]]]
    for departure in due[1:]:
        gap = (departure.date - runs[-1][-1].date).days
        if gap > 2 * network.longest_offset or len(runs[-1]) == most:
            runs.append([])
        runs[-1].append(departure)
    for run in runs:
        yield Window(run, {each: planners[each] for each in within([*planners], run, REACH - 1)})
