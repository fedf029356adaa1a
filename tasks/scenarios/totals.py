"""Sums over the paths of a fan."""

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.matrices import by_column


def path_totals(fan: Fan, weight: Floats, member: Sparse) -> Floats:
    """(S, groups) each path's demand, weighted by (stages, P) and summed by (groups, P)."""
    paths = fan.demand if fan.demand.has_sorted_indices else fan.demand.sorted_indices()
    starts, group, share = by_column(member)
    totals = np.zeros((fan.scenarios, member.shape[0]))
    links = paths.indptr, paths.indices, starts, group
    numbers = (each.astype(np.int32, copy=False).view(np.uint32) for each in links)
    amounts = (np.asarray(each, np.float64).ravel() for each in (paths.data, share, weight))
    _add_up(totals, tuple(numbers), tuple(amounts))
    return totals


@compiled
def _add_up(totals: Floats, numbers: tuple[Ints, ...], amounts: tuple[Floats, ...]) -> None:
    """Stage by stage, so that its weights stay in the processor's cache."""
    (cells, column, links, group), (seats, share, weight) = numbers, amounts
    products, reached = len(links) - 1, cells[:-1].copy()
    for first in range(0, len(weight), products):
        for path in range(len(totals)):
            cell, end, own = reached[path], cells[path + 1], totals[path]
            while cell < end and column[cell] < first + products:
                product = np.uint32(column[cell] - first)
                weighted = seats[cell] * weight[column[cell]]
                for link in range(links[product], links[product + np.uint32(1)]):
                    own[group[link]] += weighted * share[link]
                cell = np.uint32(cell + 1)
            reached[path] = cell


def lumped_paths(fan: Fan, paths: Ints, weight: Floats, stage: Ints, lump: Ints) -> Floats:
    """(paths, lumps * P) the demand of some paths, summed over groups of periods (lumps).

    Each period takes its `stage`'s demand at a (periods, P) `weight`, and adds it to its `lump`.
    """
    totals, chosen = np.zeros((len(paths), lump[-1] + 1, fan.products)), fan.demand
    first = np.searchsorted(stage, np.arange(fan.stages + 1))
    starts, column = (each.astype(np.int32, copy=False) for each in (chosen.indptr, chosen.indices))
    _lump(totals, paths, starts, column, np.asarray(chosen.data, np.float64), weight, first, lump)
    return totals.reshape(len(paths), -1)


@compiled
def _lump(
    totals: Floats,
    paths: Ints,
    starts: Ints,
    column: Ints,
    seats: Floats,
    weight: Floats,
    first: Ints,
    lump: Ints,
) -> None:
    for row, path in enumerate(paths):
        for cell in range(starts[path], starts[path + 1]):
            stage, product = divmod(np.uint32(column[cell]), np.uint32(weight.shape[1]))
            for period in range(first[stage], first[stage + 1]):
                totals[row, lump[period], product] += seats[cell] * weight[period, product]
