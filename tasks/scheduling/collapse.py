"""Whether a departure's bookings in hand have collapsed.

Solving on bookings that a feed has lost would reopen a full flight. Seats that left without a
record are never ordinary. Cancelled ones are, up to what the leg's flown departures have lost.
"""

import datetime as dt
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Sparse
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network

_SHARE_LOST = 0.5
_FEWEST_SEATS = 10  # or half the capacity, if that is less
_ORDINARY_QUANTILE = 0.95
_VANISHED = "The records of most are gone."
_FELL = "That is more than cancellations ordinarily take."


class Count(NamedTuple):
    """A leg's net bookings at the end of a day."""

    day: dt.date
    seats: int


class CollapseRule:
    """Tests the departures of one network, with L legs, for a collapse."""

    def __init__(self, network: Network, history_of: Callable[[Network], History]) -> None:
        self._network, self._history_of = network, history_of
        legs, leg_of = np.unique(network.leg, return_inverse=True)
        self.legs: list[str] = legs.tolist()
        ones, compartments = np.ones(len(leg_of)), np.arange(len(leg_of))
        self._compartments: Sparse = sparse.csr_array((ones, (leg_of, compartments)))  # (L, R)
        self._uses: Sparse = self._compartments @ network.uses  # (L, P)

    def counts(self, departure: Departure) -> dict[str, Count]:
        seats = np.rint(self._uses @ departure.booked).astype(int).tolist()
        return {leg: Count(departure.as_of, n) for leg, n in zip(self.legs, seats, strict=True)}

    def finding(self, departure: Departure, earlier: Mapping[str, Count]) -> str | None:
        """The worst collapse of a leg since its earlier count, or else that of the network."""
        capacity = self._compartments @ departure.capacity
        legs = [n for n, leg in enumerate(self.legs) if leg in earlier and capacity[n]]
        counts = [earlier[self.legs[n]] for n in legs]
        then = np.array([count.seats for count in counts])
        now = (self._uses @ departure.booked)[legs]
        if (now >= then).all():
            return None

        days_before = np.array([(departure.date - count.day).days for count in counts])
        recorded = self._most_in_hand(departure)[legs, self._network.interval_of(days_before)]
        # Each array gains a last entry for the whole network.
        then, now, recorded, capacity = (
            np.append(seats, seats.sum()) for seats in (then, now, recorded, capacity[legs])
        )
        vanished = _is_most(then - recorded, then, capacity) & (now < then)
        fell = _is_most(then - now, then, capacity)
        if fell.any():  # only then is the history read
            fell &= then - now > self._ordinary_loss[[*legs, -1]]
        collapsed = np.flatnonzero(vanished | fell)
        if not len(collapsed):
            return None

        worst = max(collapsed, key=lambda n: (n < len(legs), then[n] - now[n]))
        place = f"Leg {self.legs[legs[worst]]}" if worst < len(legs) else "The network"
        day = counts[worst].day if worst < len(legs) else max(counts).day
        return (
            f"{place} had {then[worst]:,.0f} seats booked on {day}, and has {now[worst]:,.0f} "
            f"as of {departure.as_of}. {_VANISHED if vanished[worst] else _FELL}"
        )

    def _most_in_hand(self, departure: Departure) -> Floats:
        """(L, T + 1) the most net bookings that the records support on any day of an interval."""
        so_far, shape = departure.so_far, (len(self._network.dcps), self._network.products)
        gone = so_far.cancellations
        lost = sparse.csr_array((gone.seats, (gone.cancelled_in, gone.product)), shape)
        made, lost = ((self._uses @ x.T).toarray() for x in (so_far.bookings.reshape(shape), lost))
        return (made - lost).cumsum(axis=1) + lost

    @cached_property
    def _ordinary_loss(self) -> Floats:
        """(L + 1,) a high quantile of the seats cancelled in a flown date's worst interval.

        By leg, and then for the whole network.
        """
        history = self._history_of(self._network)
        flown, dcps, gone = len(history), len(self._network.dcps), history.cancellations
        if not flown:
            return np.zeros(len(self.legs) + 1)
        cells = gone.departure * dcps + gone.cancelled_in, gone.product
        lost = sparse.csr_array((gone.seats, cells), (flown * dcps, self._network.products))
        by_leg = (lost @ self._uses.T).toarray()
        seats = np.column_stack([by_leg, by_leg.sum(axis=1)]).reshape(flown, dcps, -1)
        # Interval 0 has no start, and so no length to compare with.
        return np.quantile(seats[:, 1:].max(axis=1), _ORDINARY_QUANTILE, axis=0, method="lower")


def _is_most(lost: Floats, held: Floats, capacity: Floats) -> Bools:
    return (lost > _SHARE_LOST * held) & (lost >= np.minimum(_FEWEST_SEATS, capacity / 2))
