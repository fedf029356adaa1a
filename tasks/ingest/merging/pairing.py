"""Finding the stored booking that a row without an id is about."""

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.ingest.merging.without_ids import CANCELLED, LIVE, Records, partners

_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Pairing:
    """Pairs rows of one product, departure and day of booking, the likeliest pairs first."""

    def __init__(self, stored: Records, given: Records) -> None:
        self.stored, self.given = stored, given
        self.partner = np.full(len(given.row_id), -1)  # a position in `stored`
        self.seats_left = stored.seats.copy()  # of each stored booking, not yet paired
        self.is_repeat = np.zeros(len(given.row_id), bool)
        self.is_earlier = given.booked < stored.latest_day(given.departure)

    def pair_whole_bookings(self) -> None:
        stored, given = self.stored, self.given
        self._pair(True, True, "seats", "fate", "cancelled")
        self.is_repeat = self.partner >= 0
        self._pair(given.fate != LIVE, stored.fate == LIVE, "seats")
        self._pair(given.fate != LIVE, True, "seats")
        self._pair(self.is_earlier, True, "seats")

    def pair_parts(self) -> None:
        """Some of a party cancel or fail to show, or a party of an earlier day changes in size."""
        stored, given = self.stored, self.given
        ended = np.flatnonzero((self.partner < 0) & (given.fate != LIVE))
        parties: dict[int, list[int]] = {}
        is_open = (self.seats_left > 0) & (stored.fate == LIVE)
        is_open &= np.isin(stored.identity, given.identity[ended])
        for party in np.flatnonzero(is_open).tolist():
            parties.setdefault(stored.identity[party], []).append(party)
        for row in ended[np.isin(given.identity[ended], stored.identity[is_open])].tolist():
            fitting = (p for p in parties[given.identity[row]] if self._fits(row, p))
            if (found := next(fitting, None)) is not None:
                self.partner[row] = found
                self.seats_left[found] -= given.seats[row]
        self._pair(self.is_earlier & (given.fate == LIVE), stored.fate == LIVE)

    def unmatched_cancellations(self) -> int:
        """Count the cancellations with no stored booking, although its day has been loaded."""
        return int((self.is_earlier & (self.partner < 0) & (self.given.fate == CANCELLED)).sum())

    def _fits(self, row: int, party: int) -> bool:
        return self.given.seats[row] <= self.seats_left[party]

    def _pair(self, given: Bools | bool, stored: Bools | bool, *alike: str) -> None:
        """Pair the unpaired rows in both masks that agree in their key and the `alike` fields."""
        rows = np.flatnonzero((self.partner < 0) & given)
        free = np.flatnonzero((self.seats_left == self.stored.seats) & stored)
        found = partners(
            _match_keys(self.given, rows, alike), _match_keys(self.stored, free, alike)
        )
        taken = free[found[found >= 0]]
        self.partner[rows[found >= 0]] = taken
        self.seats_left[taken] = 0


def _match_keys(records: Records, positions: Ints, fields: tuple[str, ...]) -> Ints:
    """A hash of the identity and these fields."""
    mixed = records.identity[positions]
    for field in fields:
        mixed = mixed * _MIXER + getattr(records, field)[positions].astype(np.uint64)
    return mixed
