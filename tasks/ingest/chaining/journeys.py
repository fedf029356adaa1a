"""The journeys that a timetable offers, for markets that have a fare and no listed itinerary."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set

from yieldtree.tasks.warehouse.clocks import DAY
from yieldtree.tasks.warehouse.restrictions import Restrictions
from yieldtree.tasks.warehouse.services import Market, Route, Service, Timetable, earlier


class Journeys:
    def __init__(self, timetable: Timetable, restrictions: Restrictions) -> None:
        self._timetable, self._barred = timetable, restrictions.barred

    def routes(self, markets: Set[Market], least_wait: int, most_wait: float) -> Iterator[Route]:
        """The direct services, and the one-stop connections that no direct service dominates."""
        direct: dict[Market, list[tuple[Service, int]]] = defaultdict(list)
        leaving: dict[str | None, dict[str | None, list[tuple[Service, int]]]] = {}
        for number in self._timetable.numbers:
            for run in self._timetable.direct(number):
                origin, destination = run.market
                days = run.days & ~self._barred("local", number, run.market)
                if run.market in markets and days:
                    direct[run.market].append((run, days))
                    yield run.route
                if days := run.days & ~self._barred("connecting", number, run.market):
                    leaving.setdefault(origin, {}).setdefault(destination, []).append((run, days))
        for market in sorted(markets, key=str):
            for stop, firsts in leaving.get(market[0], {}).items():
                seconds = leaving.get(stop, {}).get(market[1], ())
                for both in self._connections(firsts, seconds, least_wait, most_wait):
                    if both.days & ~_dominated_days(both, direct[market]):
                        yield both.route

    def _connections(
        self,
        firsts: Iterable[tuple[Service, int]],
        seconds: Iterable[tuple[Service, int]],
        least_wait: int,
        most_wait: float,
    ) -> Iterator[Service]:
        for first, first_days in firsts:
            for second, second_days in seconds:
                if not first.leads_to(second):
                    continue
                for later, wait, days in self._timetable.first_changes(first, second, least_wait):
                    if wait is not None and wait <= most_wait:
                        allowed = first_days & earlier(second_days, later)
                        yield first.then(second, later, days & allowed)


def _dominated_days(journey: Service, direct: list[tuple[Service, int]]) -> int:
    """The days on which a direct service leaves no earlier and arrives no later than `journey`."""
    dominated = 0
    for run, days in direct:
        if (
            journey.departs is None
            or run.departs is None
            or not (run.is_timed and journey.is_timed)
        ):
            continue
        later = -((run.departs - journey.departs) // DAY)
        if (run.arrives or 0) + later * DAY <= (journey.arrives or 0):
            dominated |= earlier(days, later)
    return dominated
