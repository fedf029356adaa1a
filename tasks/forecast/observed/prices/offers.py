"""From the gates' paths of prices to what each ladder had on offer.

Each gate is followed given the others as they stand, so a few sweeps settle which of a journey's
legs made it dear.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints
from yieldtree.tasks.domain.compiling import lean, lean_part
from yieldtree.tasks.forecast.observed.prices.chain import follow_prices
from yieldtree.tasks.forecast.observed.prices.evidence import Evidence, Links, Tickets
from yieldtree.tasks.forecast.observed.prices.rule import PriceRule, Steps, bands_crossed
from yieldtree.tasks.forecast.observed.prices.ways import (
    CHEAPEST,
    END,
    MEAN,
    START,
    STRAY,
    Scratch,
    Signs,
)

_DAMPING = 0.4  # without it, two legs would take turns to explain a dear ticket
_TINY = 1e-6  # keeps a chance above 0, so that it can be divided out again
_RARE = 2.0**-9  # a price step is not counted if its chance of being possible is lower


class Rates(NamedTuple):
    """Seats a day: `rate[segment, period, cheapest open class, class] x level x pace`."""

    rate: Floats  # (segments, N, K, K)
    segment: Ints  # (n, L)
    period: Ints  # (L, N) as counted from the journey's own date
    level: Floats  # (n, L)
    pace: Floats  # (n, N)
    dispersion: float  # seats that count as one independent sale
    stray: float  # how a class sells while it is closed, over while it is the cheapest open


class Offers(NamedTuple):
    is_open: Floats  # (n, L, N, K) the share of each period in which a class is not priced out
    cheapest: Floats  # for each ticket, the chance that its class was the cheapest open
    stray: Floats  # and that it was closed


@dataclass(eq=False)
class PricePaths:
    evidence: Evidence
    _posterior: Floats | None = None  # (n + 1, G, N, 5, K); the last row stands for other dates

    def sweep(self, rates: Rates, rule: PriceRule, count: bool) -> tuple[Offers, Steps, Floats]:
        """With what `PriceRule.refitted` takes. The steps are listed only if they `count`."""
        evidence, gates = self.evidence, self.evidence.gates
        dates, _, periods, classes = evidence.allowed.shape
        cells = dates, len(gates), periods
        before = self._posterior
        if before is None:
            before = np.zeros((dates + 1, *cells[1:], 5, classes), np.float32)
            before[:, :, :, : MEAN + 1] = 1
        signs = Signs(
            np.zeros(cells),
            np.zeros((*cells, classes + 1)),
            np.zeros((*cells, classes)),
            np.zeros((*cells, classes)),
            np.ones((*cells, classes)),
            np.zeros((*cells, classes)),
            np.zeros(cells),
            rates.stray,
        )
        shown = gates.links, gates.near(evidence.dates), evidence.tickets
        _gather(
            *shown,
            evidence.days,
            evidence.is_resolved,
            evidence.allowed,
            evidence.sales,
            rates,
            before,
            rates.rate.sum(axis=3),
            np.zeros((10, classes + 1)),
            signs,
        )
        after = before.copy() if gates.are_combined else before
        steps = np.zeros((dates if count else 1, *cells[1:], 3, classes, 2), np.float32)
        given, surprises = (evidence.record, evidence.load, rule.hazards), np.zeros(4)
        follow_prices(signs, *given, Scratch.of(periods, classes), after, steps, surprises)
        if gates.are_combined:
            after[-1] = after[:-1].mean(axis=0)
            self._posterior = (
                after if self._posterior is None else after + _DAMPING * (before - after)
            )
        tickets = len(evidence.tickets.column)
        offers = Offers(np.zeros(evidence.allowed.shape, np.float32), *np.zeros((2, tickets)))
        _offers(*shown, evidence.days, after, np.empty((4, classes)), offers)
        return offers, _listed(steps[: dates * count], evidence.load), surprises


def _listed(steps: Floats, load: Ints) -> Steps:
    found = Steps(
        *np.empty((5, size := np.count_nonzero(steps[..., 1] > _RARE)), np.int16),
        *np.empty((2, size), np.float32),
    )
    _list(steps, load, found)
    return found


@lean
def _list(steps: Floats, load: Ints, found: Steps) -> None:
    n = 0
    for i, g, t, kind, c in np.ndindex(steps.shape[:5]):
        if steps[i, g, t, kind, c, 1] > _RARE:
            found.kind[n], found.period[n], found.column[n] = kind, t, c
            found.low[n], found.high[n] = bands_crossed(load[i, g], kind, t)
            found.taken[n], found.possible[n] = (
                steps[i, g, t, kind, c, 0],
                steps[i, g, t, kind, c, 1],
            )
            n += 1


@lean_part
def _include(joint: Floats, own: Floats, sign: int, into: Floats) -> None:
    """Add a gate to those of a journey, or with `sign` -1 take it out.

    A class is open on a journey if it is on all its gates. The rows hold that chance at a period's
    start and end, and the sums that tell when within the period it closes.
    """
    for c in range(joint.shape[1]):
        start, end = own[START, c] + _TINY, own[END, c] + _TINY
        into[0, c] = joint[0, c] * start if sign > 0 else joint[0, c] / start
        into[1, c] = joint[1, c] * end if sign > 0 else joint[1, c] / end
        into[2, c] = joint[2, c] + sign * (own[MEAN, c] - own[END, c])
        into[3, c] = joint[3, c] + sign * (own[START, c] - own[END, c])


@lean_part
def _journey(
    links: Links, near: Ints, posterior: Floats, ladder: int, t: int, joint: Floats
) -> None:
    joint[:2] = 1.0
    joint[2:] = 0.0
    for e in range(links.starts[ladder], links.starts[ladder + 1]):
        shift = links.shift[e]
        _include(joint, posterior[near[shift], links.gate[e], links.period[shift, t]], 1, joint)


@lean_part
def _open_share(joint: Floats, is_open: Floats) -> None:
    share = 0.0
    for c in range(len(is_open)):
        until = min(max(joint[2, c] / (joint[3, c] + _TINY), 0.0), 1.0)
        share = max(share, min(joint[1, c] + (joint[0, c] - joint[1, c]) * until, 1.0))
        is_open[c] = share


@lean
def _gather(
    links: Links,
    near: Ints,
    tickets: Tickets,
    days: Floats,
    is_resolved: Bools,
    allowed: Bools,
    sales: Floats,
    rates: Rates,
    posterior: Floats,
    all_classes: Floats,
    work: Floats,
    signs: Signs,
) -> None:
    """Fill in `signs`: each journey's rates and tickets, as each of its gates sees them."""
    dates, ladders, periods, classes = allowed.shape
    joint, rest, total, others = work[:4, :-1], work[4:8, :-1], work[8], work[9, :-1]
    for i in range(dates):
        for ladder in range(ladders):
            segment, end = rates.segment[i, ladder], tickets.starts[i * ladders + ladder]
            has_others = links.starts[ladder + 1] - links.starts[ladder] > 1
            for t in range(periods):
                start, own = end, rates.period[ladder, t]
                while end < tickets.starts[i * ladders + ladder + 1] and tickets.first[end] == t:
                    end += 1
                scale = days[i, t] * rates.level[i, ladder] * rates.pace[i, t] / rates.dispersion
                if not is_resolved[i, t]:  # no ticket is then no sign of a dear price
                    scale *= 1e-9
                for c in range(classes - 1, -1, -1):
                    sells = allowed[i, ladder, t, c]
                    total[c] = scale * all_classes[segment, own, c] if sells else total[c + 1]
                if not total[0]:
                    continue
                if has_others:
                    _journey(links, near[i], posterior, ladder, t, joint)
                for e in range(links.starts[ladder], links.starts[ladder + 1]):
                    g, dearer = links.gate[e], 0.0
                    if links.shift[e] != len(links.period) // 2:
                        continue
                    others[:] = 1.0
                    if has_others:
                        _include(joint, posterior[i, g, t], -1, rest)
                        _open_share(rest, others)
                    signs.seen[i, g, t] = days[i, t]
                    for c in range(classes - 1, -1, -1):
                        signs.due[i, g, t, c] += others[c] * total[c] + dearer
                        dearer += (others[c] - (others[c - 1] if c else 0.0)) * total[c]
                    for n in range(start, end):
                        if tickets.last[n] == t and allowed[i, ladder, t, tickets.column[n]]:
                            rate, sells = rates.rate[segment, own], allowed[i, ladder, t]
                            _add_ticket(signs, i, g, t, tickets, n, rate, sells, others)
        for g in range(signs.sold.shape[1]):
            for t in range(periods):
                seats = 0.0
                for j in range(classes):
                    if signs.sold[i, g, t, j]:
                        seats += signs.sold[i, g, t, j]
                        signs.beside[i, g, t, j] /= signs.sold[i, g, t, j]
                        signs.sold[i, g, t, j] /= rates.dispersion
                signs.own_share[i, g, t] = min(seats / sales[i, g, t], 1) if sales[i, g, t] else -1


@lean_part
def _add_ticket(
    signs: Signs,
    i: int,
    g: int,
    t: int,
    tickets: Tickets,
    n: int,
    rate: Floats,
    allowed: Bools,
    others: Floats,
) -> None:
    """Its class sells beside a cheaper one to loyal customers, or if another gate makes it dear."""
    j, weight, moment = tickets.column[n], tickets.weight[n], tickets.moment[n]
    signs.sold[i, g, t, j] += weight
    signs.first[i, g, t, j] = min(signs.first[i, g, t, j], moment)
    if math.isnan(moment) or moment > signs.last[i, g, t, j]:
        signs.last[i, g, t, j] = moment
    if j and allowed[j - 1]:
        cheaper_elsewhere = (others[j - 1] + 1e-30) / (others[j] + 1e-30)
        beside = 1 - cheaper_elsewhere * (1 - rate[j - 1, j] / rate[j, j])
        signs.beside[i, g, t, j] += weight * math.log(min(max(beside, 1e-4), 1.0))


@lean
def _offers(
    links: Links,
    near: Ints,
    tickets: Tickets,
    days: Floats,
    posterior: Floats,
    joint: Floats,
    offers: Offers,
) -> None:
    dates, ladders, periods, _ = offers.is_open.shape
    for i in range(dates):
        for ladder in range(ladders):
            for t in range(periods):
                if days[i, t]:
                    _journey(links, near[i], posterior, ladder, t, joint)
                    _open_share(joint, offers.is_open[i, ladder, t])
            cell = i * ladders + ladder
            for n in range(tickets.starts[cell], tickets.starts[cell + 1]):
                beside = in_order = 1.0
                for e in range(links.starts[ladder], links.starts[ladder + 1]):
                    shift = links.shift[e]
                    own = posterior[
                        near[i, shift], links.gate[e], links.period[shift, tickets.first[n]]
                    ]
                    beside *= 1 - own[CHEAPEST, tickets.column[n]]
                    in_order *= 1 - own[STRAY, tickets.column[n]]
                offers.cheapest[n], offers.stray[n] = min(1 - beside, in_order), 1 - in_order
