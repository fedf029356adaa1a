"""The paper's restart rule: bookings have left the band that the published plan expected.

The rule watches the net bookings of each leg compartment, and of the network as a whole. Single
products are too thin to tell luck from change, and too many to test without false alarms.
"""

import numpy as np
from scipy import sparse, special

from yieldtree.tasks.domain.arrays import Floats, Sparse
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast
from yieldtree.tasks.domain.result import Pace
from yieldtree.tasks.scenarios.totals import path_totals

# Demand is not spread evenly over an interval's days. After a share f of them, anything from
# f ** _UNEVEN to 1 - (1 - f) ** _UNEVEN of it may have come.
_UNEVEN = 1.25


def expected_pace(
    departure: Departure, fan: Fan, forecast: Forecast, controls: Controls, inventory: Floats
) -> Pace:
    """The plan's expectations until the next DCP, when it holds (P,) net bookings `inventory`.

    The spread comes from the fan: the tree's first stage has too few branches to show the tails.
    """
    uses, products, scale = departure.network.uses, fan.products, forecast.scale[0]
    watched = sparse.vstack([uses, sparse.csr_array(np.ones((1, products)))], format="csr")
    cancelled = departure.booked * forecast.attrition.cancel[0]
    if fan.cancellations is not None:
        cancelled = (fan.probability @ fan.cancellations)[:products] * scale
    planned = np.minimum(inventory, controls.protection_level) - departure.booked + cancelled
    dispersion = np.maximum(
        *(_dispersion(fan.first_stage, each, watched) for each in (np.ones(products), scale))
    )
    return Pace(
        booked=watched @ departure.booked,
        requested=watched @ forecast.mean[0],
        planned=watched @ np.clip(planned, 0, forecast.mean[0]),
        cancelled=watched @ cancelled,
        dispersion=dispersion,
    )


def drift(departure: Departure, pace: Pace, elapsed: float, false_alarms: float) -> str | None:
    """How bookings have left the band, if they have, after a share `elapsed` of the days."""
    network = departure.network
    booked = np.append(network.uses @ departure.booked, departure.booked.sum())
    low, high = drift_band(pace, elapsed, false_alarms, booked)
    outside = np.maximum(booked - high, low - booked)
    if outside.max() <= 0:
        return None
    worst = int(np.argmax(outside[:-1] if outside[:-1].max() > 0 else outside))
    whole = worst == network.compartments
    return (
        f"{'The network' if whole else network.compartment_name(worst)} holds {booked[worst]:g} "
        f"bookings, where the plan expected {low[worst]:g} to {high[worst]:g}."
    )


def drift_band(
    pace: Pace, elapsed: float, false_alarms: float, booked: Floats | None = None
) -> tuple[Floats, Floats]:
    """The lowest and highest net bookings that are consistent with the plan.

    Sales and cancellations are taken as negative binomial. The chance of a false alarm is split
    over the two sides of everything watched, so it does not grow with the network.

    Given `booked`, entries that lie near their mean skip the slow quantiles and get a narrow band.
    """
    watched = 1 if len(pace.booked) == 2 else len(pace.booked)  # one compartment is the network
    tail = false_alarms / (2 * watched)
    slow, fast = elapsed**_UNEVEN, 1 - (1 - elapsed) ** _UNEVEN
    means = np.array(
        [pace.requested * fast, pace.cancelled * slow, pace.planned * slow, pace.cancelled * fast]
    )
    chances = np.array([1 - tail, tail, tail, 1 - tail])[:, None]
    # The margin of 1 keeps a single booking from counting as drift, however thin the demand.
    high, low = pace.booked + means[0] - means[1] + 1, pace.booked + means[2] - means[3] - 1
    own = slice(None) if booked is None else (booked < np.floor(low)) | (booked > np.ceil(high))
    surprise = np.abs(_quantile(means[:, own], pace.dispersion[own], chances) - means[:, own])
    high[own] += np.hypot(surprise[0], surprise[1])
    low[own] -= np.hypot(surprise[2], surprise[3])
    return np.maximum(np.floor(low), 0), np.ceil(high)


def _dispersion(fan: Fan, scale: Floats, watched: Sparse) -> Floats:
    seats, probability = path_totals(fan, scale, watched), fan.probability
    mean = probability @ seats
    ratio: Floats = probability @ (seats - mean) ** 2 / np.maximum(mean, 1e-9)
    return np.maximum(ratio, 1)


def _quantile(mean: Floats, dispersion: Floats, chance: Floats) -> Floats:
    """The negative binomial's quantile, with its distribution function made continuous."""
    excess = np.maximum(dispersion - 1, 1e-3)
    size, success = np.maximum(mean, 1e-6) / excess, 1 / (1 + excess)
    # F(k) = I(success; size, k + 1), so the inverse in the second argument gives k + 1.
    quantile: Floats = special.btdtrib(size, chance, success) - 1
    return np.maximum(np.nan_to_num(quantile), 0)
