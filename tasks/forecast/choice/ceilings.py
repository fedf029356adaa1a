"""Bookings restated as independent demand.

A customer's *ceiling* is the dearest class that she would buy. Sorted by their ceilings, a family's
customers are independent demand: those whose ceiling is class k buy if, and only if, k or a cheaper
class is open. The rest of the forecast works on them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse
from yieldtree.tasks.domain.history import Closures, History
from yieldtree.tasks.domain.matrices import entry_rows, stacked, with_values
from yieldtree.tasks.domain.sell_up import SellUp


def by_ceiling(
    history: History, chain: Callable[[int], SellUp], step: Ints, random: np.random.Generator
) -> History:
    """With each family booking moved to a draw of its buyer's ceiling. A group moves as one.

    Each date and ladder follows the `chain` of its (D, L) `step` of price.
    """

    def moved(seats: Sparse, one_by_one: bool) -> Sparse:
        ladder = chain(0).places(products)[0][seats.indices % products]
        whole = np.floor(seats.data).astype(np.int64) if one_by_one else 1
        entry = np.repeat(np.arange(seats.nnz), whole * (ladder >= 0))
        row, ladder, column = entry_rows(seats)[entry], ladder[entry], seats.indices[entry]
        interval, product = np.divmod(column, products)
        ceiling = product.copy()
        for each in np.unique(step[row, ladder]).tolist():
            own, sell_up = step[row, ladder] == each, chain(each)
            rung = sell_up.places(products)[1][product[own]]
            tried = climb(sell_up, interval[own], ladder[own], rung, random)
            ceiling[own] = sell_up.ladders[ladder[own], -1 - tried[:, ::-1].argmax(axis=1)]
        size = np.ones(len(entry)) if one_by_one else seats.data[entry]
        cells = np.tile(row, 2), np.append(column - product + ceiling, column)
        return sparse.csr_array((np.append(size, -size), cells), shape=seats.shape)

    products, bookings, groups = history.no_shows.shape[1], history.bookings, history.groups
    if groups is None or not groups.nnz:
        return replace(history, bookings=bookings + moved(bookings, True))
    shift = moved(groups, False)
    bookings = bookings + shift + moved(bookings - groups, True)
    return replace(history, bookings=bookings, groups=groups + shift)


def rescaled(seats: Sparse, factor: Callable[[int], Floats], step: Ints, ladder: Ints) -> Sparse:
    """`seats`, shaped like `History.bookings`, times the (T + 1, P) `factor` of their `step`.

    `ladder` (P,) is -1 outside the families.
    """
    if not step.any():
        return seats
    own, values = step[entry_rows(seats), ladder[seats.indices % len(ladder)]], 1.0 * seats.data
    for each in np.unique(own).tolist():
        values[own == each] *= factor(each).ravel()[seats.indices[own == each]]
    return with_values(seats, values)


def without(closures: Closures, products: Ints, dates: Bools) -> Closures:
    """The closures, less those of these products on these (D,) dates."""
    scopes, own = closures.scopes, dates[closures.departure]
    rest = with_values(scopes, scopes.data * ~np.isin(scopes.indices, products)).copy()
    rest.eliminate_zeros()
    scope, scopes = closures.scope + own * scopes.shape[0], stacked(scopes, rest)
    kept = np.diff(scopes.indptr)[scope] > 0
    days = closures.first_day[kept], closures.last_day[kept]
    return Closures(closures.departure[kept], scope[kept], *days, scopes)


def drawn(due: Floats, dispersion: float, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Draw Poisson parties of geometric size: their flat indices in `due`, and their seats."""
    size, total = (dispersion + 1) / 2, np.cumsum(due, dtype=np.float64)
    points = np.sort(random.uniform(0, total[-1], random.poisson(total[-1] / size)))
    return total.searchsorted(points), 1.0 * random.geometric(1 / size, len(points))


def climb(
    sell_up: SellUp, interval: Ints, ladder: Ints, rung: Ints, random: np.random.Generator
) -> Floats:
    """(n, K) true for the classes that customers who want `rung` would try, one after another."""
    tried = np.zeros((len(rung), sell_up.ladders.shape[1]), dtype=bool)
    tried[np.arange(len(rung)), rung] = True
    for k in range(tried.shape[1] - 1):
        here = np.flatnonzero(tried[:, k])
        chances = sell_up.moves[interval[here], ladder[here], k].cumsum(axis=1)
        step = (chances <= random.random((len(here), 1))).sum(axis=1)
        tried[here[step < tried.shape[1]], step[step < tried.shape[1]]] = True
    return tried
