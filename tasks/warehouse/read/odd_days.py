"""Days on which a network's snapshots were all doubled, halved or wiped out.

Real bookings change one flight date at a time, and the change lasts. A faulty feed scales all of a
day's totals by one factor, and they return once the feed is fixed.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import ONE_DAY, Bools, Dates, Floats, Ints
from yieldtree.tasks.warehouse.read.columns import Columns, rows_of, whole_days

_SMALL_JUMP = 1.2  # the smallest suspect factor, if many flight dates show it and then revert
_LARGE_JUMP = 1.6  # the smallest suspect factor on weaker evidence
_MANY_DATES = 5  # flight dates
_SEVERAL_DATES = 3  # flight dates
_FEWEST_SEATS = 15  # on the flight dates that show it
_MAJORITY = 0.6  # of the seats held on the flight dates read that day
_MENDED_WITHIN = 7  # days
_SUSPECT_FOR = 3  # days, after which totals that have not come back are accepted


@dataclass(frozen=True)
class OddDays:
    """Each day with the factor by which its totals are off."""

    faulty: dict[dt.date, float] = field(default_factory=dict)
    lasting: dict[dt.date, float] = field(default_factory=dict)  # the totals never reverted

    @property
    def left_out(self) -> Dates:
        return np.array(list(self.faulty), dtype="datetime64[D]")

    def alerts(self) -> Iterator[Alert]:
        for kind, days, treatment in (
            ("odd_snapshot_day", self.faulty, "They count as missing"),
            ("snapshot_leap", self.lasting, "They have not come back, so they are believed"),
        ):
            if named := [f"{day} ({factor:.1f} times)" for day, factor in days.items()]:
                yield Alert(
                    kind,
                    f"on {len(days):,} day(s) the snapshots' totals are out of proportion to the "
                    f"days around: {', '.join(named[-10:])}. {treatment}. If they are wrong, load "
                    "them again, corrected.",
                )


@dataclass(frozen=True, eq=False)
class _Readings:
    """N totals, by flight date and then by day."""

    departure: Ints  # (N,)
    day: Dates  # (N,)
    seats: Floats  # (N,)
    growth: Floats  # (N,) cumulative log of the usual growth from one reading to the next
    end: Ints  # (N,) the row after its flight date's last

    @classmethod
    def of(cls, readings: Columns) -> Self:
        dates, seats = whole_days(readings["departure_date"]), readings["seats"]
        departure = np.unique(dates, return_inverse=True)[1]
        follows = np.flatnonzero((np.diff(departure) == 0) & (seats[:-1] > 0)) + 1
        lead = readings["days_before"][follows]
        usual = np.ones(len(seats))
        for days_before in np.unique(lead):
            if len(rows := follows[lead == days_before]) >= _MANY_DATES:
                usual[rows] = np.median(seats[rows] / seats[rows - 1]) or 1
        end = np.searchsorted(departure, departure, side="right")
        day = dates - readings["days_before"] * ONE_DAY
        return cls(departure, day, seats, np.cumsum(np.log(usual)), end)

    def comes_back(self, rows: Ints, level: Floats, rose: bool) -> Bools:
        """Whether the next reading, or another within a week, is on the old side of `level`."""
        later = rows[:, None] + np.arange(1, _MENDED_WITHIN + 1)
        counts = later < self.end[rows, None]
        later = np.where(counts, later, 0)
        counts[:, 1:] &= self.day[later[:, 1:]] <= self.day[rows, None] + _MENDED_WITHIN * ONE_DAY
        back = self.seats[later] < level[:, None] if rose else self.seats[later] > level[:, None]
        return np.asarray((counts & back).any(axis=1))


def without_odd_days(readings: Columns, booked: Dates) -> tuple[Columns, OddDays]:
    """The sound readings; and the days that are odd.

    The flight dates in `booked` have single bookings, so their snapshots are no evidence.
    """
    dates = whole_days(readings["departure_date"])
    odd = _odd_days(rows_of(readings, ~np.isin(dates, booked)))
    is_odd = np.isin(dates - readings["days_before"] * ONE_DAY, odd.left_out)
    return rows_of(readings, ~is_odd), odd


def _odd_days(readings: Columns) -> OddDays:
    found = OddDays()
    if not len(readings["seats"]):
        return found
    series = _Readings.of(readings)
    order = np.argsort(series.day, kind="stable")
    days, starts = np.unique(series.day[order], return_index=True)
    last_sound = np.full(series.departure[-1] + 1, -1)
    by_day = dict(zip(days.tolist(), np.split(order, starts[1:]), strict=True))
    if factor := _doubled_start(series, by_day[min(by_day)]):
        found.faulty[min(by_day)] = factor
        del by_day[min(by_day)]
    for day, rows in by_day.items():
        before = last_sound[series.departure[rows]]
        held = (before >= 0) & (series.seats[before] > 0)
        is_fresh = (days[-1].item() - day).days < _SUSPECT_FOR
        if (factor := _error_factor(series, rows[held], before[held], is_fresh)) is not None:
            found.faulty[day] = factor
            continue
        last_sound[series.departure[rows]] = rows
        if (factor := _error_factor(series, rows[held], before[held], is_fresh=True)) is not None:
            found.lasting[day] = factor
    return found


def _doubled_start(series: _Readings, first: Ints) -> float | None:
    """The factor by which the first day is too high, if it is.

    It has no earlier day to compare with, so the fault shows as a lasting fall on the second.
    """
    first = first[(first + 1 < series.end[first]) & (series.seats[first] > 0)]
    fall = _error_factor(series, first + 1, first, is_fresh=True)
    if not fall or fall > 1:
        return None
    level = (series.seats[first] + series.seats[first + 1]) / 2
    back = series.comes_back(first + 1, level, rose=False)
    judged = series.seats[first][~back & (first + 2 < series.end[first])].sum()
    return 1 / fall if judged >= _MAJORITY * series.seats[first].sum() else None


def _error_factor(series: _Readings, rows: Ints, before: Ints, is_fresh: bool) -> float | None:
    """The factor by which one day's readings are off from the last sound ones, if they are."""
    held, now = series.seats[before], series.seats[rows]
    needed = max(_MAJORITY * held.sum(), _FEWEST_SEATS)
    if held.sum() < needed:
        return None
    # Neither standing still nor the usual pace is suspect.
    at_pace = held * np.exp(series.growth[rows] - series.growth[before])
    expected = np.clip(now, np.minimum(held, at_pace), np.maximum(held, at_pace))
    ratio = now / expected
    order = np.argsort(ratio)
    factor = float(ratio[order[np.searchsorted(np.cumsum(held[order]), held.sum() / 2)]])
    if 1 / _SMALL_JUMP < factor < _SMALL_JUMP:
        return None
    rose, leapt = factor > 1, not 1 / _LARGE_JUMP < factor < _LARGE_JUMP
    off = ratio >= _SMALL_JUMP if rose else ratio <= 1 / _SMALL_JUMP

    mended = off & series.comes_back(rows, (now + expected) / 2, rose)
    # One flight date is enough only if it is read daily. Otherwise a group could have booked and
    # cancelled between readings.
    closely_read = (series.day[rows] <= series.day[rows - 1] + ONE_DAY).all()
    departures = _MANY_DATES if not leapt else 1 if closely_read else _SEVERAL_DATES
    if held[mended].sum() >= needed and mended.sum() >= departures:
        return factor

    # No later reading shows a return. Require the totals to have jumped by a similar factor on
    # several dates, which real sales do not.
    alike = off & (np.abs(ratio - factor) <= 0.25 * factor)
    if not is_fresh:
        alike &= mended | (rows + 1 == series.end[rows])
    return (
        factor if leapt and held[alike].sum() >= needed and alike.sum() >= _SEVERAL_DATES else None
    )
