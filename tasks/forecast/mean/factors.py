"""The fitted factors of the mean, for people to read."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from yieldtree.tasks.domain.arrays import Floats, ratio
from yieldtree.tasks.domain.result import DemandFactor
from yieldtree.tasks.forecast.mean.calendar import Calendar
from yieldtree.tasks.forecast.mean.fit import Mean
from yieldtree.tasks.forecast.mean.shifts import WEEKS

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def demand_factors(mean: Mean) -> Iterator[DemandFactor]:
    """The rows of the view `demand_factors`."""
    network, weekly, clock = mean.flown.network, mean.weekly_rate, mean.calendar.clock
    seats = weekly.sum(axis=0) * network.is_first
    for factor, (names, number) in {
        "class": network.classes,
        "market": network.itineraries,
    }.items():
        yield from _rows(factor, names, np.bincount(number, seats))
    to_come = 1 - mean.calendar.curve.cumsum()
    yield from _rows("curve", network.dcps[:-1], to_come[:-1])
    yield from _rows("weekday", _WEEKDAYS, mean.by_weekday)
    for name, index in mean.calendar.events.items():
        yield DemandFactor("event", name, float(index.interval[0] @ mean.calendar.curve))

    if timeline := mean.calendar.timeline:
        by_day = mean.calendar.curve[clock.interval] * mean.calendar.day_share
        ahead = timeline.as_of + 1 + np.arange(0, network.dcps[0], 7)
        season = timeline.index(ahead + 3) / timeline.pace_of(ahead + 3) @ by_day
        yield from _rows("season", ahead.astype("datetime64[D]"), season)
        days = np.append(ahead[0] - 7 * np.arange(WEEKS, 0, -1), ahead)
        yield from _rows("pace", days.astype("datetime64[D]"), timeline.weekly_pace(days))
        yield from _rows("booking_weekday", _WEEKDAYS, timeline.weekday)
    if shifts := mean.calendar.shifts:
        moved = shifts.factor[-1].round(2) != 1
        yield from _rows("market_pace", network.itineraries[0][moved], shifts.factor[-1, moved])


def calendar_steps(
    mean: Mean, calendar: Calendar, date: np.datetime64, event: str, left: Floats
) -> list[Floats]:
    """(P,) each: the demand to come of a usual date, and then with this one's weekday, season, pace
    and event. `left` (T + 1, P) is the share of each interval's demand that is still to come."""
    weekday = int((date.astype(np.int64) + 3) % 7)
    own = mean.rate[mean.flown.weekday_clusters[weekday]] * left
    plain = calendar.index(np.array([date]))
    special = calendar.index(np.array([date]), event=event) if event else plain
    paced = own * calendar.own_pace(date)
    without_pace = ratio(plain.interval[0], calendar.pace_by_interval(date))
    return [
        (mean.weekly_rate * left).sum(axis=0),
        (own * calendar.weekday[weekday, :, None]).sum(axis=0),
        without_pace @ own * plain.product[0],
        plain.interval[0] @ paced * plain.product[0],
        special.interval[0] @ paced * special.product[0],
    ]


def _rows(factor: str, keys: ArrayLike, values: Floats) -> Iterator[DemandFactor]:
    for key, value in zip(np.asarray(keys), values, strict=True):
        yield DemandFactor(factor, str(key), round(float(value), 4))
