"""What a backtest replays, and what it finds."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import BookingRecords, History
from yieldtree.tasks.domain.network import Network

_FITS = 0.005  # share of excess demand below which no control can gain
_REPLAY_ERROR, _SELL_UP_DOUBT = 0.03, 0.03  # shares of revenue, above which `doubts` warns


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
    check: "Check"


@dataclass(frozen=True)
class Check:
    """Whether a departure's reconstructed customers can stand for its real ones."""

    paid: float  # the fares that were really kept
    replayed: float  # those that the customers pay at the recorded prices
    doubt: float  # the change in demand at our prices, in money, were FRAT5 lower by its error
    misfit: str  # the network's name if customers were drawn from a model that misfits, or ""

    @staticmethod
    def summed(checks: Sequence["Check"]) -> dict[str, float]:
        """As columns of the table `backtests`."""
        paid = max(sum(each.paid for each in checks), 1e-9)
        return {
            "replay_error": sum(each.replayed - each.paid for each in checks) / paid,
            "sell_up_doubt": sum(each.doubt for each in checks) / paid,
            "misfits": len({each.misfit for each in checks} - {""}),
        }


@dataclass(frozen=True)
class Gain:
    """A policy's extra revenue as a share of a baseline's, with a paired 95% interval."""

    policy: str
    baseline: str
    gain: float | None  # None if the baseline earned nothing
    low: float | None  # None also if there is a single date
    high: float | None


def doubts(about: Mapping[str, Any]) -> Iterator[str]:
    """Why a backtest cannot be trusted, given a row of the table `backtests`."""
    if abs(error := about["replay_error"] or 0) > _REPLAY_ERROR:
        yield (
            f"at the recorded prices its customers pay {abs(error):.1%} "
            f"{'more' if error > 0 else 'less'} than was really paid"
        )
    if (doubt := abs(about["sell_up_doubt"] or 0)) > _SELL_UP_DOUBT:
        size = f"{doubt:.1%}" if doubt < 1 else "over 100%"
        yield (
            "our controls sell at prices that the history has seldom tried, and a likely error in "
            f"sell-up would move the demand at those prices by {size}"
        )
    if about["misfits"]:
        yield f"on {about['misfits']:,} network(s) the demand model does not give back recent sales"


def limits_of_history(about: Mapping[str, Any]) -> Iterator[str]:
    """The warnings to show above a backtest's figures, given a row of its results."""
    if reasons := "; ".join(doubts(about)):
        yield f"The figures of this backtest cannot be trusted: {reasons}."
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
