"""A gate's path of prices on one date, as a hidden Markov chain: the forward-backward algorithm.

The state is the cheapest open class, or K if none is. `ways.py` has what happens within a period.
"""

import math

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.compiling import lean, lean_part
from yieldtree.tasks.forecast.observed.prices.rule import (
    FALL,
    RISE,
    RISE_WITHIN,
    Hazards,
    bands_crossed,
    load_hazard,
    sell_out_hazard,
)
from yieldtree.tasks.forecast.observed.prices.ways import (
    CHEAPEST,
    MEAN,
    Scratch,
    Signs,
    add_way,
    can_rise,
    list_ways,
    read_record,
)


@lean
def follow_prices(
    signs: Signs,
    record: Floats,
    load: Ints,
    rule: Hazards,
    scratch: Scratch,
    posterior: Floats,
    steps: Floats,
    surprises: Floats,
) -> None:
    """Fill the (n, G, N, 5, K) `posterior`, and add to the `surprises` of `PriceRule.refitted`.

    `steps` (n, G, N, 3, K, 2) gets the expected numbers of price steps taken and possible. If they
    are not wanted, it may hold a single date, which is overwritten.
    """
    dates, gates, periods, classes = signs.sold.shape
    for i in range(dates):
        for g in range(gates):
            first, last = periods, -1
            for t in range(periods):
                if signs.seen[i, g, t] > 0:
                    first, last = min(first, t), t
            for c in range(classes + 1):
                scratch.flow[first, 0, c] = 1 / (classes + 1) if first else c == 0
            scratch.ends[first] = 0
            _mark_known(signs, record, load, rule, i, g, scratch.known)
            for t in range(first, last + 1):
                if scratch.known[t] >= 0 and scratch.known[t - 1] >= 0:
                    scratch.flow[t + 1, 0], scratch.ends[t + 1] = 0.0, scratch.ends[t]
                    scratch.flow[t + 1, 0, scratch.known[t]] = 1.0
                    continue
                _chances(rule, load[i, g], t, scratch)
                _move(scratch.flow[t], scratch.chance[t], rule.jump)
                read_record(record, i, g, t, signs.seen[i, g, t], scratch.work[0])
                list_ways(signs, i, g, t, rule, load[i, g, t], scratch)
                _pass(t, scratch)
            scratch.work[0] = 1.0
            for t in range(last, first - 1, -1):
                counts = steps[i % len(steps), g, t]
                own, wrong = posterior[i, g, t], 0.0
                if scratch.known[t] >= 0 and scratch.known[t - 1] >= 0:
                    _stay(scratch.known[t], can_rise(signs, i, g, t), own, counts)
                else:
                    wrong = _pass_back(signs, i, g, t, scratch, own, counts[RISE_WITHIN])
                    surprises[0] += _move_back(
                        scratch.flow[t], scratch.chance[t], rule.jump, scratch.work, counts
                    )
                surprises[1] += 1
                if len(record) and signs.seen[i, g, t] > 0:
                    surprises[2] += wrong
                    surprises[3] += 1


@lean_part
def _mark_known(
    signs: Signs, record: Floats, load: Ints, rule: Hazards, i: int, g: int, known: Ints
) -> None:
    """Mark the periods whose state needs no inference, which spares most of the work.

    They are the inner periods of a run in which the record holds one state and no ticket disagrees.
    A full leg is never marked: it may sell out and reopen between two readings.
    """
    periods, classes = signs.sold.shape[2:]
    known[:] = -1
    start, held = 0, -1
    for t in range(periods + 1 if len(record) else 0):
        state = -1
        if t < periods and signs.seen[i, g, t] > 0 and not rule.sold_out[load[i, g, t, 1]]:
            state = 0
            while state < classes and record[i, g, t, state] < 1e-3:
                state += 1
            state = state if state == classes or record[i, g, t, state] > 1 - 1e-3 else -1
        if state != held:
            agree = held >= 0
            for inner in range(start + 1, t - 1):
                for j in range(classes):
                    agree &= j == held or not signs.sold[i, g, inner, j]
            for inner in range(start + 1, t - 1 if agree else 0):
                known[inner] = held
            start, held = t, state


@lean_part
def _stay(state: int, may_rise: bool, own: Floats, counts: Floats) -> None:
    """The posterior and the steps of a period that stays at the last one's state."""
    own[:] = 0.0
    own[: MEAN + 1, state:] = 1.0
    if state < own.shape[1]:
        own[CHEAPEST, state], counts[RISE, state, 1], counts[RISE_WITHIN, state, 1] = 1, 1, may_rise
    if state:
        counts[FALL, state - 1, 1] = 1


@lean_part
def _chances(rule: Hazards, load: Ints, t: int, scratch: Scratch) -> None:
    """Fill in the probability of each kind of price step in period t."""
    for kind in range(3):
        low, high = bands_crossed(load, kind, t)
        sell_out = sell_out_hazard(rule, kind, low, high)
        for c in range(scratch.chance.shape[2]):
            by_load = load_hazard(rule, kind, t, c, low, high)[0] + sell_out if high > low else 0.0
            hazard = min(by_load + rule.by_days[kind, t, c] + 1e-7, 10.0)
            scratch.chance[t, kind, c] = (
                hazard / (1 + hazard / 2) if hazard < 0.1 else 1 - math.exp(-hazard)
            )
            if kind == RISE_WITHIN:
                scratch.stay[t, c] = hazard
                scratch.by_sell_out[t, c] = sell_out / (by_load + rule.by_days[kind, t, c] + 1e-4)
                scratch.by_sales[t, c] = rule.at_sale / rule.at_once[t] * min(by_load / hazard, 1.0)


@lean_part
def _pass(t: int, scratch: Scratch) -> None:
    """From the chances at a period's start to those at its end, given its signs."""
    opening, closing, total = scratch.flow[t, 3], scratch.flow[t + 1, 0], 0.0
    closing[:] = 0.0
    for w in range(scratch.ends[t], scratch.ends[t + 1]):
        total += opening[scratch.ways[w, 0]] * scratch.weight[w, 0]
    for w in range(scratch.ends[t], scratch.ends[t + 1]):
        scratch.weight[w, 0] /= total
        closing[scratch.ways[w, 1]] += opening[scratch.ways[w, 0]] * scratch.weight[w, 0]


@lean_part
def _pass_back(
    signs: Signs, i: int, g: int, t: int, scratch: Scratch, own: Floats, counts: Floats
) -> float:
    """The transpose, from `work[0]` to `work[1]`. It fills the period's `own` posterior, and
    returns the chance that its record is wrong."""
    closing, opening, classes, wrong = scratch.work[0], scratch.work[1], own.shape[1], 0.0
    opening[:] = 0.0
    own[:] = 0.0
    for w in range(scratch.ends[t], scratch.ends[t + 1]):
        a, b = scratch.ways[w, 0], scratch.ways[w, 1]
        opening[a] += scratch.weight[w, 0] * closing[b]
        p = scratch.flow[t, 3, a] * scratch.weight[w, 0] * closing[b]
        if p > 1e-6:
            wrong += p * scratch.weight[w, 1]
            add_way(
                own,
                p,
                a,
                b,
                scratch.shares[w],
                signs.sold[i, g, t],
                signs.beside[i, g, t],
                signs.stray,
            )
            for c in range(a, min(b + 1, classes) if can_rise(signs, i, g, t) else a):
                counts[c, 0] += p * (c < b)
                counts[c, 1] += p
    for plane in range(MEAN + 1):
        for c in range(1, classes):
            own[plane, c] += own[plane, c - 1]
    return wrong


@lean_part
def _move(flow: Floats, chance: Floats, jump: float) -> None:
    """From `flow[0]`, the chances at the last period's end, to `flow[3]`, those at the next start.

    `flow[1]` is what has risen to each state, and `flow[2]` what may yet fall from it.
    """
    top, rising, falling = flow.shape[1] - 1, 0.0, 0.0
    for c in range(top + 1):
        up = chance[RISE, c] if c < top else 0.0
        flow[1, c], flow[2, c], flow[3, c] = rising, flow[0, c] * (1 - up), rising * (1 - up)
        rising = (flow[0, c] + rising) * up
    for c in range(top, -1, -1):
        flow[2, c] += falling
        falling = flow[2, c] * chance[FALL, c - 1] if c else 0.0
        flow[3, c] = (1 - jump) * (flow[3, c] + flow[2, c] - falling) + jump / (top + 1)


@lean_part
def _move_back(flow: Floats, chance: Floats, jump: float, work: Floats, counts: Floats) -> float:
    """The transpose, from `work[1]` to `work[0]`. It counts the steps, and returns the jumps."""
    closing, opening, if_falling = work[0], work[1], work[2]
    top, jumped, if_rising = flow.shape[1] - 1, 0.0, 0.0
    for c in range(top + 1):
        jumped += jump * opening[c] / (top + 1)
        opening[c] *= 1 - jump
        if_falling[c] = opening[c]
        if c:
            down = chance[FALL, c - 1]
            if_falling[c] += down * (if_falling[c - 1] - opening[c])
            counts[FALL, c - 1, 0] = flow[2, c] * down * if_falling[c - 1]
            counts[FALL, c - 1, 1] = flow[2, c] * if_falling[c]
    for c in range(top, -1, -1):
        up = chance[RISE, c] if c < top else 0.0
        onward = up * if_rising
        closing[c], if_rising = onward + (1 - up) * if_falling[c], onward + (1 - up) * opening[c]
        if c < top:
            counts[RISE, c, 0] = (flow[0, c] + flow[1, c]) * onward
            counts[RISE, c, 1] = flow[0, c] * closing[c] + flow[1, c] * if_rising
        closing[c] += jumped
    return jumped
