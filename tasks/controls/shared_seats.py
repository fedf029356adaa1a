"""Dates that share seats: itineraries with day offsets tie each date to its neighbours.

One randomised LP over a window of dates prices every seat. Each date is then solved with all the
products that touch it, at fares prorated by those prices. Last, a product's level is set against
what it displaces on all its dates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.controls.legs import PROPORTIONAL
from yieldtree.tasks.controls.levels import ROOMS
from yieldtree.tasks.controls.periods import PeriodValues
from yieldtree.tasks.domain.arrays import Bools, Dates, Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.tree import Tree
from yieldtree.tasks.domain.window import Window
from yieldtree.tasks.model.problem import Problem
from yieldtree.tasks.model.solve import solve
from yieldtree.tasks.settings import Settings

PATHS = 12  # of each date's fan


@dataclass(frozen=True, eq=False)
class Offer:
    """One date as the LP over all dates sees it. Seats count as they stand at departure."""

    date: np.datetime64
    horizon: Ints
    capacity: Floats  # (R,)
    shows: Floats  # (P,) seats that a booking in hand will take
    booked: Floats  # (P,)
    fare: Floats  # (P,) the mean adjusted fare of the demand to come
    mean: Floats  # (stages, P) seats to be asked for
    paths: Sparse  # (PATHS, P) the same in all
    is_certain: bool  # the user's only scenario

    @classmethod
    def of(
        cls, departure: Departure, fan: Fan, forecast: Forecast, problem: Problem, seed: int
    ) -> Self:
        seats = problem.seats_per_request * (problem.net_value >= 0)
        random = np.random.default_rng([seed, departure.date.toordinal()])
        drawn = fan.demand[random.permutation(fan.sample(PATHS, random))].tocoo()
        cells = drawn.row, drawn.col % fan.products
        asked = drawn.data * (forecast.scale * seats).ravel()[drawn.col]
        mean, value = forecast.mean * seats, forecast.mean * np.maximum(problem.net_value, 0)
        return cls(
            np.datetime64(departure.date),
            departure.horizon,
            departure.capacity,
            problem.attrition.survival[0] * problem.boarding_rate,
            departure.booked,
            ratio(value.sum(axis=0), mean.sum(axis=0), 0.0),
            mean,
            sparse.csr_array((asked, cells), shape=(PATHS, fan.products)),
            forecast.is_exact and fan.scenarios == 1,
        )

    def at_mean(self) -> Self:
        return replace(self, paths=sparse.csr_array(self.mean.sum(axis=0)[None]))

    def later(self, days_before: int, booked: Floats) -> Self:
        """On a day before the next DCP, without a new forecast."""
        passed = (self.horizon[0] - days_before) / (self.horizon[0] - self.horizon[1])
        left = 1 - passed * ratio(self.mean[0], self.mean.sum(axis=0), 0.0)
        return replace(self, booked=booked, paths=self.paths @ sparse.diags_array(left))


@dataclass(frozen=True, eq=False)
class DatePrices:
    window: Window
    price: Floats  # (n, R) of a seat at departure
    allocation: Floats | None = None  # (J,) if demand is certain: seats to sell; infinite for all

    @classmethod
    def even(cls, network: Network, dates: Dates) -> Self:
        """No seat is dearer than another, so each gets an equal share of a fare."""
        return cls(Window.of(network, dates), np.zeros((len(dates), network.compartments)))

    @classmethod
    def of(cls, network: Network, offers: Sequence[Offer], settings: Settings) -> Self:
        """A journey that leaves the window brings a share of its fare, by seats."""
        window = Window.of(network, np.array([offer.date for offer in offers]))
        paths = sparse.hstack([offer.paths for offer in offers], format="csr")[:, window.lead]
        fare = np.concatenate([offer.fare for offer in offers])[window.lead] * window.inside
        free = [np.maximum(o.capacity - network.uses @ (o.booked * o.shows), 0) for o in offers]
        asked, is_certain = np.unique(paths.indices), all(offer.is_certain for offer in offers)
        if not len(asked):
            return cls(window, np.zeros(np.shape(free)))
        paths = paths[:1] if is_certain else paths
        problem = Problem(
            tree=Tree.with_hindsight(paths[:, asked], np.full(paths.shape[0], 1 / paths.shape[0])),
            uses=window.uses[:, asked],
            capacity=np.concatenate(free),
            booked=np.zeros(len(asked)),
            fare=np.tile(fare[asked], (2, 1)),
            refund=np.zeros((2, len(asked))),
            attrition=Attrition.none(2, len(asked)),
            denied_boarding_cost=np.full(np.size(free), np.inf),
        )
        relaxed = {"form": "compact", "integer": False, "cancellations": "rates"}
        relaxed |= {"method": "cvxpy"} if is_certain else {}
        solution, allocation = solve(problem, settings.model.model_copy(update=relaxed)), None
        if is_certain:
            sold, allocation = solution.bookings[[1]].toarray()[0], np.full(len(fare), np.inf)
            allocation[asked] = np.where(sold < paths[:, asked].toarray()[0] - 1e-6, sold, np.inf)
        return cls(window, solution.prices[0].reshape(len(offers), -1), allocation)

    def prorated(self, departure: Departure, problem: Problem) -> tuple[Departure, Floats]:
        """The departure with the fares that fall to its date, and (P,) its share of the revenue.

        The rule is that of `prorate`. Outside the window a seat has the mean price.
        """
        network, window, values = (
            departure.network,
            self.window,
            PeriodValues.of(departure, problem),
        )
        seats, in_all = network.uses.sum(axis=0), network.seats_in_all
        own, total = seats * self.price.mean(), in_all * self.price.mean()
        for row in np.flatnonzero(window.dates == np.datetime64(departure.date)):
            journey, own = window.journey[row], self.price[row] @ network.uses
            total = (self.price.ravel() @ window.uses)[journey] + total * (
                1 - window.inside[journey]
            )
        floor = 1e-5 * max(departure.fares.fare.max(), 1)  # dates that are all but free share alike
        share = (own + floor * seats) / (total + floor * in_all)
        whole, weight = values.adjusted, PROPORTIONAL if self.price.any() else 1.0
        blend = weight * whole * share + (1 - weight) * (whole - total + own)
        return values.at(departure, np.where(whole < 0, whole, blend), share), share


def joint_levels(fare: Floats, cost: Floats) -> Ints:
    """(J,) the further bookings whose `fare` covers the (J, ROOMS) cost of each."""
    cost = np.maximum.accumulate(np.minimum(cost, 1e18), axis=1)
    covered, rows = (cost <= fare[:, None]).sum(axis=1), np.arange(len(fare))
    low, high = np.maximum(covered - 1, 0), np.minimum(covered, len(ROOMS) - 1)
    between = ratio(fare - cost[rows, low], cost[rows, high] - cost[rows, low], 0.0)
    room = ROOMS[low] + between * (ROOMS[high] - ROOMS[low])
    return np.where(covered > 0, room, 0).astype(np.int64)


def all_on_sale(window: Window, offered: Bools) -> Bools:
    """(n, P) from the same: a journey is sold only if all its dates are on sale."""
    return (window.is_whole & (window.total(~offered) == 0))[window.journey]
