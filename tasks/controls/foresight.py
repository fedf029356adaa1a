"""The effect of overrides and rules on sales until departure, estimated before the solve.

The mean demand is sold in order of arrival, under the bounds of each day. The requests that the
bounds refuse are taken out of the forecast, so that no seats are protected for them.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self, TypeVar

import numpy as np

from yieldtree.tasks.controls.fares import PeriodFares
from yieldtree.tasks.controls.precedence import Bounds, least_on_legs
from yieldtree.tasks.domain.arrays import Bools, Floats
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.forecast import Forecast

Fares = TypeVar("Fares", bound=PeriodFares)

_EARLIER = 1e-3  # relative fare premium per period, so that earlier requests are served first


@dataclass(frozen=True, eq=False)
class Foresight:
    admitted: Floats  # (stages, P) the share of the requests that no bound refuses
    forced_open: Bools  # (stages, P) by a rule, on any day of the stage

    @classmethod
    def of(cls, departure: Departure, forecast: Forecast) -> Self:
        admitted, forced_open = np.zeros(forecast.mean.shape), np.zeros(forecast.mean.shape, bool)
        horizon, rates, booked = departure.horizon, forecast.attrition, np.ceil(departure.booked)
        for eve, last in pairwise(_eves(departure)):
            stage = int(np.count_nonzero(horizon >= eve)) - 1
            share = (eve - last) / (horizon[stage] - horizon[stage + 1])
            asked = forecast.mean[stage] * share * (1 - rates.cancel_new[stage]) ** share
            bounds = Bounds.on(departure, eve - 1, booked)
            sold = _admitted(departure, bounds, asked)
            admitted[stage] += share * sold
            for claim in bounds.claims:
                if claim.action == "open":
                    forced_open[stage, claim.products[bounds.keeps(claim)]] = True
            booked = booked * (1 - rates.cancel[stage]) ** share + asked * sold
        return cls(admitted.round(9), forced_open)

    def forecast(self, whole: Forecast) -> Forecast:
        return replace(whole, scale=whole.scale * self.admitted, mean=whole.mean * self.admitted)

    def first_come_first_served(self, fares: Fares) -> Fares:
        """Raise forced-open products above the top fare, so that the programme accepts them."""
        periods = len(fares.adjusted)
        top = fares.adjusted.max() * (1 + _EARLIER * np.arange(periods, 0, -1))
        lifted = np.where(self.forced_open[fares.periods.stage], top[:, None], fares.adjusted)
        return replace(fares, fare=fares.restated(lifted)["fare"])


def has_sales_bounds(departure: Departure) -> bool:
    """Whether it has any override that `Foresight` would see."""
    unseen = ("demand_factor", "capacity", "min_level")
    return any(action not in unseen for each in departure.overrides for action, _ in each.actions)


def _eves(departure: Departure) -> list[int]:
    """The days before departure, falling, at whose end a stage, fare or rule starts or stops."""
    days = {*departure.horizon.tolist(), *departure.fares.eves.tolist()}
    for each in departure.overrides:
        if each.max_days_before is not None:
            days.add(each.max_days_before + 1)
        if each.min_days_before is not None:
            days.add(each.min_days_before)
    return sorted((day for day in days if 0 <= day <= departure.days_before), reverse=True)


def _admitted(departure: Departure, bounds: Bounds, asked: Floats) -> Floats:
    """(P,) the share of the seats `asked` for that come before a bound is reached."""
    uses, asked = departure.network.uses, np.maximum(asked, 1e-9) * (bounds.allowed > 0)
    share = np.minimum(bounds.allowed / np.maximum(asked, 1e-9), 1)
    for claim in bounds.claims:
        if claim.shared is not None and claim.most is not None:
            own = claim.products[bounds.keeps(claim) & np.isfinite(claim.most[claim.products])]
            filling = uses[:, own] @ asked[own] if claim.action == "max_seats" else uses @ asked
            lasts = least_on_legs(departure, claim.shared / np.maximum(filling, 1e-9))
            share[own] = np.minimum(share[own], lasts[own])
    return share
