"""How much dearer than usual each itinerary sells on each date, by the prices paid."""

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints, ratio
from yieldtree.tasks.warehouse.read.columns import Columns, joined, whole_days

_MIN_EFFECT, _STEP = 0.05, 0.02  # in log price: the smallest effect kept, and its rounding
_ROUNDS = 25


def date_factors(cells: Columns, last: np.datetime64) -> Columns:
    """The `itinerary`, `departure_date` and price `factor` of unusual dates, up to `last`.

    The model is log price = product effect + effect of the itinerary on the date. Dates without a
    sale are interpolated, and factors are relative to the itinerary's median date.
    """
    names, itinerary = np.unique(cells["itinerary"], return_inverse=True)
    day = whole_days(cells["departure_date"]).astype(np.int64)
    keys, date = np.unique(np.column_stack([itinerary, day]), axis=0, return_inverse=True)
    effect, found = _date_effects(cells, date.ravel()) if len(day) else np.zeros(0), []
    for number, name in enumerate(names):
        own = slice(*keys[:, 0].searchsorted([number, number + 1]))
        days = np.arange(keys[own, 1].min(), max(keys[own, 1].max(), last.astype(np.int64)) + 1)
        logs = np.interp(
            days, keys[own, 1], effect[own] - np.quantile(effect[own], 0.5, method="lower")
        )
        differs = np.abs(logs) > _MIN_EFFECT
        found.append(
            ([name] * differs.sum(), days[differs], np.round(logs[differs] / _STEP) * _STEP)
        )
    return {
        "itinerary": joined((np.array(each[0], dtype=object) for each in found), object),
        "departure_date": joined((each[1] for each in found), np.int64).astype("datetime64[D]"),
        "factor": np.exp(joined((each[2] for each in found), np.float64)),
    }


def _date_effects(cells: Columns, date: Ints) -> Floats:
    """Random effects by backfitting. The shrinkage weight is within / between variance."""
    count, price = cells["bookings"].astype(np.float64), cells["log_price"]
    product, of_date = np.unique(cells["product"], return_inverse=True)[1], np.bincount(date, count)

    def fitted(shrinkage: float) -> tuple[Floats, Floats]:
        effect = np.zeros(len(of_date))
        for _ in range(_ROUNDS):
            usual = np.bincount(product, count * (price - effect[date])) / np.bincount(
                product, count
            )
            effect = np.bincount(date, count * (price - usual[product])) / (of_date + shrinkage)
        return effect, price - usual[product] - effect[date]

    effect, residual = fitted(0.0)
    degrees_of_freedom = max(count.sum() - len(of_date) - product.max(), 1)
    within = count @ (residual**2 + cells["variance"]) / degrees_of_freedom
    between = (of_date @ effect**2 - within * len(of_date)) / of_date.sum()
    return fitted(float(ratio(np.array(within), np.array(between), np.inf)))[0]
