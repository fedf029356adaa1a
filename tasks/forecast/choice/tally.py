"""What was sold, and for how long each class was on offer beside each cheapest one."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Sparse
from yieldtree.tasks.domain.compiling import lean, lean_part
from yieldtree.tasks.forecast.observed.prices.evidence import Evidence, Tickets
from yieldtree.tasks.forecast.observed.prices.offers import Offers, Rates

_NO_TIME = 5e-4  # a share of a period under which a class counts as never the cheapest


class Tally(NamedTuple):
    """Of n dates. Pairs hold the seats sold, and those due at the rates and the prices on offer."""

    by_ladder: Floats  # (2, n, L)
    by_period: Floats  # (2, n, N)
    scatter: Floats  # (4,) sums of y (y - mean) and of y; the stray seats, and those due
    sold: Floats  # (states,) in the order of `ChoiceModel.states`
    time: Floats  # (n, L, N, K) days x level x pace, by the cheapest open class

    def exposure(self, rates: Rates) -> Sparse:
        """(n * L, offers) `time` by the segment, and by the period as the rates count it."""
        dates, ladders, periods, classes = self.time.shape
        date, ladder, period, cheapest = cells = np.nonzero(self.time)
        offer = (
            rates.segment[date, ladder] * periods + rates.period[ladder, period]
        ) * classes + cheapest
        shape = dates * ladders, len(rates.rate) * periods * classes
        return sparse.csr_array((self.time[cells], (date * ladders + ladder, offer)), shape=shape)


def tally(evidence: Evidence, offers: Offers, rates: Rates, straddling: float = 0.0) -> Tally:
    """`straddling` is the chance that the party which fills a class wants more seats at once."""
    dates, ladders, periods, classes = evidence.allowed.shape
    found = Tally(
        np.zeros((2, dates, ladders)),
        np.zeros((2, dates, periods)),
        np.zeros(4),
        np.zeros(len(rates.rate) * periods * classes * (classes + 1) // 2),
        np.zeros(evidence.allowed.shape, np.float32),
    )
    given = evidence.days, evidence.allowed, evidence.tickets, offers, rates
    _tally(*given, rates.rate.sum(axis=3), np.empty(periods), straddling, found)
    return found


@lean
def _tally(
    days: Floats,
    allowed: Bools,
    tickets: Tickets,
    offers: Offers,
    rates: Rates,
    all_classes: Floats,
    mean: Floats,
    straddling: float,
    found: Tally,
) -> None:
    dates, ladders, periods, classes = allowed.shape
    for i in range(dates):
        for ladder in range(ladders):
            segment, time = rates.segment[i, ladder], found.time[i, ladder]
            for t in range(periods):
                own, below = rates.period[ladder, t], 0.0
                mean[t], scale = 0.0, days[i, t] * rates.level[i, ladder] * rates.pace[i, t]
                for c in range(classes):
                    if allowed[i, ladder, t, c]:
                        share, below = (
                            offers.is_open[i, ladder, t, c] - below,
                            offers.is_open[i, ladder, t, c],
                        )
                        time[t, c] = scale * share if share > _NO_TIME else 0.0
                        mean[t] += time[t, c] * all_classes[segment, own, c]
                        found.scatter[3] += scale * (1 - below) * rates.rate[segment, own, c, c]
                found.by_ladder[1, i, ladder] += mean[t]
                found.by_period[1, i, t] += mean[t]

            cell, in_cell = i * ladders + ladder, 0.0
            for n in range(tickets.starts[cell], tickets.starts[cell + 1]):
                seats = _allot(i, ladder, n, days, allowed, tickets, offers, rates, time, found)
                if n == tickets.starts[cell] or tickets.first[n] != tickets.first[n - 1]:
                    in_cell = 0.0
                due = 0.0
                for t in range(tickets.first[n], tickets.last[n] + 1):
                    due += mean[t]
                found.scatter[0] += seats * (2 * in_cell + seats - due)
                found.scatter[1] += seats
                found.by_ladder[0, i, ladder] += seats
                in_cell += seats
            if straddling:
                _rejoin_parties(i, ladder, tickets, offers, rates, straddling, found)


@lean_part
def _rejoin_parties(
    i: int,
    ladder: int,
    tickets: Tickets,
    offers: Offers,
    rates: Rates,
    straddling: float,
    found: Tally,
) -> None:
    """Count the rest of a party that straddles a step at the price that the party came at.

    Taken for a customer of its own, it would seem to have bought the dearer class without a wait.
    """
    cell, segment, came_at = i * len(rates.period) + ladder, rates.segment[i, ladder], 0
    start, end = tickets.starts[cell], tickets.starts[cell + 1]
    for n in range(start, end):
        t, j, time = tickets.first[n], tickets.column[n], found.time[i, ladder, tickets.first[n]]
        if n == start or tickets.first[n - 1] != t or tickets.column[n - 1] == j:
            came_at = j
            continue
        own, before, rows = rates.period[ladder, t], tickets.column[n - 1], 1
        while n + rows < end and tickets.first[n + rows] == t and tickets.column[n + rows] == j:
            rows += 1
        rate, chance = rates.rate[segment, own], 0.0
        if tickets.last[n] == t and time[j] and time[came_at]:
            prior = straddling * offers.cheapest[n - 1] * min(rate[j, j] / rate[before, before], 1)
            others = time[j] * rate[j, j] / tickets.weight[n]
            chance = prior * rows / (prior * rows + (1 - prior) * others)
            seats = chance * offers.cheapest[n] * tickets.weight[n]
            found.sold[_state(rates, segment, own, j, j)] -= seats
            found.sold[_state(rates, segment, own, came_at, came_at)] += seats
        if chance < 0.5:
            came_at = j


@lean_part
def _state(rates: Rates, segment: int, period: int, c: int, j: int) -> int:
    _, periods, classes, _ = rates.rate.shape
    pair = c * classes - c * (c + 1) // 2 + j
    return int((segment * periods + period) * (classes * (classes + 1) // 2) + pair)


@lean_part
def _allot(
    i: int,
    ladder: int,
    n: int,
    days: Floats,
    allowed: Bools,
    tickets: Tickets,
    offers: Offers,
    rates: Rates,
    time: Floats,
    found: Tally,
) -> float:
    """Share a ticket among the periods and prices at which it may have sold; its seats, if any."""
    j, segment, span = (
        tickets.column[n],
        rates.segment[i, ladder],
        range(tickets.first[n], tickets.last[n] + 1),
    )
    alone = beside = stray = 0.0
    for t in span:
        if allowed[i, ladder, t, j]:
            rate = rates.rate[segment, rates.period[ladder, t]]
            alone += time[t, j] * rate[j, j]
            for c in range(j):
                beside += time[t, c] * rate[c, j]
            closed = days[i, t] * (1 - offers.is_open[i, ladder, t, j])
            stray += rates.stray * closed * rates.level[i, ladder] * rate[j, j]
    if not alone + beside + stray:
        return 0.0
    if len(span) == 1:  # the path has been weighed with this ticket already
        kept, as_cheapest = 1 - offers.stray[n], offers.cheapest[n]
    else:
        kept, as_cheapest = (
            (alone + beside) / (alone + beside + stray),
            alone / (alone + beside + stray),
        )
    kept *= alone + beside > 0
    as_cheapest = 0.0 if not alone else as_cheapest if beside else kept
    for t in span:
        own = rates.period[ladder, t]
        for c in range(j + 1 if allowed[i, ladder, t, j] else 0):
            if time[t, c]:
                part = as_cheapest / alone if c == j else (kept - as_cheapest) / beside
                seats = tickets.weight[n] * part * time[t, c] * rates.rate[segment, own, c, j]
                found.by_period[0, i, t] += seats
                found.sold[_state(rates, segment, own, c, j)] += seats
    found.scatter[2] += tickets.weight[n] * (1 - kept)
    return float(tickets.weight[n] * kept)
