"""A date's bookings in hand, restated like the history, beside the demand that was due so far."""

from dataclasses import dataclass, replace

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats
from yieldtree.tasks.domain.departure import Departure, demand_factor
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.closures import closed_so_far
from yieldtree.tasks.forecast.observed.outliers import GroupBookings
from yieldtree.tasks.forecast.observed.screening import Screening
from yieldtree.tasks.forecast.update.conditioning import Evidence, shown_factor


@dataclass(frozen=True, eq=False)
class InHand:
    """A date's bookings so far and their exposure, over the n intervals that have begun."""

    requests: Floats  # (n, P) seats, without rare groups and as under the usual timetable
    due: Floats  # (n, P) the seats expected on the days that were open
    counted: Bools  # (n, P) offered, and open for some of the interval
    closed: Floats  # (n, P) the share of the interval's demand that met a closed class
    window: Floats  # (2, n) see `windows`
    shown: Floats  # (P,) see `shown_factor`
    groups: GroupBookings  # those taken out of `requests`

    def evidence(self, coming: Floats, covariates: Floats) -> Evidence:
        """For `Conditioning`, with the (P,) demand expected in the rest of the horizon."""
        actual = self.window @ (self.requests * self.counted)
        expected = self.window @ (self.due * self.shown)
        return Evidence(actual[:, None], expected[:, None], coming[None], covariates)

    def closing_mornings(self, departure: Departure, usual: Floats) -> Floats:
        """Extra exposure, as a share of the interval, where a class closed but has a sale.

        A class that closed on an interval's first day still sold that morning. Count half a day of
        exposure, so that those sales bear on the regime.
        """
        sold, counted = self.requests, self.counted
        began_open = ~counted & (sold > 0) & np.roll(counted | (usual < 1e-2), 1, axis=0)
        return np.append(0, -0.5 / np.diff(departure.network.dcps))[: len(sold), None] * began_open


@dataclass(frozen=True, eq=False)
class InHandReader:
    """Reads a date on sale with the screening and the sell-up that were fitted to the history."""

    screening: Screening
    sell_up: SellUpModel | None
    seed: int

    def read(
        self, departure: Departure, clock: Clock, window: Floats, usual: Floats, timetable: Floats
    ) -> InHand:
        """`usual` (T + 1, P) is the date's expected demand, and `timetable` the factor on it that
        held while each interval was on sale."""
        begun = slice(departure.dcp + 2)
        records, requests, closed = self._as_demand(departure, clock)
        requests, closed, window = requests[begun], closed[begun], window[:, begun]
        was_open = clock.elapsed(departure.days_before)[begun] - closed
        counted = (was_open > 1e-9) & departure.offered
        due, analyst = usual[begun] * was_open * counted, demand_factor(departure)

        groups = GroupBookings.in_hand(records, due * timetable[begun] * np.maximum(analyst, 1))
        groups = groups.only(groups.seats >= self.screening.rare_group)
        requests[groups.interval, groups.product] -= groups.seats
        requests /= timetable[begun]

        actual, expected = window @ (requests * counted), window @ due
        shown = shown_factor(analyst, actual[0], expected[0])
        return InHand(requests, due, counted, closed, window, shown, groups)

    def _as_demand(self, departure: Departure, clock: Clock) -> tuple[History, Floats, Floats]:
        """A date's records, screened and restated like the history; its (T + 1, P) requests so
        far; and the (T + 1, P) share of each interval's demand that met a closed class."""
        (so_far, with_sellouts), priced_out = self.screening.so_far(departure), np.zeros(1)
        closures = with_sellouts.closures
        if self.sell_up:
            random = np.random.default_rng([self.seed, departure.date.toordinal()])
            so_far, priced_out = self.sell_up.so_far(replace(departure, so_far=so_far), random)
            closures = self.sell_up.outside(with_sellouts)
        closed = closed_so_far(clock, closures, departure.days_before)
        closed = np.maximum(closed, priced_out * clock.elapsed(departure.days_before))
        return so_far, so_far.bookings.toarray().reshape(closed.shape).astype(np.float64), closed
