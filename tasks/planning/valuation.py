"""A date as the optimiser takes it: independent demand, at the fares that each booking adds."""

from dataclasses import dataclass, replace
from typing import Self

from yieldtree.tasks.controls.fares import PeriodFares, RealFares
from yieldtree.tasks.controls.leg_overrides import authorised_seats
from yieldtree.tasks.controls.marginal import MarginalFares
from yieldtree.tasks.controls.recapture import RecapturedFares
from yieldtree.tasks.domain.cabins import Cabins
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.planning.planner import Demand
from yieldtree.tasks.settings import Settings


@dataclass(frozen=True, eq=False)
class Valuation:
    demand: Demand
    cabins: Cabins
    real: RealFares
    marginal: MarginalFares | None  # where customers buy down
    recaptured: RecapturedFares | None  # where they move between departures

    @classmethod
    def of(cls, demand: Demand, settings: Settings) -> Self:
        departure, forecast = demand.departure, demand.forecast
        capacity, denied_boarding_cost = authorised_seats(departure)
        cabins = Cabins(
            uses=departure.network.uses,
            capacity=capacity,
            booked=departure.booked,
            attrition=forecast.attrition,
            denied_boarding_cost=denied_boarding_cost,
            overbooking_cap=settings.model.overbooking_cap,
        )
        real, marginal = RealFares.of(departure, cabins), None
        if forecast.sell_up is not None:
            marginal = MarginalFares.of(departure, forecast, cabins, real, settings)
        self = cls(demand, cabins, real, marginal, None)
        if forecast.recapture is None or not forecast.recapture.share[0].any():
            return self
        recaptured = RecapturedFares.of(self.fares, self.forecast, cabins, departure.offered)
        return replace(self, recaptured=recaptured)

    @property
    def fares(self) -> PeriodFares:
        return self.recaptured or self.marginal or self.real

    @property
    def forecast(self) -> Forecast:
        """The forecast of the demand that pays `fares`."""
        return self.marginal.forecast if self.marginal else self.demand.forecast
