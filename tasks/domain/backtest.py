"""What a backtest replays, and what it finds."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import BookingRecords, History
from yieldtree.tasks.domain.network import Network

_FITS = 0.005  # an excess of demand that leaves next to nothing to choose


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
    sold_out: bool  # by inference, without a closure on record
    excess: float  # seats short, had nobody been refused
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


def limits_of_history(about: Mapping[str, Any]) -> Iterator[str]:
    """What to say before any figure, given a row of the results."""
    if about["excess_share"] is not None and about["excess_share"] < _FITS:
        yield (
            "This history cannot show a gain: its demand already fits the capacity, so accepting "
            "everyone is as good as hindsight, and a control can only match that or lose."
        )
    if about["sold_out_departures"]:
        found = (
            f"{about['sold_out_departures']:,} of the flight dates seem to have sold out, with no "
            "closure on record."
        )
        yield found + (
            " The demand that they turned away is estimated and restored."
            if about["restored"]
            else " To replay them with the demand that they turned away, add "
            "`--set backtest.restore_sellouts=true`."
        )
