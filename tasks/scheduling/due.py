"""Which departures a run solves, and why."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.result import Pace
from yieldtree.tasks.domain.runs import Solve
from yieldtree.tasks.scheduling.drift import drift
from yieldtree.tasks.scheduling.fingerprints import (
    DetailDigests,
    HistoryDigests,
    digest,
    settings_digest,
)
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse.read.batches import HistoryReader


class Reason(NamedTuple):
    name: str  # stable, for filters
    detail: str


PACE_SHIFT = Reason("pace_shift", "The pace of bookings has shifted since it was solved.")


@dataclass(frozen=True, eq=False)
class Published:
    """The solve whose controls a departure has now."""

    solve_id: int
    as_of: dt.date
    made_on: dt.date
    dcp: int
    fingerprints: dict[str, str]
    pace: Floats  # the fields of `Pace`, end to end


class NetworkInputs:
    """One network's inputs on one as-of day, and their fingerprints.

    Typical fares, the other dates on sale and sponsor flights make no date due: they change on
    ordinary nights. They count from the date's next solve.
    """

    def __init__(
        self,
        network: Network,
        reader: HistoryReader,
        scenarios: dict[dt.date | None, Fan],
        settings: Settings,
    ) -> None:
        self.network, self.reader, self.scenarios = network, reader, scenarios
        codes = (network.leg, network.compartment, network.itinerary, network.fare_class)
        optional = network.families, network.day_offsets, network.markets, network.departs
        later = [each for each in optional if each is not None]
        self._shared = {
            "network": digest(codes, network.pos, network.uses, network.dcps, *later),
            "settings": settings_digest(settings),
        }
        self._scenarios = {date: digest(fan) for date, fan in scenarios.items()}

    @cached_property
    def history(self) -> History:
        """The history with the dates on sale. Read lazily, since not every run needs it."""
        return self.reader.with_dates_on_sale(self.network)

    @cached_property
    def whole(self) -> str:
        """The fingerprint of all that a fit of the demand reads."""
        network, history = self.network, self.history
        detail = history.daily, history.selling
        return digest(self._shared, network.name, network.typical_fare, history, detail)

    @cached_property
    def _history(self) -> HistoryDigests:
        return HistoryDigests(self.history.flown)

    @cached_property
    def _details(self) -> DetailDigests:
        return DetailDigests(self.history.flown, self.network)

    def solve(self, departure: Departure, reason: Reason, demand_key: str) -> Solve:
        """The departure's entry in the run's record."""
        fingerprints = self.all(departure)
        return Solve(
            network=self.network.name,
            departure_date=departure.date,
            key=digest(demand_key, departure.date, fingerprints),
            reason=reason.name,
            detail=reason.detail,
            fingerprints=fingerprints,
        )

    def lasting(self, departure: Departure, solved_as_of: dt.date) -> dict[str, str]:
        """Fingerprints of the inputs that change only when somebody edits them."""
        scenarios = self._scenarios.get(departure.date, self._scenarios.get(None, ""))
        times = departure.so_far.departs
        return self._shared | {
            "capacity": digest(departure.capacity, departure.denied_boarding_cost),
            "fares": digest(departure.fares, departure.offered),
            "overrides": digest(departure.overrides),
            "event": digest(departure.so_far.events),
            "departure times": "" if times is None else digest(np.nan_to_num(times, nan=-1)),
            "scenarios": scenarios,
            "history": "" if scenarios else self._history.settled(solved_as_of),
            "history details": "" if scenarios else self._details.settled(solved_as_of),
        }

    def all(self, departure: Departure) -> dict[str, str]:
        """`lasting`, plus the inputs that change daily. Compare these only within one as-of day."""
        lasting, so_far = self.lasting(departure, departure.as_of), departure.so_far
        if not so_far.moves:  # it then has bookings by day only if another date needed them
            so_far = replace(so_far, daily=None)
        return lasting | {
            "bookings": digest(departure.booked, HistoryDigests(so_far).whole),
            "bookings details": DetailDigests(so_far, self.network).whole,
            "recent history": "" if lasting["scenarios"] else self._history.whole,
            "recent history details": "" if lasting["scenarios"] else self._details.whole,
        }


@dataclass(frozen=True)
class DueRule:
    """Whether a departure is due in `optimize`, given its published solve."""

    today: dt.date
    false_alarms: float
    solve_all: bool = False
    replay: bool = False
    latest_as_of: dt.date | None = None  # of the network-wide runs whose controls are in force

    def is_outdated(self, departure: Departure, published: Published | None) -> bool:
        """Whether the departure has controls from a later day than this run's, which must stay."""
        if published is None or published.as_of <= departure.as_of or self.replay:
            return False
        if self._is_premature(departure, published):
            return False
        # `--all` may undo a restart from a later DCP, but not a later night's work.
        return not self.solve_all or (self.latest_as_of or dt.date.min) > departure.as_of

    def reason(
        self, departure: Departure, published: Published | None, inputs: NetworkInputs
    ) -> Reason | None:
        if published is None:
            return Reason("new", "It had no controls.")
        if self.is_outdated(departure, published):
            return None
        if self._is_premature(departure, published):
            return Reason("premature", f"It was solved as of {published.as_of} before that day.")
        if published.as_of > departure.as_of:
            return Reason("replay", f"Its controls as of {published.as_of} were to be replaced.")
        return (
            _changed_inputs(departure, published, inputs)
            or _passed_dcp(departure, published)
            or fare_step(departure, published)
            or self._drifted(departure, published)
            or (Reason("all", "Every flight date was asked for.") if self.solve_all else None)
        )

    def _is_premature(self, departure: Departure, published: Published) -> bool:
        """Whether the controls were solved for a future day. Those must not block nightly runs."""
        # The day's margin is for time zones: `made_on` is in UTC.
        ahead = published.as_of > published.made_on + dt.timedelta(days=1)
        return ahead and departure.as_of <= self.today

    def _drifted(self, departure: Departure, published: Published) -> Reason | None:
        days = (departure.as_of - published.as_of).days
        if not days or not self.false_alarms:
            return None
        elapsed = days / (days + departure.days_before - departure.horizon[1])
        pace = Pace(*published.pace.reshape(5, -1))
        found = drift(departure, pace, elapsed, self.false_alarms)
        return Reason("drift", found) if found else None


def _changed_inputs(
    departure: Departure, published: Published, inputs: NetworkInputs
) -> Reason | None:
    same_day = departure.as_of == published.as_of
    now = inputs.all(departure) if same_day else inputs.lasting(departure, published.as_of)
    # A solve by an earlier release lacks the fingerprints added since, and is not due for that.
    names = [name for name, mark in now.items() if published.fingerprints.get(name, mark) != mark]
    changed = dict.fromkeys(name.removesuffix(" details") for name in names)
    return Reason("changed_inputs", f"Changed: {', '.join(changed)}.") if changed else None


def _passed_dcp(departure: Departure, published: Published) -> Reason | None:
    if departure.dcp == published.dcp:
        return None
    days = departure.network.dcps[departure.dcp]
    return Reason("dcp", f"DCP {departure.dcp}, {days} days before departure, has passed.")


def fare_step(departure: Departure, published: Published) -> Reason | None:
    """Due if the fares have stepped, since published adjusted fares hold for one step only."""
    fares = departure.fares
    first_days = np.array([(departure.date - published.as_of).days, departure.days_before]) - 1
    then, now = fares.step_on(first_days)
    if all(np.array_equal(steps[then], steps[now]) for steps in (fares.fare, fares.refund)):
        return None
    return Reason("fare_step", f"New fares hold from {fares.from_days_before[now]} days before.")
