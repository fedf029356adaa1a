"""Sold-out spells that no closure records, inferred from the bookings.

Left to chance, the final loads of a compartment's fullest dates differ by at least the square root
of the load. Where they pile up much closer, although the same dates differed on the way there,
something stopped the sales. An interval that ends at that ceiling then counts as closed for the
share by which it sold less than the intervals that did not, at the date's own pace so far.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.alerts import Alert, listed
from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.domain.history import Closures, History
from yieldtree.tasks.domain.network import Network

_ENOUGH_DEPARTURES = 60  # without recorded closures, to look for a ceiling
_FULLEST = (0.85, 0.98)  # quantiles that lie one standard deviation apart if loads are normal
_PILED = 0.35  # their distance, in square roots of the load, under which loads have piled up
_DIFFERED = 0.5  # in the same unit: the most that a fixed total varies on the way by chance
_ERRORS = 9  # over the root of the number of dates: about 3 standard errors of that distance
_LEAST_CEILING = 4  # below it, whole numbers pile up by themselves


@dataclass(frozen=True, eq=False)
class Sellouts:
    """Of the K compartments that have a ceiling."""

    network: Network
    compartment: Ints  # (K,)
    ceiling: Floats  # (K,) net bookings from which one counts as sold out
    growth: Floats  # (K, T) seats sold in an interval that ends below it, over those before

    @classmethod
    def none(cls, network: Network) -> Self:
        return cls(network, np.zeros(0, np.int64), np.zeros(0), np.zeros((0, network.intervals)))

    @classmethod
    def of(cls, network: Network, history: History) -> Self:
        rows = _unrecorded(history)
        if rows < _ENOUGH_DEPARTURES:
            return cls.none(network)
        found = []
        for r, sold, load in _loads(network, history, np.arange(network.compartments)):
            flew = np.flatnonzero(history.operated[:rows, r])
            if len(flew) >= _ENOUGH_DEPARTURES and (ceiling := _ceiling(load[flew])):
                below = load[flew, 1:] < ceiling
                during, before = (each[flew] * below for each in (sold[:, 1:], _before(sold)))
                found.append((r, ceiling, ratio(during.sum(axis=0), before.sum(axis=0), 0.0)))
        if not found:
            return cls.none(network)
        return cls(network, *map(np.array, zip(*found, strict=True)))

    def spells(self, history: History) -> Closures:
        """The inferred closures, on the departures before the first closure on record."""
        dcps, rows = self.network.dcps, _unrecorded(history)
        ends = np.maximum(dcps[1:], history.days_before[:rows, None])
        days = np.maximum(dcps[:-1] - ends, 0)
        if not len(self.compartment):
            return history.closures.before(0)
        closed = np.zeros((rows, len(self.compartment), len(dcps) - 1), np.int64)
        for k, (_, sold, load) in enumerate(_loads(self.network, history, self.compartment)):
            due = self.growth[k] * _before(sold[:rows])
            open_days = ratio(sold[:rows, 1:] * -np.diff(dcps), due, np.inf)
            full = load[:rows, 1:] >= self.ceiling[k]
            closed[:, k] = np.maximum(days - np.ceil(open_days), 0) * full
        row, scope, t = np.nonzero(closed)
        scopes = self.network.uses[self.compartment]
        return Closures(row, scope, ends[row, t] + closed[row, scope, t] - 1, ends[row, t], scopes)

    def added_to(self, history: History) -> History:
        if not len(self.compartment):
            return history
        return replace(history, closures=history.closures.joined(self.spells(history)))

    def alerts(self, history: History) -> tuple[Alert, ...]:
        dates = len(np.unique(self.spells(history).departure))
        if not dates:
            return ()
        names = [
            f"{self.network.compartment_name(r)} at {ceiling:.0f} bookings"
            for r, ceiling in zip(self.compartment, self.ceiling, strict=True)
        ]
        message = (
            f"On {dates:,} past flight date(s) sales stopped without a closure on record: "
            f"{listed(names)}. They are taken to have sold out, and their demand is estimated."
        )
        return (Alert("inferred_sellouts", message, "info"),)


def _unrecorded(history: History) -> int:
    """The departures before the first that has a closure on record."""
    return int(history.closures.departure.min(initial=len(history)))


def _loads(
    network: Network, history: History, compartments: Ints
) -> Iterator[tuple[int, Floats, Floats]]:
    """Each compartment with (D, T + 1) its seats sold by interval, and net bookings at the end."""
    shape, gone = (len(history), len(network.dcps)), history.cancellations
    cells, uses = (shape[0] * shape[1], network.products), network.uses[compartments]
    booked = history.bookings.reshape(cells).tocsr()
    when = gone.departure.astype(np.int64) * shape[1] + gone.cancelled_in
    cancelled = sparse.csr_array((gone.seats, (when, gone.product)), shape=cells)
    sold, lost = ((seats @ uses.T).T.tocsr() for seats in (booked, cancelled))
    for k, r in enumerate(compartments.tolist()):
        own = sold[[k]].toarray().reshape(shape)
        yield r, own, np.cumsum(own - lost[[k]].toarray().reshape(shape), axis=1)


def _before(sold: Floats) -> Floats:
    """(D, T) seats sold before each interval. One more keeps an empty start from foretelling 0."""
    return sold.cumsum(axis=1)[:, :-1] + 1


def _ceiling(load: Floats) -> float | None:
    """The load at which the fullest dates pile up, if any.

    Both final and peak loads are tried: overbooking aims at the first, and a hard limit caps the
    second.
    """
    for top in load[:, -1], load.max(axis=1):
        low, high = np.quantile(top, _FULLEST)
        chance = np.sqrt(high)
        # A long history shows a soft ceiling too. The seat taken off allows for whole numbers.
        piled = high - low < max(_PILED * chance, (1 - _ERRORS / np.sqrt(len(top))) * chance - 1)
        differed = load[top >= low].std(axis=0).max() > _DIFFERED * chance
        if piled and differed and low >= _LEAST_CEILING:
            return float(2 * low - high)
    return None
