"""A departure's forecast of final demand by leg, kept to be compared with what flew."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from yieldtree.tasks.arrays import Floats
from yieldtree.tasks.demand.forecast import Forecast
from yieldtree.tasks.departure import Departure
from yieldtree.tasks.trees.fan import Fan

BAND = np.array([0.05, 0.95])


def forecast_rows(departure: Departure, fan: Fan, forecast: Forecast) -> dict[str, NDArray[Any]]:
    """Columns of the table `forecasts`, with a row for each leg that flies."""
    network, products = departure.network, departure.network.products
    legs, leg = np.unique(network.leg, return_inverse=True)
    uses = sparse.csr_array((np.ones(len(leg)), (leg, np.arange(len(leg))))) @ network.uses
    booked = uses @ departure.so_far.bookings.toarray().reshape(-1, products).sum(axis=0)
    so_far = booked if forecast.turned_away is None else booked + uses @ forecast.turned_away

    paths = fan.demand
    scaled = paths.data * forecast.scale.ravel()[paths.indices], paths.indices % products
    by_product = sparse.csr_array((*scaled, paths.indptr), shape=(fan.scenarios, products))
    to_come = (by_product @ uses.T).toarray()
    low, high = np.transpose([_band(column, fan.probability) for column in to_come.T])

    flies = np.bincount(leg, departure.so_far.operated[0]) > 0
    columns = {
        "leg": legs,
        "days_before": np.full(len(legs), departure.days_before),
        "dcp": np.full(len(legs), departure.dcp),
        "booked_gross": booked.astype(np.float64),
        "mean": so_far + uses @ forecast.mean.sum(axis=0),
        "q05": so_far + low,
        "q95": so_far + high,
    }
    return {name: column[flies] for name, column in columns.items()}


def _band(values: Floats, probability: Floats) -> Floats:
    """A new outcome falls below the i-th of n paths with chance i / (n + 1), rather than i / n."""
    order = np.argsort(values)
    mass, one_path = probability[order], probability.min()
    reached = np.cumsum(mass)
    chance = np.column_stack([reached - mass + one_path, reached]).ravel() / (1 + one_path)
    return np.interp(BAND, chance, np.repeat(values[order], 2))
