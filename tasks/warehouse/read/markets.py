"""Which itineraries compete, and when each of them leaves on each date."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Dates, Floats
from yieldtree.tasks.domain.markets import NOON
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.statements import Warehouse


class _Line(NamedTuple):
    first: dt.date
    last: dt.date
    weekdays: int  # a bit for each, from Monday
    minute: int


@dataclass(frozen=True, eq=False)
class Markets:
    market: dict[str, str]  # by itinerary, as is `first_leg`
    first_leg: dict[str, str]
    lines: dict[str, list[_Line]]  # by leg

    @classmethod
    def read(cls, warehouse: Warehouse) -> Self:
        rows, lines = warehouse.rows("queries/warehouse/read/markets"), defaultdict(list)
        for leg, *line, _ in warehouse.rows("queries/warehouse/read/departure_times"):
            lines[leg].append(_Line(*line))
        return cls({row[0]: row[1] for row in rows}, {row[0]: row[2] for row in rows}, dict(lines))

    def added_to(self, network: Network, heirs: list[tuple[str, str]]) -> Network:
        """The network with its markets and times. A renumbered flight competes as its successor."""
        (names, itinerary), former = network.itineraries, {old for _, old in heirs}
        market = np.array(["" if x in former else self.market.get(x, "") for x in names], object)
        _, place, count = np.unique(market, return_inverse=True, return_counts=True)
        market[count[place] == 1] = ""
        if not market.any():
            return network
        last = {leg: max(own, key=lambda line: line.last).minute for leg, own in self.lines.items()}
        minute = np.array([last.get(self.first_leg.get(name, ""), np.nan) for name in names], float)
        return replace(network, markets=market[itinerary], departs=minute[itinerary])

    def times(
        self, network: Network, dates: Dates, operated: Bools, heirs: list[tuple[str, str]]
    ) -> Floats | None:
        """As `History.departs`. `operated` is (D, R)."""
        if network.markets is None:
            return None
        names, itinerary = network.itineraries
        legs, leg = np.unique([self.first_leg.get(name, "") for name in names], return_inverse=True)
        times = np.array([self._of_leg(each, dates) for each in legs], np.float16).T[:, leg]
        seats = network.uses @ sparse.eye_array(len(names), format="csr")[itinerary]
        times[~operated @ seats.astype(np.float32) > 0] = np.nan
        for heir, forerunner in np.searchsorted(names, heirs).reshape(-1, 2):
            times[:, heir] = np.fmin(times[:, heir], times[:, forerunner])
        return times

    def _of_leg(self, leg: str, dates: Dates) -> Floats:
        """(D,) departure minutes. Dates outside the timetable take those of the earliest period."""
        lines, weekday = self.lines.get(leg, []), (dates.astype(np.int64) + 3) % 7
        minutes = np.full(len(dates), float(min(lines).minute if lines else NOON))
        for first, last, weekdays, minute in lines:
            within = (dates >= np.datetime64(first)) & (dates <= np.datetime64(last))
            minutes[within & (weekdays >> weekday & 1 > 0)] = minute
        return minutes
