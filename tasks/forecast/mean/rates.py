"""Mean demand by day cluster, interval and product.

A cell starts from its class's booking curve. Factor after factor, from the widest to the finest,
then moves it towards its own record, as far as the credibility of that record allows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.credibility import Grouping, shrunk_ratio

_DIFFERENT = 0.25  # least variance between the sizes of clusters, classes or markets
_CLUSTER, _INTERVAL = 0, 1  # axes


@dataclass(frozen=True, eq=False)
class Sales:
    """The seats sold on each cluster's ordinary departures, and their exposure."""

    seats: Floats  # (clusters, T + 1, P)
    exposure: Floats  # (clusters, T + 1, P) departures on which the product was open


class _Factor(NamedTuple):
    """A gamma factor for each group of products, and each place on the axes."""

    products: Grouping
    axes: tuple[int, ...] = ()
    least_variance: float = 0.0


def fit_rates(network: Network, sales: Sales, curves: Floats, dispersion: float) -> Floats:
    """(clusters, T + 1, P) seats requested on a departure, from (T + 1, P) booking `curves`."""
    rate = np.tile(curves, (len(sales.seats), 1, 1))
    return _refined(rate, sales, _factors(network, len(rate)), dispersion)


def adjust_rates(network: Network, sales: Sales, borrowed: Floats, dispersion: float) -> Floats:
    """Rates for a short history: the `borrowed` ones, rescaled to what was sold."""
    sizes = (_Factor(grouping, (), _DIFFERENT) for grouping in Grouping.hierarchy(network))
    return _refined(borrowed.copy(), sales, sizes, dispersion)


def _factors(network: Network, clusters: int) -> Iterator[_Factor]:
    whole, classes = Grouping(0 * network.market), Grouping(network.classes[1])
    markets, products = Grouping(network.market), Grouping(np.arange(network.products))
    lengths = Grouping(np.unique(network.seats, return_inverse=True)[1])
    finer = [markets, products] if markets.groups > 1 else []

    yield _Factor(whole, (_CLUSTER,), _DIFFERENT)
    if finer:
        yield from (_Factor(each, (), _DIFFERENT) for each in (lengths, markets, classes))
        yield _Factor(products)
    yield from (_Factor(each, (_INTERVAL,)) for each in (whole, classes, *finer))
    if clusters > 1:
        yield from (_Factor(each, (_CLUSTER,)) for each in (classes, *finer))
        yield from (_Factor(each, (_CLUSTER, _INTERVAL)) for each in (whole, classes))


def _refined(rate: Floats, sales: Sales, factors: Iterator[_Factor], dispersion: float) -> Floats:
    for products, axes, least_variance in factors:
        summed = tuple({_CLUSTER, _INTERVAL} - set(axes))
        sold, due = (
            products.total(seats.sum(axis=summed, keepdims=True))
            for seats in (sales.seats, sales.exposure * rate)
        )
        rate *= products.spread(shrunk_ratio(sold, due, dispersion, least_variance))
    return rate
