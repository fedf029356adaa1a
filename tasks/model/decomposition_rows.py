"""The capacity rows (13) as sums along the tree, without their matrix.

The matrix repeats a variable for every end below its node. Here a variable is stored once:
seats are summed down the tree and prices up it. Nodes between two branchings share one block.
"""

from typing import NamedTuple, Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.compiling import compiled, compiled_part
from yieldtree.tasks.domain.matrices import by_column
from yieldtree.tasks.model.compact import CompactForm


class CapacityRows(NamedTuple):
    """V variables with E entries in B blocks, for L ends and K limits."""

    variable: Ints  # (E,)
    cell: Ints  # (E,) block * K + limit
    seats: Floats  # (E,) taken at departure by one booking
    parent: Ints  # (B,) an earlier block; block 0 is the root's
    end_block: Ints  # (L,)
    variables: int
    limits: int

    @classmethod
    def of(cls, form: CompactForm) -> Self:
        tree, load = form.problem.tree, form.problem.limits.load
        block, parent = _blocks(tree.parent, form.ends)
        limits = int(load.shape[0])
        variable, cell, seats = _entries(
            block[form.node] * limits,
            form.product.astype(np.int64),
            form.survival,
            *by_column(load),
        )
        return cls(variable, cell, seats, parent, block[form.ends], len(form.node), limits)


@compiled
def seats_taken(rows: CapacityRows, x: Floats) -> Floats:
    """(L, K) the left-hand sides at a plan x."""
    cells = np.zeros(len(rows.parent) * rows.limits)
    for entry in range(len(rows.cell)):
        cells[rows.cell[entry]] += rows.seats[entry] * x[rows.variable[entry]]
    taken = cells.reshape(len(rows.parent), rows.limits)
    for block in range(1, len(rows.parent)):
        for limit in range(rows.limits):
            taken[block, limit] += taken[rows.parent[block], limit]
    at_ends = np.empty((len(rows.end_block), rows.limits))
    for end, block in enumerate(rows.end_block):
        for limit in range(rows.limits):
            at_ends[end, limit] = taken[block, limit]
    return at_ends


@compiled
def seat_costs(rows: CapacityRows, duals: Floats, cost: Floats) -> Floats:
    """Fill and return (V,) `cost`: what each variable's seats cost at (L, K) duals."""
    below = _at_ends(rows, duals, 0.0)
    for block in range(len(rows.parent) - 1, 0, -1):
        for limit in range(rows.limits):
            below[rows.parent[block], limit] += below[block, limit]
    cells = below.ravel()
    cost.fill(0.0)
    for entry in range(len(rows.cell)):
        cost[rows.variable[entry]] += rows.seats[entry] * cells[rows.cell[entry]]
    return cost


@compiled
def least_share(rows: CapacityRows, share: Floats) -> Floats:
    """(V,) the least of (L, K) shares, none above 1, over the rows that each variable is in."""
    below = _at_ends(rows, share, 1.0)
    for block in range(len(rows.parent) - 1, 0, -1):
        above = rows.parent[block]
        for limit in range(rows.limits):
            below[above, limit] = min(below[above, limit], below[block, limit])
    cells = below.ravel()
    least = np.ones(rows.variables)
    for entry in range(len(rows.cell)):
        least[rows.variable[entry]] = min(least[rows.variable[entry]], cells[rows.cell[entry]])
    return least


@compiled_part
def _at_ends(rows: CapacityRows, values: Floats, elsewhere: float) -> Floats:
    by_block = np.full((len(rows.parent), rows.limits), elsewhere)
    for end, block in enumerate(rows.end_block):
        for limit in range(rows.limits):
            by_block[block, limit] = values[end, limit]
    return by_block


@compiled
def _blocks(parent: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Each node's block, and each block's parent. A block's nodes have the same ends below."""
    ends_below = np.zeros(len(parent), dtype=np.int64)
    for end in ends:
        ends_below[end] = 1
    for node in range(len(parent) - 1, 0, -1):
        ends_below[parent[node]] += ends_below[node]
    block = np.zeros(len(parent), dtype=np.int64)
    block_parent = np.zeros(len(parent), dtype=np.int64)
    blocks = 1
    for node in range(1, len(parent)):
        block[node] = block[parent[node]]
        if 0 < ends_below[node] < ends_below[parent[node]]:
            block_parent[blocks], block[node] = block[node], blocks
            blocks += 1
    return block, block_parent[:blocks]


@compiled
def _entries(
    first_cell: Ints, product: Ints, survival: Floats, start: Ints, limit: Ints, load: Floats
) -> tuple[Ints, Ints, Floats]:
    count = 0
    for each in product:
        count += start[each + 1] - start[each]
    # Unsigned indices spare the loops above a test for negative ones.
    variable, cell = np.empty(count, dtype=np.uint32), np.empty(count, dtype=np.uint32)
    seats = np.empty(count)
    entry = 0
    for number, each in enumerate(product):
        for place in range(start[each], start[each + 1]):
            variable[entry], cell[entry] = number, first_cell[number] + limit[place]
            seats[entry] = load[place] * survival[number]
            entry += 1
    return variable, cell, seats
