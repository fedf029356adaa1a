"""What a seat is worth on each date of a window, by one randomised LP over all of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from yieldtree.tasks.controls.fares import PeriodFares
from yieldtree.tasks.controls.proration import ProratedFares, Seats
from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.domain.journeys import Journeys
from yieldtree.tasks.domain.matrices import column_totals
from yieldtree.tasks.model.randomised_lp import solve_paths
from yieldtree.tasks.planning.valuation import Valuation
from yieldtree.tasks.scenarios.totals import lumped_paths
from yieldtree.tasks.settings.model import ModelSettings

PATHS = 12  # sampled from each date's fan: few will do, since the prices only prorate fares


@dataclass(frozen=True, eq=False)
class Offer:
    """One date as the LP sees it, with seats counted as they stand at departure.

    Its C columns are each a product's demand to come at one step of the fares.
    """

    free: Floats  # (R,) seats that the bookings in hand leave
    denied_boarding_cost: Floats  # (R,)
    product: Ints  # (C,)
    fare: Floats  # (C,) the mean adjusted fare
    paths: Floats  # (S, C) seats asked for
    is_certain: bool  # the user's only scenario

    @classmethod
    def of(cls, valuation: Valuation, paths: int | None, seed: int) -> Self:
        """With `paths` paths sampled from the fan, or with the mean demand if that is None."""
        cabins, fares, forecast = valuation.cabins, valuation.fares, valuation.forecast
        periods, fan = fares.periods, valuation.demand.fan
        step = periods.fare_step - periods.fare_step[0]
        seats = fares.worthwhile_seats
        mean = forecast.mean[periods.stage] * seats
        in_step = 1.0 * (np.arange(step[-1] + 1)[:, None] == step)
        asked = (in_step @ mean).reshape(1, -1)
        fare = ratio((in_step @ (mean * fares.adjusted)).ravel(), asked[0], 0.0)
        if paths is not None:
            random = np.random.default_rng([seed, valuation.demand.departure.date.toordinal()])
            drawn = random.permutation(fan.sample(paths, random))
            weight = forecast.scale[periods.stage] * seats
            asked = lumped_paths(fan, drawn, weight, periods.stage, step)
        free = cabins.capacity - cabins.seats_in_hand
        used = np.flatnonzero(fare > 0)
        return cls(
            np.where(cabins.overbooks, free, np.maximum(free, 0)),
            cabins.denied_boarding_cost,
            used % fan.products,
            fare[used],
            asked[:, used],
            forecast.is_exact and fan.scenarios == 1,
        )


@dataclass(frozen=True, eq=False)
class DatePrices:
    journeys: Journeys
    price: Floats  # (n, R) of a seat at departure
    allocation: Floats | None = None  # (J,) if demand is certain: seats to sell; infinite for all

    @classmethod
    def of(cls, journeys: Journeys, offers: Sequence[Offer], settings: ModelSettings) -> Self:
        """Solve the LP, taking each journey's demand from its first date in the window.

        A journey with seats outside the window earns only its inside seats' share of the fare.
        """
        products, parts = journeys.network.products, []
        for row, offer in enumerate(offers):
            journey = journeys.journey[row, offer.product]
            leads = journeys.lead[journey] == row * products + offer.product
            parts.append((journey[leads], offer.fare[leads], offer.paths[:, leads]))
        journey, fare, paths = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        is_certain = all(offer.is_certain for offer in offers)
        best = solve_paths(
            journeys.seats_of(journey),
            np.concatenate([offer.free for offer in offers]),
            np.concatenate([offer.denied_boarding_cost for offer in offers]),
            fare * journeys.inside[journey],
            paths[:1] if is_certain else paths,
            settings,
        )
        allocation = None
        if is_certain:
            sold, asked = (
                np.bincount(journey, each[0], len(journeys.lead)) for each in (best.sold, paths)
            )
            allocation = np.where(sold < asked - 1e-6, sold, np.inf)
        return cls(journeys, best.prices.mean(axis=0).reshape(len(offers), -1), allocation)

    @cached_property
    def of_journeys(self) -> Floats:
        """(J,) the price of each one's seats within the window."""
        return column_totals(self.journeys.uses, self.price.ravel())

    def prorated(self, row: int, fares: PeriodFares) -> ProratedFares:
        """A date's part of the fares. Beyond the window a seat has the mean price."""
        network, journey = self.journeys.network, self.journeys.journey[row]
        own = Seats(network.seats, column_totals(network.uses, self.price[row]))
        outside = network.seats_in_all * (1 - self.journeys.inside[journey])
        whole = Seats(network.seats_in_all, self.of_journeys[journey] + outside * self.price.mean())
        return ProratedFares.of(fares, own, whole)
