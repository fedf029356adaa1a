"""The true demand, as the optimiser takes it: a seller who knows the model, but not the draws.

It knows every rate, the calendar and each day's pace. A date's level it learns from that date's
bookings, by Bayes' rule. It takes a customer who would move to another departure as lost.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy import sparse

from benchmarks.proving_ground.records import route_names
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast, GroupDemand
from yieldtree.tasks.domain.sell_up import SellUp

PATHS = 100


def own_products(market, network):
    """(P,) the market's number for each product of a network that the warehouse gave."""
    route = {name: number for number, name in enumerate(route_names(market))}
    routes = np.array([route[name] for name in network.itinerary])
    return routes * len(market.multiple) + np.searchsorted(market.class_names, network.fare_class)


class TrueDemand:
    """A `DemandSource` for one network. Tables by day are (days before, offsets, classes)."""

    def __init__(self, market, network):
        self.market, self.network = market, network
        route, fare_class = np.divmod(own_products(market, network), len(market.multiple))
        self.size, self.cell = market.size.ravel()[route], (network.day_offset, fare_class)
        origins = np.array([each.origin for each in market.routes])
        self.origin = origins[route % len(origins)] + network.day_offset  # with a level of its own
        self.rate, self.hazard = self._by_day(market.by_ceiling), self._by_day(market.hazard)
        self.levels = market.levels.reshape(-1, 4).mean(axis=1)
        seats = np.arange(len(market.party)) + 1
        self.lumpiness = market.party @ seats**2 / market.mean_party
        self.in_parties = 1 - market.party[0] / market.mean_party
        self.party = 1 + (self.lumpiness - 1) / max(self.in_parties, 1e-9)
        self.sell_up = self._sell_up() if len(network.ladders) else None
        self._attrition = cache(self._attrition)

    def cluster(self, departure):
        return 0

    def fan(self, cluster, root):
        """Of an average date: what comes, over what its bookings until the root foretell."""
        market, random = self.market, np.random.default_rng([self.market.traits.seed, 4, root])
        dcps, shape = self.network.dcps[root:], 1 / self.market.local_variance
        usual, due = (
            self._by_stage(self.rate, dcps),
            self._by_origin(self._of(self.rate[dcps[0] :].sum(axis=0))),
        )
        level = market.levels[random.permutation(PATHS) * len(market.levels) // PATHS, None]
        level = level * random.gamma(shape, 1 / shape, (PATHS, len(due)))
        seen = random.poisson(level * due / self.lumpiness) * self.lumpiness
        error = level / np.array([self._level(each, due) for each in seen])
        parties = random.poisson(
            (error / error.mean(axis=0))[:, None, self.origin] * usual / market.mean_party
        )
        paths = sparse.csr_array(parties.reshape(PATHS, -1))
        sizes = random.choice(len(market.party), paths.data.sum(), p=market.party) + 1.0
        paths.data = np.bincount(np.arange(paths.nnz).repeat(paths.data), sizes, paths.nnz)
        return Fan(np.full(PATHS, 1 / PATHS), paths, len(dcps) - 1)

    def forecast(self, departure):
        market, so_far = self.market, departure.so_far
        date = int((np.datetime64(departure.date) - market.date(0)).astype(int))
        days, offsets = np.arange(len(self.rate))[:, None], np.arange(self.rate.shape[1])
        rate = self.rate * (market.pace(date - days) * market.by_date[date - offsets])[:, :, None]
        later = np.concatenate([0 * rate[:1], rate.cumsum(axis=0)])  # by the end of each day

        spells = so_far.closures
        offset, fare_class = (each[spells.scope] for each in self.cell)
        missed = (
            later[spells.first_day + 1, offset, fare_class]
            - later[spells.last_day, offset, fare_class]
        )
        due = self._of(later[-1] - later[departure.days_before])
        due = due - np.bincount(spells.scope, missed * self.size[spells.scope], len(due))
        sold = np.bincount(so_far.bookings.indices % len(due), so_far.bookings.data, len(due))
        sold, due = self._by_origin(sold), self._by_origin(due)
        level = self._level(sold * (due > 1e-6), np.maximum(due, 0))[self.origin]

        mean = self._by_stage(rate, departure.horizon) * level
        usual = self._by_stage(self.rate, self.network.dcps[departure.dcp :])
        parties = (
            np.full(mean.shape, self.in_parties),
            departure.booked * self.in_parties,
            self.party,
        )
        return Forecast(
            scale=mean / np.maximum(usual, 1e-12),
            mean=mean,
            attrition=self._attrition(tuple(departure.horizon)),
            groups=GroupDemand(*parties) if self.in_parties > 0 else None,
            sell_up=self.sell_up,
        )

    def _level(self, sold, due):
        """Each origin's posterior mean. Given the date's level, its own is conjugate."""
        shape, level = 1 / self.market.local_variance, self.levels[:, None]
        sold, due = sold / self.lumpiness, due / self.lumpiness
        fit = (sold * np.log(level) - (shape + sold) * np.log(shape + level * due)).sum(axis=1)
        weight = np.exp(fit - fit.max())
        return weight @ (level * (shape + sold) / (shape + level * due)) / weight.sum()

    def _attrition(self, horizon):
        cancel, cancel_new = [], []
        for first, last in pairwise(horizon):
            lost, asked = -np.expm1(-self.hazard[last:first].cumsum(axis=0)), self.rate[last:first]
            cancel.append(lost[-1][self.cell])
            cancel_new.append(((lost * asked).sum(axis=0) / (asked.sum(axis=0) + 1e-30))[self.cell])
        return Attrition(np.array(cancel), np.array(cancel_new), self.market.no_show[self.cell[1]])

    def _sell_up(self):
        market, ladders = self.market, self.network.ladders
        intervals = np.append(0, np.arange(self.network.intervals))  # the first has no days
        led, loyal = (
            self._by_stage(self._by_day(each) + 1e-9, self.network.dcps)[intervals][:, ladders]
            for each in (market.price_led, market.arrivals[:, :-1])
        )
        return SellUp.from_sales(
            ladders, led[..., None] * np.eye(ladders.shape[1]) + loyal[:, :, None]
        )

    def _by_day(self, table):
        """From days before the itinerary's date to days before that of each of its parts."""
        moved = np.zeros((self.network.dcps[0], self.market.reach + 1, table.shape[1]))
        for offset in range(self.market.reach + 1):
            moved[offset : offset + len(table), offset] = table
        return moved

    def _of(self, table):
        """(..., P) seats, from (..., offsets, classes) shares of the routes' customers."""
        return table[..., *self.cell] * self.size

    def _by_stage(self, table, horizon):
        return self._of(np.add.reduceat(table[: horizon[0]], horizon[:0:-1])[::-1])

    def _by_origin(self, seats):
        return np.bincount(self.origin, seats)
