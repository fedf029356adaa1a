"""Bookings restated as independent demand, at the usual prices and under the usual timetable.

The mean is fitted to that, and so needs to know nothing of how customers choose.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Sparse
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.markets import Recapture
from yieldtree.tasks.domain.matrices import stacked
from yieldtree.tasks.forecast.choice.recapture import fit_recapture
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel
from yieldtree.tasks.forecast.mean.market_shares import MarketShares
from yieldtree.tasks.forecast.mean.sales import Bookings
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.screening import Screened
from yieldtree.tasks.settings import Settings


@dataclass(frozen=True, eq=False)
class Restated:
    screened: Screened
    sell_up: SellUpModel | None
    shares: MarketShares | None
    recapture: Recapture | None
    bookings: Bookings
    independent: History  # the flown dates, each family customer in the dearest class she would buy
    priced_out: Sparse  # the customers in `independent` who found the price too high
    family_due: Floats | None = None  # see `SellUpModel.unconstrained`

    @classmethod
    def of(cls, screened: Screened, sell_up: SellUpModel | None, settings: Settings) -> Self:
        shares, sold = MarketShares.of(screened, settings.demand), screened.inferred.flown
        bookings, recapture = Bookings.of(screened, sell_up, shares), None
        if shares:
            evidence = screened, sell_up, bookings.offers, shares.size
            recapture, sell_up = fit_recapture(*evidence, settings.demand.recapture_scale)
        nobody = sparse.csr_array(sold.bookings.shape)
        self = cls(screened, sell_up, shares, recapture, bookings, sold, nobody)
        if sell_up is None or not len(sold):
            return self
        served, random = screened.departures.flown.served, np.random.default_rng([settings.seed, 1])
        bought, refused, due = sell_up.unconstrained(sold, served, bookings.offers, random)
        whole = replace(bought, bookings=bought.bookings + refused, closures=sell_up.outside(sold))
        return replace(self, independent=whole, priced_out=refused, family_due=due)

    def censored(self) -> Censored:
        """The flown dates, and then those on sale. On the latter the families' products count as
        not served: their sales inform only season and pace, through `Bookings`."""
        departures, history = self.screened.departures, self.screened.inferred
        flown = self.independent
        if self.sell_up:
            served, ladders = departures.served.copy(), departures.network.ladders
            served[len(flown) :, ladders[ladders >= 0]] = False
            bookings = stacked(flown.bookings, history.bookings[len(flown) :])
            departures = replace(departures, served=served)
            history = replace(history, bookings=bookings, closures=self.sell_up.outside(history))
        return Censored.of(
            departures, replace(history, bookings=self.at_usual_timetable(history.bookings))
        )

    def at_usual_timetable(self, seats: Sparse) -> Sparse:
        """As under each market's usual timetable."""
        return self.shares.restated(seats, self.screened.inferred) if self.shares else seats

    def at_own_conditions(self, seats: Sparse) -> Sparse:
        """From the usual prices and timetable back to each flown date's own."""
        seats = self._at_own_prices(seats)
        return self.shares.restated(seats, self.screened.inferred, 1) if self.shares else seats

    def set_aside(self, recorded: History, demand: Sparse) -> Sparse:
        """The flown seats that are no part of `demand`: screened, or due to the timetable."""
        seats = recorded.bookings - self.screened.inferred.flown.bookings
        return (
            seats + self.at_own_conditions(demand) - self._at_own_prices(demand)
            if self.shares
            else seats
        )

    def _at_own_prices(self, seats: Sparse) -> Sparse:
        return self.sell_up.at_own_prices(seats) if self.sell_up else seats
