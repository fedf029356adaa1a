"""Comparing policies over many replayed departures."""

import datetime as dt
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.backtest import Check, Gain, Replayed, doubts
from yieldtree.tasks.simulation.policies import ACTUAL, BASELINES, HINDSIGHT

ENOUGH_WEEKS = 6


def extent(replayed: Sequence[Replayed]) -> dict[str, object]:
    """What was replayed, as columns of the table `backtests`."""
    requests = sum(each.outcomes[HINDSIGHT].requests for each in replayed)
    boarded = sum(each.outcomes[HINDSIGHT].boarded for each in replayed)
    checks = Check.summed([each.check for each in replayed])
    return checks | {
        "trusted": not any(doubts(checks)),
        "first_date": min(each.date for each in replayed),
        "last_date": max(each.date for each in replayed),
        "departures": len(replayed),
        "estimated_share": sum(each.estimated for each in replayed) / max(requests, 1),
        "unguided_departures": sum(each.unguided for each in replayed),
        "sold_out_departures": sum(each.sold_out for each in replayed),
        "excess_share": sum(each.excess for each in replayed) / max(boarded, 1),
    }


def gains(replayed: Sequence[Replayed]) -> Iterator[Gain]:
    names = [name for name in replayed[0].outcomes if name != HINDSIGHT]
    block = _blocks([each.date for each in replayed])
    revenue = {
        name: np.bincount(block, [each.outcomes[name].revenue for each in replayed])
        for name in names
    }
    for policy in names:
        for baseline in names:
            if baseline in (ACTUAL, *BASELINES) and policy not in (ACTUAL, baseline):
                yield Gain(policy, baseline, *paired_gain(revenue[policy], revenue[baseline]))


def paired_gain(ours: Floats, theirs: Floats) -> tuple[float | None, float | None, float | None]:
    """The ratio of the sums less 1, and its Student interval over independent pairs."""
    pairs, total = len(ours), theirs.sum()
    if total <= 0:
        return None, None, None
    ratio = float(ours.sum() / total)
    if pairs < 2:
        return ratio - 1, None, None
    error = np.std(ours - ratio * theirs, ddof=1) * np.sqrt(pairs) / total
    margin = float(special.stdtrit(pairs - 1, 0.975) * error)
    return ratio - 1, ratio - 1 - margin, ratio - 1 + margin


def _blocks(dates: Sequence[dt.date]) -> Ints:
    """Neighbouring dates rise and fall together, so pair whole weeks where there are enough."""
    day = np.array([date.toordinal() - 1 for date in dates])
    weeks, week = np.unique(day // 7, return_inverse=True)
    return week if len(weeks) >= ENOUGH_WEEKS else np.unique(day, return_inverse=True)[1]
