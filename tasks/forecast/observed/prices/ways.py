"""The ways in which a gate's price may have gone through one period, and their likelihoods.

A period opens at one state and ends at the same or a higher one. Its tickets are Poisson at the
rates of the states that it passed, for the time that it spent at each. Its record is one moment of
it, unless the record is wrong.
"""

import math
from typing import NamedTuple

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.compiling import lean_part
from yieldtree.tasks.forecast.observed.prices.rule import RISE, RISE_WITHIN, Hazards

# The planes of a gate's posterior. The first three are the chance that a class is open at a
# period's start, at its end, and on average; the last two, that a ticket of the class was sold
# while it was the cheapest open, or while it was closed.
START, END, MEAN, CHEAPEST, STRAY = range(5)

_NEGLIGIBLE = 8.0  # in logs, below the likeliest way through a period
_LEAST_WAIT = 0.001  # keeps a state's share of the period above 0
_PLACED = 0.85  # the weight on the order of a period's sales, which parties and other classes blur


class Signs(NamedTuple):
    """What the tickets say of each (date, gate, period), counted in independent sales."""

    seen: Floats  # (n, G, N) days on sale
    due: Floats  # (n, G, N, K + 1) the sales to expect in each state
    sold: Floats  # (n, G, N, K)
    beside: Floats  # the same: log of how a class sells beside a cheaper one, over alone
    first: Floats  # the same: the moment of its first sale, and of its last; NaN if unknown
    last: Floats
    own_share: Floats  # (n, G, N) of the sales on its seats; -1 where there were none
    stray: float  # how a class sells while it is closed, over alone


class Scratch(NamedTuple):
    """Work arrays for following one gate, since the compiled loops allocate none."""

    chance: Floats  # (N, 3, K) of each kind of step
    stay: Floats  # (N, K) the hazard of a rise within a period
    by_sales: Floats  # (N, K) the share of the rises within a period that a sale sets off
    by_sell_out: Floats  # (N, K) and the share that close all classes
    flow: Floats  # (N + 1, 4, K + 1) see `chain._move`
    known: Ints  # (N,) the state, or -1 where it must be inferred
    ends: Ints  # (N + 1,) where each period's ways end
    ways: Ints  # (n, 2) pairs of a first and a last state
    weight: Floats  # (n, 2) their likelihoods, and the chances that the record is then wrong
    shares: Floats  # (n, K + 1) of the period, at each state
    work: Floats

    @classmethod
    def of(cls, periods: int, classes: int) -> "Scratch":
        states = classes + 1
        most = periods * states * (states + 1)
        return cls(
            np.empty((periods, 3, classes)),
            np.empty((periods, classes)),
            np.empty((periods, classes)),
            np.empty((periods, classes)),
            np.empty((periods + 1, 4, states)),
            np.zeros(periods, np.int64),
            np.zeros(periods + 1, np.int64),
            np.empty((most, 2), np.int64),
            np.empty((most, 2)),
            np.empty((most, states)),
            np.empty((8, states + 1)),
        )


@lean_part
def can_rise(signs: Signs, i: int, g: int, t: int) -> bool:
    """Within a single day, only a sale moves the price."""
    days = signs.seen[i, g, t]
    return bool(days > 1 or (days > 0 and signs.own_share[i, g, t] >= 0))


@lean_part
def read_record(record: Floats, i: int, g: int, t: int, days: float, read: Floats) -> None:
    """The share of the period at each state by the record; all 0 without one."""
    read[:] = 0.0
    if len(record) and days > 0:
        below = 0.0
        for c in range(record.shape[3] + 1):
            upto = record[i, g, t, c] if c < record.shape[3] else 1.0
            read[c], below = upto - below if upto - below > 1e-3 else 0.0, upto


@lean_part
def list_ways(
    signs: Signs, i: int, g: int, t: int, rule: Hazards, load: Ints, scratch: Scratch
) -> None:
    """List the likely ways through a period: first those that stay at one state, then the rises."""
    due, sold, beside = signs.due[i, g, t], signs.sold[i, g, t], signs.beside[i, g, t]
    read, below, above, opening = (
        scratch.work[0],
        scratch.work[1],
        scratch.work[2],
        scratch.flow[t, 3],
    )
    top, may_rise, found = len(sold), can_rise(signs, i, g, t), scratch.ends[t]
    start, climb = scratch.work[3], scratch.work[7]
    log_stray = math.log(signs.stray)
    # The log likelihood of the tickets that are cheaper than a state, and of those that are dearer.
    low, high, below[0], above[top], above[top - 1] = top + 1, -1, 0.0, 0.0, 0.0
    for c in range(top + 1):
        if c:
            below[c] = below[c - 1] + sold[c - 1] * log_stray
        if c > 1:
            above[top - c] = above[top - c + 1] + sold[top - c + 1] * beside[top - c + 1]
        if read[c]:
            low, high = min(low, c), c
    if_wrong, best = math.log(rule.wrong_record / (top + 1)) if high >= 0 else 0.0, -np.inf
    if scratch.known[t] >= 0:
        if_wrong = -np.inf
    for rises in range(2 if may_rise and scratch.known[t] < 0 else 1):
        for a in range(top + 1):
            if not rises:
                start[a] = math.log(opening[a])
                climb[a] = (
                    math.log(scratch.chance[t, RISE_WITHIN, a]) if may_rise and a < top else 0.0
                )
            climbed = start[a]
            for b in range(a + rises, top + 1 if rises else a + 1):
                climbed += climb[b - 1] if rises else 0.0
                agrees = high >= 0 and a <= low and high <= b
                prior = climbed - (scratch.stay[t, b] if may_rise and b < top else 0.0)
                prior += 0.0 if agrees else if_wrong
                fit = below[a] + above[b] - due[b]
                if not rises:
                    scratch.shares[found, a] = 1.0
                    found, best = (
                        _list_way(scratch, found, a, a, prior + fit, agrees),
                        max(best, prior + fit),
                    )
                    continue
                # A leg that sells out passes over the classes above the `last` that it sold at.
                by_clock = 1 - max(signs.own_share[i, g, t], 0) * scratch.by_sales[t, a]
                for last in range(a if b == top else b - 1, b):
                    skips = scratch.by_sell_out[t, last] if last < b - 1 else 1.0
                    if skips > 1e-4 and prior + fit > best - _NEGLIGIBLE:
                        path, share = (a, last, b), scratch.shares[found]
                        own = _share_out(
                            signs, i, g, t, path, by_clock, agrees, scratch.work, share
                        )
                        own += (
                            _in_place(rule, load, a, b, by_clock, scratch.work)
                            + math.log(skips)
                            + prior
                        )
                        found, best = _list_way(scratch, found, a, b, own, agrees), max(best, own)
                    prior += math.log1p(-skips) if last < b - 1 else 0.0
    for w in range(scratch.ends[t], found):
        fit = scratch.weight[w, 0] - best
        scratch.weight[w, 0] = math.exp(fit - start[scratch.ways[w, 0]]) if fit > -40 else 0.0
    scratch.ends[t + 1] = found


@lean_part
def _list_way(scratch: Scratch, found: int, a: int, b: int, log_weight: float, agrees: bool) -> int:
    scratch.ways[found, 0], scratch.ways[found, 1] = a, b
    scratch.weight[found, 0], scratch.weight[found, 1] = log_weight, not agrees
    return found + 1


@lean_part
def _share_out(
    signs: Signs,
    i: int,
    g: int,
    t: int,
    path: tuple[int, int, int],
    by_clock: float,
    agrees: bool,
    work: Floats,
    share: Floats,
) -> float:
    """Share a period among the states of a `path` by their expected waits; its log likelihood.

    The path runs from its first state up to its second, and then to its third.
    A state lasts for the waits before its sales, and for one more unless a sale ends it. So the
    shares are Dirichlet, tilted by the states' rates. The days of a record count as such sales.
    """
    due, sold, beside = signs.due[i, g, t], signs.sold[i, g, t], signs.beside[i, g, t]
    read, sales, waits = work[0], work[4], work[5]
    a, last, b = path
    days, steps, total, fit = signs.seen[i, g, t], last + 1 - a, 0.0, 0.0
    for c in range(a, b + 1):
        share[c] = 1e-9 if last < c < b else 1 / (steps + 1)
    for turn in range(4):
        fit = total = work[6, 0] = 0.0
        sales[:] = 0.0
        for j in range(len(sold)):
            if sold[j] > 0:
                cheaper = math.exp(beside[j])
                rate = _rate(share, a, b, j, cheaper, signs.stray)
                for c in range(a, b + 1):
                    own = cheaper if c < j else 1.0 if c == j else signs.stray
                    sales[c] += sold[j] * share[c] * own / rate
                work[6, 0] += sold[j] * (1 - share[j] / rate if a <= j <= b else 1)
                fit, total = fit + sold[j] * math.log(rate), total + sold[j]
        if turn == 3 or (turn and not total):
            break
        for c in range(a, b + 1):
            waits[c] = sales[c] + (1.0 if c == b else max(by_clock, _LEAST_WAIT))
            waits[c] += agrees * read[c] * max(days * days - 1, 0)
            waits[c] = 1e-9 if last < c < b else waits[c]
        _tilt(waits, due, a, b, share)
    whole = 0.0
    for c in range(a, b + 1):
        whole += waits[c]
    for c in range(a, b + 1):
        fit += waits[c] * math.log(share[c] * whole / waits[c]) - share[c] * due[c]
        if total:
            fit += math.lgamma(sales[c] + 1) - sales[c] * math.log(share[c])
    if total:  # the steps may have come after any of the sales
        places = max(total + by_clock * steps, steps)
        work[6, 1] = (
            math.lgamma(places + 1) - math.lgamma(steps + 1) - math.lgamma(places - steps + 1)
        )
        fit -= work[6, 1] + math.lgamma(total + 1)
        _by_the_clock(signs.first[i, g, t], signs.last[i, g, t], path, by_clock, share)
    return fit


@lean_part
def _in_place(rule: Hazards, load: Ints, a: int, b: int, by_clock: float, work: Floats) -> float:
    """How much likelier the rule is to step after these very sales than after others, in logs.

    This tells a price that moves at a day's last sale from one that moves on the next morning.
    `_share_out` has left in `work` the sales at each state, how many of them may belong to another,
    and the log of the number of places.
    """
    sales, slack, total, fit, so_far = work[4], math.sqrt(work[6, 0]) / 2, 0.0, 0.0, 0.0
    for c in range(a, b + 1):
        total += sales[c]
    for c in range(a, b if total and load[1] > load[0] else a):
        so_far += sales[c]
        early, late = max(so_far - 1 - slack, 0) / total, min((so_far + slack) / total, 1)
        whole = 1 - _not_yet(rule, c, load, 1.0)
        if sales[c] > 0.2 and whole > 1e-9:
            mass = _not_yet(rule, c, load, early) - _not_yet(rule, c, load, late)
            fit += math.log1p(_PLACED * (1 - by_clock) * (mass / whole / (late - early) - 1))
    return min(fit, work[6, 1]) if total else 0.0


@lean_part
def _not_yet(rule: Hazards, c: int, load: Ints, share: float) -> float:
    """The chance that class c is still open after this share of a period's sales."""
    band = load[0] + share * (load[1] - load[0])
    below = min(int(band), load[1] - 1)
    hazard = -rule.crossed[RISE, load[0], c] - rule.sold_out[load[0]]
    for edge, part in (below, below + 1 - band), (below + 1, band - below):
        hazard += part * (rule.crossed[RISE, edge, c] + rule.sold_out[edge])
    return math.exp(-hazard)


@lean_part
def _rate(share: Floats, a: int, b: int, j: int, cheaper: float, stray: float) -> float:
    """Of class j's sales over a period, against that while it is the cheapest open."""
    rate = 0.0
    for c in range(a, b + 1):
        rate += share[c] * (cheaper if c < j else 1.0 if c == j else stray)
    return rate


@lean_part
def _tilt(waits: Floats, due: Floats, a: int, b: int, share: Floats) -> None:
    """share = waits / (due + m), with the m that makes them add up to 1, by Newton's method."""
    m, whole, fastest = -np.inf, 0.0, 0.0
    for c in range(a, b + 1):
        m, whole, fastest = max(m, waits[c] - due[c]), whole + waits[c], max(fastest, due[c])
    m = max(m, whole - fastest)
    for _ in range(12):
        whole = slope = 0.0
        for c in range(a, b + 1):
            share[c] = waits[c] / (due[c] + m)
            whole, slope = whole + share[c], slope + share[c] / (due[c] + m)
        if whole < 1.01:
            break
        m += (whole - 1) * whole / slope
    for c in range(a, b + 1):
        share[c] /= whole


@lean_part
def _by_the_clock(
    first: Floats, last: Floats, path: tuple[int, int, int], by_clock: float, share: Floats
) -> None:
    """With times of day, a state ends at its last sale; or, by the clock, midway to the next."""
    for j in range(len(last)):
        if math.isnan(last[j]):
            return
    begun = 0.0
    for c in range(path[0], path[1] + 1):
        ended, following = max(last[c], begun), 1.0
        for j in range(c + 1, len(last)):
            if last[j] > ended:
                following = min(following, first[j] if first[j] > ended else last[j])
        ended += by_clock * (following - ended) / 2
        share[c], begun = ended - begun + 1e-4, ended
    share[path[2]] = 1 - begun + 1e-4


@lean_part
def add_way(
    own: Floats, p: float, a: int, b: int, share: Floats, sold: Floats, beside: Floats, stray: float
) -> None:
    """Add the way from state a to state b, of probability p, to a period's posterior."""
    classes = len(sold)
    if a < classes:
        own[START, a] += p
    if b < classes:
        own[END, b] += p
    for c in range(a, min(b + 1, classes)):
        own[MEAN, c] += p * share[c]
    for j in range(classes):
        alone = share[j] if a <= j <= b else 0.0
        if sold[j] > 0:
            rate, closed = _rate(share, a, b, j, math.exp(beside[j]), stray), 0.0
            for c in range(max(a, j + 1), b + 1):
                closed += share[c]
            own[STRAY, j] += p * closed * stray / rate
            alone /= rate
        own[CHEAPEST, j] += p * alone
