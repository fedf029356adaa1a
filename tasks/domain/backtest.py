"""What a backtest replays, and what it finds."""

import datetime as dt
from dataclasses import dataclass

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import BookingRecords, History
from yieldtree.tasks.domain.network import Network


@dataclass(frozen=True, eq=False)
class FlownNetwork:
    """One network's departures to replay, and all that it has recorded."""

    network: Network
    departures: list[Departure]  # empty, at DCP 0
    history: History
    recorded: BookingRecords


@dataclass(frozen=True)
class Outcome:
    """Sums over one departure under one policy. A passenger takes one seat on each leg."""

    revenue: float  # fares less refunds and the cost of denied boardings
    requests: float
    refused: float
    seats: float
    boarded: float  # seats filled
    denied: float  # seats short


@dataclass(frozen=True, eq=False)
class Replayed:
    network: str
    date: dt.date
    estimated: int  # of its requests, those that are not single records
    unguided: bool  # for part of its horizon there was no history to learn from
    outcomes: dict[str, Outcome]  # by policy


@dataclass(frozen=True)
class Gain:
    """A policy's extra revenue as a share of a baseline's, with a paired 95% interval."""

    policy: str
    baseline: str
    gain: float | None  # None if the baseline earned nothing
    low: float | None  # None also if there is a single date
    high: float | None
