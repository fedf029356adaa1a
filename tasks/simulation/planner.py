"""What a policy may ask for: production's forecasts and plans, without repeated work."""

from collections import OrderedDict

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import DemandSource, Forecast
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.planning import Plan, on_sale, plan_departure, shared_tree
from yieldtree.tasks.settings import Settings

REMEMBERED_PLANS = 32


class Planner:
    """Serves one network, whose departures it tells apart by date and by what they have sold."""

    def __init__(self, source: DemandSource, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self._fans: dict[tuple[int, int], Fan] = {}
        self._trees: dict[tuple[int, int], Tree] = {}
        self._plans: OrderedDict[tuple[object, ...], Plan] = OrderedDict()

    def forecast(self, departure: Departure) -> Forecast:
        return on_sale(departure, self.source.forecast(departure))

    def fan(self, departure: Departure) -> Fan:
        key = (self.source.cluster(departure), departure.dcp)
        if key not in self._fans:
            self._fans[key] = self.source.fan(*key)
        return self._fans[key]

    def plan(self, departure: Departure) -> Plan:
        """Policies that have sold and closed the same so far share one solve."""
        state = _state(departure)
        if state not in self._plans:
            fan, key = self.fan(departure), (self.source.cluster(departure), departure.dcp)
            if key not in self._trees:
                self._trees[key] = shared_tree(departure.network, fan, self.settings)
            self._plans[state] = plan_departure(
                departure, fan, self._trees[key], self.source.forecast(departure), self.settings
            )
            if len(self._plans) > REMEMBERED_PLANS:
                self._plans.popitem(last=False)
        self._plans.move_to_end(state)
        return self._plans[state]


def _state(departure: Departure) -> tuple[object, ...]:
    sold, closures = departure.so_far.bookings, departure.so_far.closures
    arrays = (
        *(departure.capacity, departure.booked, sold.indices, sold.data),
        *vars(departure.so_far.cancellations).values(),
        *(closures.scope, closures.first_day, closures.last_day),
    )
    return (departure.date, departure.days_before, *(array.tobytes() for array in arrays))
