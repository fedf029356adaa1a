"""Gaps in a network's feeds. Demand in a gap is censored, as under a closure, and never zero."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import ONE_DAY, Bools, Dates, Floats, Ints
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.silence import NEIGHBOURS, least_surprise, total_surprise
from yieldtree.tasks.warehouse.read.columns import Columns, rows_of, whole_days
from yieldtree.tasks.warehouse.read.odd_days import OddDays
from yieldtree.tasks.warehouse.read.shut import shut_alert, shut_spells

ALWAYS = 10_000  # days before departure: earlier than any booking

_STEADY_SHARE = 0.85  # of days with bookings; a feed that comes in bursts has gaps by nature
_BUSY_SEATS = 5  # if a product usually holds this many, a missing row is not a zero


@dataclass(eq=False)
class Coverage:
    """How far the records of D flight dates reach."""

    usable: Bools  # (D,) recorded well enough to learn from, once flown
    from_snapshots: Bools  # (D,)
    empty_until: Ints  # (D,) days before departure at which snapshots start from nothing
    unknown: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=np.int64))  # `add_unknown`
    alerts: list[Alert] = field(default_factory=list)

    def add_unknown(self, departure: Ints, first_day: Ints, last_day: Ints) -> None:
        """Spells without records: the date's row, and days before departure, both included."""
        self.unknown = np.vstack([self.unknown, np.column_stack([departure, first_day, last_day])])

    def report(self, kind: str, message: str) -> None:
        self.alerts.append(Alert(kind, message))


@dataclass(frozen=True, eq=False)
class Feeds:
    """When one network's records arrived, up to the as-of day."""

    network: Network
    as_of: dt.date
    silent_days: int
    dates: Dates  # (D,) flown and to be flown
    booked: Bools  # (D,) has single bookings
    booking_days: Dates  # sorted days on which any booking was made
    readings: Columns  # departure_date, days_before and most_seats of each sound snapshot day
    odd_days: OddDays

    @property
    def days_before(self) -> Ints:
        """(D,) of the as-of day; 0 or less once flown."""
        return (self.dates - np.datetime64(self.as_of)).astype(np.int64)

    def silences(self) -> tuple[Dates, Dates]:
        """The first and last day of each long spell in which no booking was made."""
        days = np.append(self.booking_days, np.datetime64(self.as_of) + ONE_DAY)
        long = np.diff(days).astype(np.int64) > self.silent_days
        return days[:-1][long] + ONE_DAY, days[1:][long] - ONE_DAY

    def needs_lead_days(self) -> bool:
        """Whether there is a gap to test. Its `lead_days` cost another pass over the bookings."""
        return bool(self.booked.any() and (len(self.silences()[0]) or not self.booked[0]))

    def coverage(self, lead_days: Columns, excluded: Bools) -> Coverage:
        """`lead_days` counts the flight dates that took a booking at each number of days ahead."""
        read = np.isin(self.dates, whole_days(self.readings["departure_date"]))
        recorded = self.booked | read
        # A date without records belongs to the feed of the last one that has some.
        latest = np.maximum.accumulate(np.where(recorded, np.arange(len(read)), -1))
        earliest = np.count_nonzero(latest < 0) if recorded.any() else 0
        from_snapshots = (read & ~self.booked)[np.maximum(latest, earliest)]
        coverage = Coverage(np.ones_like(read), from_snapshots, np.full(len(read), ALWAYS))
        usual = self._usual_sales(lead_days)
        self._skip_unrecorded_start(coverage, recorded, usual)
        if usual.size:
            self._mark_silences(coverage, usual)
        if from_snapshots.any():
            self._mark_missing_snapshots(coverage)
        coverage.alerts += self.odd_days.alerts()
        self._skip_shut_spells(coverage, excluded)
        if both := np.count_nonzero(read & self.booked):
            coverage.report(
                "bookings_and_snapshots",
                f"{both:,} flight date(s) have both bookings and snapshots; the bookings are used.",
            )
        return coverage

    def _usual_sales(self, lead_days: Columns) -> Floats:
        """(2, days ahead) the flight dates that took a booking then, and those that could have."""
        active = np.bincount(lead_days["days_before"], lead_days["departures"])
        if not len(active):
            return np.zeros((2, 0))
        ahead = np.arange(len(active))
        dates = self.dates[np.argmax(self.booked) :]
        watched = np.searchsorted(dates, self.booking_days[-1] + ahead * ONE_DAY, side="right")
        watched -= np.searchsorted(dates, self.booking_days[0] + ahead * ONE_DAY)
        return np.array([active, np.maximum(watched, active)], dtype=np.float64)

    def _is_significant(self, silent: Floats, usual: Floats) -> bool:
        """Whether a silence is statistically significant, given the `usual` sales.

        `silent` counts the flight dates without a booking at each number of days ahead.
        """
        return total_surprise(silent, usual[0], usual[1]) >= least_surprise(len(self.dates))

    def _skip_unrecorded_start(self, coverage: Coverage, recorded: Bools, usual: Floats) -> None:
        """Leave out the dates flown before the first record, unless they may have been empty."""
        flown = self.days_before <= 0
        early = flown & (np.cumsum(recorded) == 0) & ~coverage.from_snapshots
        count = np.count_nonzero(early)
        if count and not recorded.any():
            coverage.report(
                "no_bookings",
                f"not one booking is recorded, so its {count:,} listed flight date(s) count as "
                "flown empty. If their bookings are missing, load them.",
            )
        elif count and (
            count == flown.sum()
            or self._is_significant(np.full(usual.shape[1], 1.0 * count), usual)
        ):
            coverage.usable[early] = False
            coverage.report(
                "history_starts_late",
                f"no bookings are recorded for the {count:,} flight date(s) up to "
                f"{self.dates[early][-1]}; they are left out of the history.",
            )

    def _skip_shut_spells(self, coverage: Coverage, excluded: Bools) -> None:
        held = whole_days(self.readings["departure_date"][self.readings["most_seats"] > 0])
        sold = self.booked | np.isin(self.dates, held)
        history = np.flatnonzero((self.days_before <= 0) & coverage.usable & ~excluded)
        if spells := shut_spells(sold[history]):
            for spell in spells:
                coverage.usable[history[spell]] = False
            coverage.alerts.append(shut_alert(self.dates[history], spells))

    def _mark_silences(self, coverage: Coverage, usual: Floats) -> None:
        """Censor the spells without bookings that chance cannot explain."""
        ahead = np.arange(usual.shape[1])
        fed = np.flatnonzero(~coverage.from_snapshots & coverage.usable)
        gaps = []
        for first, last in zip(*self.silences(), strict=True):
            first_day = (self.dates[fed] - first).astype(np.int64)
            last_day = np.maximum((self.dates[fed] - last).astype(np.int64), 0)
            begun, ended = first_day.searchsorted(ahead), last_day.searchsorted(ahead, "right")
            stopped = last == np.datetime64(self.as_of)
            if not self._is_significant(1.0 * (ended - begun).clip(0), usual):
                continue
            if not stopped and not self._steady_around(first, last):
                continue
            hit = (first_day >= 0) & (last_day < max(len(ahead), self.network.dcps[0]))
            coverage.add_unknown(fed[hit], first_day[hit], last_day[hit])
            if not stopped:
                gaps.append(f"{first} to {last}")
                continue
            # Their cancellations and no-shows are missing too, which no closure can express.
            cut_short = fed[(first_day >= 0) & (last_day == 0) & (self.days_before[fed] <= 0)]
            coverage.usable[cut_short] = False
            coverage.report(
                "feed_stopped",
                "the bookings feed seems to have stopped: nothing has arrived since "
                f"{first - ONE_DAY}, {(last - first).astype(int) + 1:,} days ago. "
                f"Demand since then counts as unknown, {len(cut_short):,} flight date(s) flown "
                "since are left out of the history, and the bookings in hand may be too low.",
            )
        if gaps:
            coverage.report(
                "feed_gap",
                f"the bookings feed has {len(gaps):,} gap(s), the last from {gaps[-1]}. "
                "Demand in them counts as unknown, and the bookings in hand may be too low.",
            )

    def _steady_around(self, first: np.datetime64, last: np.datetime64) -> bool:
        """Whether bookings came on most days of the four weeks before, and of those after."""
        reach = NEIGHBOURS * ONE_DAY
        end = min(last + reach, np.datetime64(self.as_of))
        around = np.arange(first - reach, first), np.arange(last + ONE_DAY, end + ONE_DAY)
        return all(np.isin(days, self.booking_days).mean() >= _STEADY_SHARE for days in around)

    def _mark_missing_snapshots(self, coverage: Coverage) -> None:
        """Censor the days after each date's last snapshot, and report missing and overdue ones."""
        dcps, now, fed = self.network.dcps, self.days_before, coverage.from_snapshots
        cadence = _Cadence.of(self.readings, self.dates, fed, now)
        first_read, last_read, usual = cadence.first_read, cadence.last_read, cadence.usual_days

        # Exports may leave out zeros. So a first snapshot starts from nothing at the DCP before it,
        # unless dates are busy by then and the earlier ones must have been lost.
        before = np.append(ALWAYS, dcps)[np.searchsorted(-dcps, -first_read)]
        lost = first_read < min(cadence.busy_from, dcps[0])
        coverage.empty_until = np.where(lost, dcps[0], before)

        behind = np.flatnonzero(fed & (last_read > np.maximum(now, 0)))
        coverage.add_unknown(behind, last_read[behind] - 1, np.maximum(now[behind], 0))

        missing = cadence.days_missed[fed]
        cut_short = fed & (now <= 0) & (last_read > max(dcps[-2], usual.min(initial=ALWAYS)))
        coverage.usable[cut_short] = False
        if missing.any() or cut_short.any():
            coverage.report(
                "missing_snapshots",
                f"{missing.sum():,} snapshot day(s) are missing on {np.count_nonzero(missing):,} "
                "flight date(s). Totals between snapshots are interpolated, demand after the last "
                f"one counts as unknown, and {cut_short.sum():,} flown flight date(s) whose "
                "snapshots end early are left out of the history.",
            )

        overdue = np.searchsorted(usual, last_read) > np.searchsorted(usual, now)
        expected = (
            fed & (now > 0) & (now <= dcps[0]) & ((first_read >= 0) | (now <= cadence.busy_from))
        )
        stale = expected & overdue & (last_read - now >= self.silent_days)
        if stale.any():
            coverage.report(
                "feed_stopped",
                f"the latest snapshot has not arrived for {stale.sum():,} flight date(s) on sale, "
                f"first {self.dates[stale][0]}, so the feed may have stopped. Demand since the "
                "last one counts as unknown, and the bookings in hand may be too low.",
            )


@dataclass(frozen=True, eq=False)
class _Cadence:
    """When a network's snapshots are taken, in days before departure."""

    first_read: Ints  # (D,) -1 if never
    last_read: Ints  # (D,) beyond ALWAYS if never
    usual_days: Ints  # ascending: the days on which most dates that reached them were read
    days_missed: Ints  # (D,) usual days that passed without a snapshot
    busy_from: int  # the earliest day on which most dates have a product with `_BUSY_SEATS`

    @classmethod
    def of(cls, readings: Columns, dates: Dates, fed: Bools, now: Ints) -> Self:
        readings = rows_of(readings, np.isin(whole_days(readings["departure_date"]), dates[fed]))
        row = np.searchsorted(dates, whole_days(readings["departure_date"]))
        first_read, last_read = np.full(len(dates), -1), np.full(len(dates), ALWAYS + 1)
        np.maximum.at(first_read, row, readings["days_before"])
        np.minimum.at(last_read, row, readings["days_before"])

        days, which = np.unique(readings["days_before"], return_inverse=True)
        got_so_far = np.searchsorted(np.sort(now[first_read >= 0]), days, side="right")
        usual = 2 * np.bincount(which) > got_so_far
        busy = 2 * np.bincount(which, readings["most_seats"] >= _BUSY_SEATS) > got_so_far
        due = usual.sum() - np.searchsorted(days[usual], now)
        missed = due - np.bincount(row[usual[which]], minlength=len(dates))
        return cls(first_read, last_read, days[usual], missed, int(days[busy].max(initial=-1)))
