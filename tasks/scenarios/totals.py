"""Sums over the paths of a fan."""

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse, compiled
from yieldtree.tasks.domain.fan import Fan


def path_totals(fan: Fan, weight: Floats, member: Sparse) -> Floats:
    """(S, groups) each path's demand, weighted by (stages, P) and summed by (groups, P)."""
    paths, by_product = fan.demand, member.tocsc()
    totals = np.zeros((fan.scenarios, member.shape[0]))
    links = paths.indptr, paths.indices, by_product.indptr, by_product.indices
    numbers = (each.astype(np.int32, copy=False).view(np.uint32) for each in links)
    amounts = (
        np.asarray(each, np.float64).ravel() for each in (paths.data, by_product.data, weight)
    )
    _add_up(totals, tuple(numbers), tuple(amounts))
    return totals


@compiled
def _add_up(totals: Floats, numbers: tuple[Ints, ...], amounts: tuple[Floats, ...]) -> None:
    (cells, column, links, group), (seats, share, weight) = numbers, amounts
    products = np.uint32(len(links) - 1)
    for path in range(len(totals)):
        for cell in range(cells[path], cells[path + 1]):
            product, weighted = column[cell] % products, seats[cell] * weight[column[cell]]
            for link in range(links[product], links[product + np.uint32(1)]):
                totals[path, group[link]] += weighted * share[link]
