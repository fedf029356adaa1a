"""The marginal revenue transformation of fare families (Fiig et al., 2010).

Opening class k sells it to its buyers, of whom a share m(k, j) would have bought the dearer j. With
v a booking's net value and s the seats that it takes at departure, the class's marginal fare is

    (v(k) - sum of m(k, j) v(j)) / (s(k) - sum of m(k, j) s(j)).

Where a cheaper class would get the higher one, the two open together, at their mean: the concave
hull. Customers sorted by their ceilings are independent demand at those fares.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.controls.fares import PeriodFares, RealFares
from yieldtree.tasks.domain.arrays import Bools, Floats, Ints, ratio
from yieldtree.tasks.domain.cabins import Cabins
from yieldtree.tasks.domain.compiling import compiled
from yieldtree.tasks.domain.controls import NOT_FOR_SALE
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.result import BuyDown
from yieldtree.tasks.domain.sell_up import MOST_SELL_UP, SellUp
from yieldtree.tasks.model.problem import Problem, Solution, expected_bookings
from yieldtree.tasks.settings import Settings


@dataclass(frozen=True, eq=False)
class MarginalFares(PeriodFares):
    """Each class's marginal fare and demand, with the conversions back to real bookings."""

    forecast: Forecast  # of the demand that it adds
    ladders: Ints  # (L, K)
    moves: Floats  # (stages, L, K, K) among the classes on offer
    buyers: Floats  # (stages, P) real bookings in a class for each one that it adds
    price_test: Ints  # (P,) 1 where the family is priced a class higher on trial, -1 lower

    @classmethod
    def of(
        cls,
        departure: Departure,
        forecast: Forecast,
        cabins: Cabins,
        real: RealFares,
        settings: Settings,
    ) -> Self:
        assert forecast.sell_up is not None
        ladders, periods, offered = forecast.sell_up.ladders, real.periods, departure.offered
        seats = np.maximum(cabins.seats_per_request, 1e-6)
        moves, buyers, factor = _on_offer(forecast.sell_up, departure.dcp + 1, offered, seats)
        marginal, weight = real.adjusted.copy(), forecast.mean * factor * seats
        _marginal_fares(
            ladders, moves, offered, periods.stage, real.net, seats, buyers, weight, marginal
        )
        strength = settings.demand.sell_up_scale
        marginal = strength * marginal + (1 - strength) * real.adjusted
        test = _price_tests(departure, ladders, settings)
        for period in range(periods.until_next_solve):
            _shift(marginal[period], ladders, offered, test)
        return cls(
            **real.restated(marginal),
            forecast=replace(forecast, scale=forecast.scale * factor, mean=forecast.mean * factor),
            ladders=ladders,
            moves=moves,
            buyers=buyers,
            price_test=_by_product(
                ladders, np.broadcast_to(test[:, None], ladders.shape), len(offered)
            ),
        )

    def real(self, added: Floats) -> Floats:
        """(n, P) bookings by the class bought, from the first n stages' bookings by ceiling."""
        used, sold = self.ladders >= 0, added * self.buyers[: len(added)]
        own = sold[:, self.ladders] * used
        own -= np.einsum("slk,slkj->slj", own, self.moves[: len(added)])
        # A plan with a cheap class but without the dear ones above it has no real counterpart.
        whole, own = own.sum(axis=2), np.maximum(own, 0)
        sold[:, self.ladders[used]] = (own * ratio(whole, own.sum(axis=2))[:, :, None])[:, used]
        return sold

    def real_solution(self, problem: Problem, solution: Solution) -> Solution:
        """Each node's sales of a family are split as that stage's are on average."""
        tree, ladders, bookings = problem.tree, self.ladders, solution.bookings
        added = expected_bookings(problem, solution)
        sold, used = self.real(added), ladders >= 0
        mix = sold[:, ladders] * ratio(used, (added[:, ladders] * used).sum(axis=2)[..., None], 0.0)
        member = sparse.csr_array((np.ones(used.sum()), (ladders[used], np.nonzero(used)[0])),
                                  shape=(tree.products, len(ladders)))  # fmt: skip
        totals = (bookings @ member).tocoo()
        seats = totals.data[:, None] * mix[tree.stage[totals.row] - 1, totals.col]
        entry, rung = np.nonzero(seats)
        places = totals.row[entry], ladders[totals.col[entry], rung]
        outside = bookings @ sparse.diags_array(1.0 - member.sum(axis=1))
        real = outside + sparse.csr_array((seats[entry, rung], places), shape=bookings.shape)
        return replace(solution, bookings=real.tocsr())

    def real_levels(self, departure: Departure, cabins: Cabins, levels: Ints) -> Ints:
        """Booking limits on real classes, which fill one after another from the cheapest."""
        ladders, used = self.ladders, self.ladders >= 0
        share, rates = self.periods.share_until_next_solve, cabins.attrition
        held = departure.booked * (1 - rates.cancel[0]) ** share
        asked = self.forecast.mean[0] * share * (1 - rates.cancel_new[0]) ** share
        is_open = (levels > np.ceil(departure.booked)) & departure.offered
        room = (levels - held) * is_open
        sold = self.real(np.minimum(room, asked)[None])[0]
        # A class needs no spare room for the buyers whom a cheaper one has room for.
        spare = np.maximum(room - asked, 0)[ladders] * used
        spare = np.maximum(spare - np.einsum("lk,lkj->lj", spare, self.moves[0]), 0)
        real = np.round(held + sold + _by_product(ladders, spare, len(held)))
        real = np.maximum(real, np.ceil(departure.booked) + 1).astype(np.int64)
        return np.where(is_open & (_by_product(ladders, used, len(held)) > 0), real, levels)

    def buy_down(self) -> BuyDown:
        moves, products = self.moves[0], len(self.price_test)
        likeliest = np.take_along_axis(self.ladders, moves.argmax(axis=2), axis=1) + 1
        return BuyDown(
            _by_product(self.ladders, moves.sum(axis=2), products),
            _by_product(self.ladders, likeliest * moves.any(axis=2), products) - 1,
            self.price_test,
        )


def _on_offer(
    sell_up: SellUp, first: int, offered: Bools, seats: Floats
) -> tuple[Floats, Floats, Floats]:
    """`MarginalFares.moves` and `buyers`, and the (stages, P) factor on demand by ceiling."""
    ladders, moves = sell_up.ladders, sell_up.moves[first:].astype(np.float64)
    stays = 1 - moves.sum(axis=3)
    lacking = ~offered[ladders] & (ladders >= 0)
    for k in np.flatnonzero(lacking.any(axis=0)):  # customers skip a class that is not offered
        passing = moves[..., k] * lacking[:, k, None]
        moves[..., k] -= passing
        moves += passing[..., None] * moves[:, :, None, k]
    own = seats[:, ladders]
    adds = np.maximum(1 - np.einsum("slkj,slj->slk", moves, own) / own, 1 - MOST_SELL_UP)
    buyers, factor, used = np.ones(seats.shape), np.ones(seats.shape), ladders >= 0
    buyers[:, ladders[used]], factor[:, ladders[used]] = 1 / adds[:, used], (adds / stays)[:, used]
    return moves, buyers, factor


@compiled
def _marginal_fares(
    ladders: Ints,
    moves: Floats,
    offered: Bools,
    stage: Ints,
    value: Floats,
    seats: Floats,
    buyers: Floats,
    weight: Floats,
    fare: Floats,
) -> None:
    """Fill in the families' part of the (periods, P) `fare`, by pooling adjacent violators."""
    rungs = ladders.shape[1]
    mean, mass, top = np.empty(rungs), np.empty(rungs), np.empty(rungs, np.int64)
    for period in range(len(stage)):
        t = stage[period]
        for ladder in range(len(ladders)):
            product, pools = ladders[ladder], 0
            for k in range(rungs - 1, -1, -1):
                p = product[k]
                if p < 0 or not offered[p]:
                    continue
                gain = value[period, p]
                for j in range(k + 1, rungs):
                    gain -= moves[t, ladder, k, j] * value[period, product[j]]
                mean[pools] = gain * buyers[t, p] / seats[t, p]
                mass[pools], top[pools] = weight[t, p] + 1e-9, k
                while pools and mean[pools] > mean[pools - 1]:
                    pools -= 1
                    mass[pools] += mass[pools + 1]
                    mean[pools] += (mean[pools + 1] - mean[pools]) * mass[pools + 1] / mass[pools]
                for j in range(k, top[pools] + 1):
                    if product[j] >= 0:
                        fare[period, product[j]] = mean[pools]
                pools += 1


def _price_tests(departure: Departure, ladders: Ints, settings: Settings) -> Ints:
    """(L,) 1 to price a ladder a class higher, -1 lower, else 0.

    The draw is random for each date and DCP, so that it is independent of demand.
    """
    seed = [settings.seed, departure.date.toordinal(), departure.dcp]
    draw, share = np.random.default_rng(seed).random(len(ladders)), settings.demand.price_tests
    return np.where(draw < share / 2, 1, np.where(draw < share, -1, 0))


def _shift(fare: Floats, ladders: Ints, offered: Bools, test: Ints) -> None:
    """Give each class of a tested ladder its neighbour's marginal fare, but for the dearest."""
    for ladder in np.flatnonzero(test):
        own = ladders[ladder][(ladders[ladder] >= 0) & offered[ladders[ladder]]]
        if len(own) > 1 and test[ladder] > 0:
            fare[own[:-1]] = np.append(min(fare[own[0]], NOT_FOR_SALE), fare[own[:-2]])
        elif len(own) > 1:
            fare[own[:-1]] = fare[own[1:]]


def _by_product(ladders: Ints, values: Floats, products: int) -> Floats:
    """(P,) from (L, K), with 0 outside the families."""
    result = np.zeros(products, values.dtype)
    result[ladders[ladders >= 0]] = values[ladders >= 0]
    return result
