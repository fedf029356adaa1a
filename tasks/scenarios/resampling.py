"""From resampled paths to a fan with the forecast's mean."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Sparse, ratio
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.network import Network

_MOST_MATCHING = 3.0  # factor by which a mean or a path may be moved
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Paths:
    """n paths at the cluster's usual level, with columns as in a `Fan`."""

    demand: Sparse
    cancellations: Sparse  # empty unless cancellations are counts
    weight: Floats  # (n,)
    volume: Floats  # (n,) what each should add up to in the season at hand

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(
            sparse.vstack([part.demand for part in parts], format="csr"),
            sparse.vstack([part.cancellations for part in parts], format="csr"),
            np.concatenate([part.weight for part in parts]),
            np.concatenate([part.volume for part in parts]),
        )


def make_fan(network: Network, paths: Paths, rate: Floats, season: Floats, counts: bool) -> Fan:
    """Move the paths' mean to rate x season, both (stages, P), and merge duplicates.

    A path brought from another season has little of what sells now, and scaling that up would
    magnify its noise. So paths are also held to their volume in the season at hand.
    """
    probability, size = paths.weight / paths.weight.sum(), np.ones(len(paths.weight))
    volume = paths.volume * ratio((rate * season).sum(), probability @ paths.volume)

    def matching() -> Floats:
        mean = paths.demand.T @ (probability * size)
        return _matching(network, mean.reshape(rate.shape), rate)

    factor = matching()
    for _ in range(_ROUNDS if np.ptp(season) > 1e-9 else 0):
        size = _towards(volume, paths.demand @ (factor * season).ravel())
        factor = matching()

    tables = paths.demand, paths.cancellations
    # Find duplicate paths by a random projection, which different paths do not share.
    marks = np.random.default_rng(0).random(rate.size)
    key = np.column_stack([size, *(table @ marks for table in tables)])
    _, first, copy = np.unique(key, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(first)
    factor = (factor * season).ravel()
    for table in tables:
        table.data *= factor[table.indices]
        table.data *= np.repeat(size, np.diff(table.indptr))
    demand, cancellations = (t[first[order]] if len(first) < len(size) else t for t in tables)
    merged = np.bincount(copy.ravel(), probability)[order]
    return Fan(merged, demand, len(rate), cancellations if counts else None)


def _towards(wanted: Floats, found: Floats) -> Floats:
    """The factor from `found` to `wanted`, clipped so that a thin sample is not blown up."""
    return np.clip(ratio(wanted, found), 1 / _MOST_MATCHING, _MOST_MATCHING)


def _matching(network: Network, mean: Floats, rate: Floats) -> Floats:
    """(stages, P) factors that bring a mean to the rate by leg, and near it elsewhere."""
    product, stage = np.ones(network.products), np.ones(len(rate))
    by_stage, by_product = rate.sum(axis=1), rate.sum(axis=0)
    for _ in range(2):
        stage = _towards(by_stage, mean @ product)
        product = _towards(by_product, stage @ mean)
    uses, used_by, found = network.uses, network.uses.T, stage @ mean
    wanted, legs = uses @ by_product, np.bincount(uses.indices, minlength=network.products)
    for _ in range(_ROUNDS):
        product *= np.exp(used_by @ np.log(_towards(wanted, uses @ (found * product))) / legs)
    return np.outer(stage, product)
