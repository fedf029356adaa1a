"""The demand regimes of a network's legs, and which of them the bookings in hand make likely."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.forecast import Forecast, Regimes
from yieldtree.tasks.domain.result import RegimeDemand
from yieldtree.tasks.forecast.mean.calendar import Calendar
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.closures import Spells, cumulative
from yieldtree.tasks.forecast.update.bands import FareBands
from yieldtree.tasks.forecast.update.mixture import FEWEST_DATES, Mixture
from yieldtree.tasks.settings.demand import DemandSettings

UNLIKELY = 1e-3  # a regime with less probability gets no branch
_ENOUGH_OPEN = 3.0  # whole intervals on sale, from which a rate is more than an extrapolation
_NEGLIGIBLE = 0.05  # a share of the demand to come under which `unseen` is ignored


@dataclass(frozen=True, eq=False)
class _Leg:
    """One leg compartment in one day cluster, with more than one regime."""

    cluster: int
    compartment: int
    mixture: Mixture
    curve: Floats  # (B, T + 1) requests on an ordinary date
    rows: Ints  # (n,) the flown dates that it was fitted to
    posterior: Floats  # (n, T + 1, K) as it stood on those at each DCP

    def explained(self, root: int) -> float:
        """The mean squared coefficient of variation that the regimes give the demand to come."""
        totals = (self.mixture.factor * self.curve)[:, :, root + 1 :].sum(axis=(1, 2))
        chance = self.posterior[:, root]
        return float(ratio(chance @ totals**2, (chance @ totals) ** 2).mean() - 1)


@dataclass(frozen=True, eq=False)
class RegimeModel:
    bands: FareBands
    legs: tuple[_Leg, ...]
    weight: Floats  # (R, B, T + 1) a seat's weight as evidence: below 1 where groups book
    unseen: Floats  # (clusters, R, B, T + 1) the share of the rate that no open day has shown

    @classmethod
    def fit(
        cls,
        censored: Censored,
        rate: Floats,
        calendar: Calendar,
        lumpiness: Floats,
        settings: DemandSettings,
    ) -> Self:
        """Against `rate` (clusters, T + 1, P) at the calendar's index.

        Seats count for less where they come in groups, by their (T + 1, P) `lumpiness`.
        """
        flown = censored.departures
        bands, total = FareBands.of(flown.network), cumulative(rate)
        shape = bands.total(rate[0]).shape
        unseen, usual = np.zeros((flown.clusters, *shape)), rate.sum(axis=0)
        weight = ratio(bands.total(usual), bands.total(usual * lumpiness))
        if len(flown) < FEWEST_DATES or not settings.regimes:
            return cls(bands, (), weight, unseen)
        actual, expected = np.zeros((2, len(flown), *shape), dtype=np.float32)

        def fill(rows: Ints, closed: Spells) -> None:
            index = calendar.index(flown.dates[rows])
            on_sale = index.product * flown.served[rows]
            due = bands.while_open(total, flown.cluster[rows], on_sale, closed)
            expected[rows] = due * index.interval[:, None, None]
            actual[rows] = bands.booked(censored.bookings[rows])

        list(censored.by_block(fill))
        legs = []
        for cluster in range(flown.clusters):
            ordinary = np.flatnonzero(flown.ordinary & (flown.cluster == cluster))
            for r, curve in enumerate(bands.total(rate[cluster])):
                rows = ordinary[expected[ordinary, r].any(axis=(1, 2))]
                sample = actual[rows, r] * weight[r], expected[rows, r] * weight[r]
                if len(rows) >= FEWEST_DATES:
                    open_dates = ratio(expected[rows, r].sum(axis=0), curve, _ENOUGH_OPEN)
                    own = np.maximum(1 - open_dates / _ENOUGH_OPEN, 0)
                    # The tree hedges against `unseen` demand. Count only what a band lacks beyond
                    # the best observed one: hedging all the demand after a sell-out would keep us
                    # selling out early.
                    unseen[cluster, r] = np.maximum(own - own.min(0, where=curve > 0, initial=1), 0)
                if mixture := several_regimes(*sample, np.ones(len(rows))):
                    posterior = mixture.posterior(sample[0], sample[1] * settings.conditioning)
                    legs.append(
                        _Leg(cluster, r, mixture, curve, rows, posterior.astype(np.float32))
                    )
        return cls(bands, tuple(legs), weight, unseen)

    def flown_factors(
        self, rows: Ints, root: int, windows: Floats, seats: Floats
    ) -> Iterator[Floats]:
        """(n, P) for each of the `windows` (w, T + 1): what the regimes that were likely at the
        root put on the `seats` (w, n, P) expected of those flown dates."""
        factor = np.ones(
            (len(windows), len(self.bands.of_class), len(self.legs[0].curve), len(rows))
        )
        for leg in self.legs:
            _, place, own = np.intersect1d(rows, leg.rows, assume_unique=True, return_indices=True)
            by_regime = ratio((leg.mixture.factor * leg.curve) @ windows.T, leg.curve @ windows.T)
            factor[:, leg.compartment][:, :, place] = by_regime.T @ leg.posterior[own, root].T
        return map(self.bands.product_factors, factor, seats)

    def update(
        self, cluster: int, root: int, usual: Floats, sold: Floats, due: Floats
    ) -> tuple[Floats | None, dict[int, Regimes]]:
        """Bayes' update of the regimes of one date, from its seats `sold` and `due` so far.

        Returns the factors, if any, on its `usual` (T + 1, P) requests, and each leg's regimes.
        """
        legs = {leg.compartment: leg for leg in self.legs if leg.cluster == cluster}
        shape, regimes = None, {}
        if legs:
            so_far = np.zeros((2, *self.weight.shape))
            so_far[..., : len(sold)] = self.bands.total(sold), self.bands.total(due)
            sold, due = so_far * self.weight
            factor = np.ones_like(sold)
            for r, leg in legs.items():
                chance = leg.mixture.posterior(sold[None, r], due[None, r])[0, -1]
                factor[r] = np.tensordot(chance, leg.mixture.factor, 1)
                to_come, band = leg.mixture.factor[:, :, root + 1 :], self.bands.of_class[r]
                regimes[r] = likely_regimes(chance, to_come, band, leg.explained(root))
            shape = self.bands.product_factors(factor, usual)
        unseen = self.unseen[cluster, :, :, root + 1 :]
        if unseen.any():
            to_come = self.bands.total(usual[root + 1 :])
            share = ratio((unseen * to_come).sum(axis=(1, 2)), to_come.sum(axis=(1, 2)), 0.0)
            for r in np.flatnonzero(share > _NEGLIGIBLE).tolist():
                one = likely_regimes(np.ones(1), to_come[None, r], self.bands.of_class[r], 0.0)
                regimes[r] = replace(regimes.get(r, one), unseen=unseen[r].T)
        return shape, regimes


def several_regimes(actual: Floats, expected: Floats, weight: Floats) -> Mixture | None:
    """The mixture that `Mixture.fit` finds, unless it is a single regime."""
    if len(actual) < FEWEST_DATES:
        return None
    mixture = Mixture.fit(actual, expected, weight)
    return mixture if len(mixture.probability) > 1 else None


def likely_regimes(chance: Floats, to_come: Floats, band: Ints, explained: float) -> Regimes:
    """From each regime's `chance` (K,), and its demand `to_come` (K, B, stages) in any unit."""
    likely = chance >= min(UNLIKELY, chance.max())
    chance, to_come = chance[likely] / chance[likely].sum(), to_come[likely].swapaxes(1, 2)
    return Regimes(chance, ratio(to_come, np.tensordot(chance, to_come, 1)), band, explained)


def regime_demand(departure: Departure, forecast: Forecast) -> list[RegimeDemand]:
    """In seats and class names, for the leg compartments whose future has several regimes."""
    network, rows = departure.network, []
    midway = (departure.horizon[:-1] + departure.horizon[1:] - 1) / 2
    for r, regimes in forecast.regimes.items():
        product = network.uses.indices[network.uses.indptr[r] : network.uses.indptr[r + 1]]
        band = regimes.band[network.classes[1][product]]
        for number in np.unique(band) if len(regimes.probability) > 1 else ():
            own = product[band == number]
            mean, classes = forecast.mean[:, own], sorted(set(network.fare_class[own]))
            fares = departure.fares.fare[departure.fare_step, own]
            fare = np.average(fares, weights=mean.sum(axis=0) + 1e-9)
            for rank, k in enumerate(np.argsort(-regimes.probability, kind="stable"), start=1):
                requests = mean.sum(axis=1) * regimes.factor[k, :, number]
                days = np.average(midway, weights=requests + 1e-9)
                figures = map(float, (fare, requests.sum(), days))
                place = network.leg[r], network.compartment[r], rank, float(regimes.probability[k])
                rows.append(RegimeDemand(*place, classes, *figures))
    return rows
