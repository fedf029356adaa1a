"""Poisson regression on factors whose logs have Gaussian priors, with learnt variances.

    log (mean / due) = sum over the factors of design x effects,   effects ~ N(0, sum of s_k K_k).

Fisher scoring finds the mode. Between its steps, MacKay's update sets each variance s_k to its
effects' sum of squares over their effective degrees of freedom.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, sparse

from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse

_STEPS = 7  # of Fisher scoring; a third as many from a warm start
_LONGEST_STEP = 1.5  # in any cell's log
_PRIOR_WEIGHT = 0.5  # degrees of freedom that hold a variance near `Factor.spread` squared


class Factor(NamedTuple):
    """With n effects, and k kernels that add up to their prior covariance."""

    design: Sparse  # (cells, n)
    kernels: Floats  # (k, n, n)
    spread: Floats  # (k,) the kernels' prior standard deviations


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior mode: effects = prior covariance x `weights`. Effects at other points, such
    as future weeks, are their covariance with these x `weights`."""

    factors: Sequence[Factor]
    variances: list[Floats]  # by factor, (k,)
    weights: Floats  # (all effects,)
    mean: Floats  # (cells,)
    response: Floats  # (cells,) the working response of Fisher scoring
    precision: Floats  # (cells,) its working weights
    freedom: float  # the fit's effective degrees of freedom

    @classmethod
    def of(
        cls,
        factors: Sequence[Factor],
        sold: Floats,
        due: Floats,
        dispersion: Floats | float,
        start: Self | None = None,
    ) -> Self:
        """A count's variance is `dispersion` x its mean. `start` is a fit of the same cells."""
        design = sparse.hstack([each.design for each in factors], format="csr")
        variances = start.variances if start else [each.spread**2 for each in factors]
        logs = np.log((sold + 0.5) / (due + 0.5))
        if start:
            logs = design @ (_covariance(factors, variances) @ start.weights)
        for _ in range(_STEPS // 3 if start else _STEPS):
            mean, used = due * np.exp(logs) + 1e-12, variances
            response, precision = logs + sold / mean - 1, mean / dispersion
            covariance = _covariance(factors, used)
            weights, marginal_precision = _solve(design, covariance, response, precision)
            logs += np.clip(design @ (covariance @ weights) - logs, -_LONGEST_STEP, _LONGEST_STEP)
            variances = list(_updated_variances(factors, used, weights, marginal_precision))
        freedom = float(np.vdot(marginal_precision, covariance))
        return cls(factors, used, weights, due * np.exp(logs), response, precision, freedom)

    def effects(self) -> list[Floats]:
        """By factor."""
        return self.split(self._covariance @ self.weights)

    def split(self, values: Floats) -> list[Floats]:
        """(..., all effects) by factor."""
        return [values[..., own] for own in _places(self.factors)]

    def replayed(self, time: Ints, times: Ints) -> Floats:
        """(times, all effects) `weights` from the cells up to each time: Kalman's filter.

        The cells are in order of their `time`.
        """
        design = sparse.hstack([each.design for each in self.factors], format="csr")
        weights = np.zeros((len(times) + 1, design.shape[1]))
        marginal_precision = 0 * self._covariance
        ends = time.searchsorted(times, "right")
        for n, own in enumerate(map(slice, np.append(0, ends[:-1]), ends)):
            root = np.sqrt(self.precision[own])
            rows = design[own].toarray() * root[:, None]
            across = rows @ self._covariance
            new = rows - across @ marginal_precision
            gain = np.linalg.solve(across @ new.T + np.eye(len(root)), new)
            weights[n + 1] = weights[n] + (root * self.response[own] - across @ weights[n]) @ gain
            marginal_precision = linalg.blas.dgemm(
                1.0, gain.T, new, 1.0, marginal_precision.T, overwrite_c=True
            ).T
        return weights[1:]

    @cached_property
    def _covariance(self) -> Floats:
        return _covariance(self.factors, self.variances)


def indicators(column: Ints, columns: int, slope: Floats | float = 1.0) -> Sparse:
    """The design of one effect for each value of an index: a level, or a `slope`."""
    entries = np.ones(len(column)) * slope, column, np.arange(len(column) + 1)
    return sparse.csr_array(entries, shape=(len(column), columns))


def hats(places: Floats, knots: Floats) -> Floats:
    """(places, knots) the design of a curve that is linear between rising knots."""
    return np.transpose([np.interp(places, knots, each) for each in np.eye(len(knots))])


def _places(factors: Sequence[Factor]) -> list[slice]:
    ends = np.cumsum([each.design.shape[1] for each in factors])
    return list(map(slice, np.append(0, ends[:-1]), ends))


def _covariance(factors: Sequence[Factor], variances: Sequence[Floats]) -> Floats:
    both = zip(variances, factors, strict=True)
    return linalg.block_diag(*(np.tensordot(own, each.kernels, 1) for own, each in both))


def _solve(
    design: Sparse, covariance: Floats, response: Floats, precision: Floats
) -> tuple[Floats, Floats]:
    """With information H and score g: (I + H K)^-1 g, and (I + H K)^-1 H. K may be singular."""
    weighted = (design * precision[:, None]).T.tocsr()
    information = (weighted @ design).toarray()
    both = np.column_stack([weighted @ response, information])
    both = np.linalg.solve(np.eye(len(covariance)) + information @ covariance, both)
    return both[:, 0], both[:, 1:]


def _updated_variances(
    factors: Sequence[Factor],
    variances: Sequence[Floats],
    weights: Floats,
    marginal_precision: Floats,
) -> Iterator[Floats]:
    """MacKay's update of each factor's variances."""
    for factor, variance, own in zip(factors, variances, _places(factors), strict=True):
        squares = variance**2 * (factor.kernels @ weights[own] @ weights[own])
        freedom = variance * np.tensordot(factor.kernels, marginal_precision[own, own], 2)
        yield (squares + _PRIOR_WEIGHT * factor.spread**2) / (freedom + _PRIOR_WEIGHT)
