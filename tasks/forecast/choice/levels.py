"""The demand level of each ladder and date, which confounds price and sales.

Busy dates raise their prices and still sell more, so without levels customers would look
indifferent to price. Each level is gamma. Its mean follows the calendar, and what the *other*
ladders sold: on that date, and on its own legs, whose loads set its price.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from yieldtree.tasks.domain.arrays import Dates, Floats, Ints, ratio
from yieldtree.tasks.forecast.observed.prices.evidence import Gates
from yieldtree.tasks.forecast.observed.prices.families import Periods

NEIGHBOURS = 4  # covariates that `of_neighbours` gives

USUAL_SHAPE, _SPREAD = 15.0, 1.5  # median, and spread in logs, of the prior on a gamma shape
_SHAPES = 0.5, 2000.0  # bounds on a shape
_PADDING = 8.0  # sales, on both sides of a ratio
_MOST_CELLS = 5000  # to estimate a shape on


@dataclass(frozen=True, eq=False)
class Levels:
    """The model of levels without its calendar effects, so that it serves on any date."""

    size: Floats  # (L,) of each ladder within its market
    elasticity: Floats  # (NEIGHBOURS,)
    shape: float = USUAL_SHAPE

    def of(self, legs: Gates, dates: Dates, sold: Floats, due: Floats) -> Floats:
        """(n, L) posterior means, from the sales and those `due` at a level of 1."""
        mean = self.size * np.exp(
            of_neighbours(legs, dates, sold, due * self.size) @ self.elasticity
        )
        return mean * posterior(sold, due * mean, self.shape)


def of_neighbours(legs: Gates, dates: Dates, sold: Floats, due: Floats) -> Floats:
    """(n, L, NEIGHBOURS) logs of sold over due on the other ladders: all, those that set out
    on the same day, and those on each of a ladder's legs, on average and at most."""
    links, network, own = legs.links, legs.family.network, np.array([sold, due])

    def pace(others: Floats) -> Floats:
        return np.log(posterior(others[0].clip(0), others[1].clip(0), _PADDING))

    offset = network.day_offset[legs.family.cheapest]
    same_day = (own @ (offset[:, None] == np.arange(offset.max() + 1)))[:, :, offset]
    ladder = np.arange(len(offset)).repeat(np.diff(links.starts))
    here, on_gate = links.shift == legs.reach, np.zeros((len(offset), len(legs)))
    on_gate[ladder[here], links.gate[here]] = 1
    by_gate = np.pad(own @ on_gate, ((0, 0), (0, 1), (0, 0)))
    by_link = pace(by_gate[:, legs.near(dates)[:, links.shift], links.gate] - own[:, :, ladder])
    mean = np.add.reduceat(by_link, links.starts[:-1], axis=1) / np.diff(links.starts)
    most = np.maximum.reduceat(by_link, links.starts[:-1], axis=1)
    return np.stack(
        [pace(own.sum(axis=2, keepdims=True) - own), pace(same_day - own), mean, most - mean],
        axis=2,
    )


def ladder_sizes(sold: Floats, due: Floats, market: Ints) -> Floats:
    """(L,) from all dates' totals. Each market's own size is for the regression to find."""
    mean = ratio(np.bincount(market, sold), np.bincount(market, due))[market] + 1e-9
    size = gamma_factor(sold, due * mean)
    return size / ratio(np.bincount(market, size * due), np.bincount(market, due))[market]


def paces(dates: Dates, periods: Periods, sold: Floats, due: Floats) -> Floats:
    """(n, N) factors for each weekday's booking curve, and for each day of booking."""
    day = dates.astype(np.int64)[:, None]
    due = due * ratio(sold.sum(axis=0), due.sum(axis=0))  # the common curve is the regression's
    due, pace = due * ratio(sold.sum(axis=1), due.sum(axis=1))[:, None], np.ones(due.shape)
    for key in day % 7 * len(periods) + periods.interval, day - periods.middle.astype(np.int64):
        group = np.unique(key.ravel(), return_inverse=True)[1]
        totals = np.bincount(group, sold.ravel()), np.bincount(group, (due * pace).ravel())
        pace *= gamma_factor(*totals)[group].reshape(due.shape)
    return pace / ratio((due * pace).sum(axis=0), due.sum(axis=0))


def gamma_factor(sold: Floats, due: Floats) -> Floats:
    return posterior(sold, due, _likeliest_shape(sold, due))


def posterior(sold: Floats, due: Floats, shape: float) -> Floats:
    return (shape + sold) / (shape + due)


def _likeliest_shape(sold: Floats, due: Floats) -> float:
    """The posterior mode of the gamma shape.

    The method of moments would be biased: busy dates raise their prices, which hides how busy they
    are.
    """
    every = len(sold) // _MOST_CELLS * 2 + 1
    sold, due = sold[::every], due[::every]

    def misfit(log_shape: float) -> float:
        return -log_prior(np.exp(log_shape)) - log_marginal(sold, due, np.exp(log_shape))

    best = optimize.minimize_scalar(misfit, bounds=np.log(_SHAPES), options={"xatol": 0.02})
    return float(np.exp(best.x))


def log_marginal(sold: Floats, due: Floats, shape: float) -> float:
    """The part of the log likelihood that depends on `due`, with gamma levels integrated out."""
    fit = special.gammaln(shape + sold) - special.gammaln(shape) - sold * np.log(shape)
    return float((fit - (shape + sold) * np.log1p(due / shape)).sum())


def log_prior(shape: float) -> float:
    return float(-((np.log(shape / USUAL_SHAPE) / _SPREAD) ** 2) / 2)
