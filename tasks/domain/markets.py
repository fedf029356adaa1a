"""Itineraries that compete: those of one origin and destination, the nearest in time first."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.network import Network

NOON = 720  # minutes: when an itinerary without a time is taken to leave

_NO_MATTER = 30.0  # minutes: departures much closer than this are about equally convenient
_RIVALS = 12  # of an itinerary, at most


@dataclass(frozen=True, eq=False)
class Recapture:
    """Where a product's refused customers go."""

    share: Floats  # (3, P) of them who take another itinerary, with the ends of its 90% interval
    appeal: Sparse  # (P, P) of the same class on each other itinerary, in any unit within a row

    def moves(self, offered: Floats) -> Sparse:
        """(P, P) the share who move to each product, when these are on offer."""
        spread = sparse.diags_array(ratio(self.share[0], self.appeal @ offered, 0.0))
        return sparse.csr_array(spread @ self.appeal @ sparse.diags_array(offered))


def convenience(minutes: Floats) -> Floats:
    """The weight of a departure this many minutes from the wanted time: an inverse square."""
    return (np.abs(minutes) + _NO_MATTER) ** -2.0


def by_itinerary(network: Network, values: Floats) -> Floats:
    """(I,) from (P,) values that are the same for all of an itinerary's products."""
    return values[np.unique(network.itineraries[1], return_index=True)[1]]


def market_numbers(network: Network) -> Ints:
    """(I,) from 0; -1 for an itinerary without a rival."""
    if network.markets is None:
        return np.full(len(network.itineraries[0]), -1)
    names = np.append("", by_itinerary(network, network.markets))
    return np.unique(names, return_inverse=True)[1][1:] - 1


def usual_times(network: Network) -> Floats:
    """(I,) minutes of the day."""
    assert network.departs is not None
    return np.nan_to_num(by_itinerary(network, network.departs), nan=NOON)


def nearness(network: Network) -> Sparse:
    """(I, I) the `convenience` of each itinerary's rivals."""
    market, minute = market_numbers(network), usual_times(network)
    order, parts = np.argsort(market, kind="stable"), []
    for own in np.split(order, np.flatnonzero(np.diff(market[order], prepend=-1)))[1:]:
        near = convenience(minute[own, None] - minute[own]) * (own[:, None] != own)
        row, column = np.nonzero(near >= np.sort(near)[:, -min(_RIVALS, len(own) - 1), None])
        parts.append((near[row, column], own[row], own[column]))
    values, *cells = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, cells), shape=(len(market), len(market)))


def by_product(network: Network, pairs: Sparse) -> Sparse:
    """(P, P) from (I, I): between the products of one class and point of sale."""
    (names, itinerary), entries = network.itineraries, pairs.tocoo()
    code = network.classes[1] * network.products + network.points_of_sale[1]
    kind = np.unique(code, return_inverse=True)[1]
    product = np.full((len(names), kind.max() + 1), -1)
    product[itinerary, kind] = np.arange(network.products)
    own, other = product[entries.row], product[entries.col]
    pair, kind = np.nonzero((own >= 0) & (other >= 0))
    cells = own[pair, kind], other[pair, kind]
    return sparse.csr_array((entries.data[pair], cells), shape=(network.products,) * 2)
