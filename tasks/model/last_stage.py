"""The last interval, where sibling leaves share one level, folded into linear pieces."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, Sparse
from yieldtree.tasks.domain.matrices import entries
from yieldtree.tasks.domain.tree import Tree


@dataclass(frozen=True, eq=False)
class LastStage:
    """E entries, one per leaf and product with demand or cancellations, in groups of siblings.

    A group's level lets each sibling's inventory change by at most `floor` plus the sum of the
    group's pieces. Entries rise in net demand within a group, and each rise is a piece.
    """

    leaf: Ints  # (E,)
    product: Ints  # (E,)
    group: Ints  # (E,) one number per (parent, product), never falling
    net_demand: Floats  # (E,) demand less cancellations
    cancellations: Floats  # (E,)
    floor: Floats  # (E,) the group's change if nothing is sold: 0 unless all siblings cancel
    is_piece: Bools  # (E,)
    piece_end: Ints  # (pieces,) the leaf that stands for the siblings
    piece_seats: Floats  # (pieces,)
    piece_probability: Floats  # (pieces,) of the siblings whose demand fills the piece

    @property
    def piece_product(self) -> Ints:
        return self.product[self.is_piece]

    def bookings(self, pieces: Floats) -> Floats:
        """(E,) what each leaf sells when the pieces take these values."""
        allowed = np.bincount(self.group[self.is_piece], pieces, minlength=len(self.group))
        change = np.minimum(self.net_demand, self.floor + allowed[self.group])
        return change + self.cancellations

    def floors(self, tree: Tree) -> Sparse:
        """(nodes at T - 1, P) each group's floor."""
        deciders = tree.at(tree.stages - 1)
        first = np.unique(self.group, return_index=True)[1]
        place = (tree.parent[self.leaf[first]] - deciders.start, self.product[first])
        return sparse.csr_array(
            (self.floor[first], place), shape=(deciders.stop - deciders.start, tree.products)
        )


def fold_last_stage(tree: Tree, ends: Ints) -> LastStage:
    """`ends` holds one child of each node at T - 1."""
    leaves = tree.at(tree.stages)
    # The imaginary part carries the counts through one sparse sum.
    both = tree.demand if tree.cancellations is None else tree.demand + 1j * tree.cancellations
    leaf, product, counts = entries(both, leaves)
    end = ends[tree.parent[leaf] - tree.at(tree.stages - 1).start]
    net_demand = 1.0 * counts.real - counts.imag
    order = np.lexsort((net_demand, end * tree.products + product))
    leaf, end, product = leaf[order], end[order], product[order]
    net_demand, cancellations = net_demand[order], 1.0 * counts.imag[order]

    opens = np.ones(len(leaf), dtype=bool)
    opens[1:] = (end[1:] != end[:-1]) | (product[1:] != product[:-1])
    group, first = np.cumsum(opens) - 1, np.flatnonzero(opens)
    size = np.bincount(group)
    all_siblings = size == np.bincount(tree.parent[leaves])[tree.parent[leaf[first]]]
    floor = np.where(all_siblings, -np.minimum.reduceat(cancellations, first), 0.0)[group]

    top = np.maximum(net_demand, floor)
    seats = top - np.where(opens, floor, top[np.arange(len(top)) - 1])
    from_here = np.append(np.cumsum(tree.probability[leaf][::-1])[::-1], 0.0)
    probability = from_here[:-1] - from_here[(first + size)[group]]
    is_piece = seats > 0
    return LastStage(
        leaf=leaf,
        product=product,
        group=group,
        net_demand=net_demand,
        cancellations=cancellations,
        floor=floor,
        is_piece=is_piece,
        piece_end=end[is_piece],
        piece_seats=seats[is_piece],
        piece_probability=probability[is_piece],
    )
