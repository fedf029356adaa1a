"""Whether the fitted model gives back recent sales, at the prices that were really on offer."""

from collections.abc import Iterator

import numpy as np

from yieldtree.tasks.domain.alerts import Alert, listed
from yieldtree.tasks.domain.arrays import Floats, ratio
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.credibility import Grouping
from yieldtree.tasks.forecast.mean.calendar import Calendar
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.closures import closed_shares

RECENT_DATES = 28  # the flown dates whose sales are predicted

_LEVEL_SEATS = 20.0  # the weight, in seats, that shrinks a date's level towards 1
_FAR, _ERRORS = 0.2, 4.0  # a misfit is this share of the sales, and so many standard errors
_MATTERS = 0.02  # and at least this share of the network's sales


def misfit_alerts(
    censored: Censored,
    history: History,
    rate: Floats,
    calendar: Calendar,
    family_due: Floats | None,
) -> Iterator[Alert]:
    """`history` is as it was sold. `family_due` comes from `SellUpModel.unconstrained`."""
    flown, network = censored.departures, censored.departures.network
    rows = slice(max(len(flown) - RECENT_DATES, 0), len(flown))
    ordinary, shape = flown.ordinary[rows], (-1, *rate.shape[1:])
    if ordinary.sum() < RECENT_DATES // 2:
        return
    index = calendar.index(flown.dates[rows])
    due = 1 - closed_shares(censored.clock, censored.closures, rows, np.arange(network.products))
    due *= rate[flown.cluster[rows]] * index.interval[:, :, None] * index.product[:, None]
    sold = censored.bookings[rows].toarray().reshape(shape)
    if family_due is not None:
        own = network.ladders[network.ladders >= 0]
        due[:, :, own] = family_due[:, :, own]
        sold[:, :, own] = history.bookings[rows].toarray().reshape(shape)[:, :, own]
    served = flown.served[rows, None]
    yield from _alerts(network, (sold * served)[ordinary], (due * served)[ordinary])


def _alerts(network: Network, sold: Floats, due: Floats) -> Iterator[Alert]:
    """From (n, T + 1, P) seats.

    Busy dates close their cheap classes. So each interval is predicted at the level that its date
    had shown before it.
    """
    seats, expected = (
        np.cumsum(each, axis=1) - each for each in (sold.sum(axis=2), due.sum(axis=2))
    )
    due = due * ((_LEVEL_SEATS + seats) / (_LEVEL_SEATS + expected))[..., None]
    both, (classes, fare_class) = np.array([sold.sum(axis=1), due.sum(axis=1)]), network.classes
    starts = np.append(network.dcps[0], network.dcps[:-1] - 1)
    parts = [
        ([f"class {name}" for name in classes], Grouping(fare_class).total(both)),
        (
            [f"leg {network.compartment_name(r)}" for r in range(network.compartments)],
            np.array([each @ network.by_product for each in both]),
        ),
        (
            [
                f"day {b} before departure" if a == b else f"days {a} to {b} before departure"
                for a, b in zip(starts, network.dcps, strict=True)
            ],
            np.array([sold.sum(axis=2), due.sum(axis=2)]),
        ),
    ]
    found = []
    for names, (actual, mean) in parts:
        error, whole = (actual - mean).sum(axis=0), np.maximum(actual.sum(axis=0), mean.sum(axis=0))
        chance = np.sqrt(np.maximum(_variance_of_sum(actual - mean), whole))
        least = np.maximum(np.maximum(_FAR * whole, _ERRORS * chance), _MATTERS * sold.sum())
        for k in np.flatnonzero(np.abs(error) > least):
            words = (
                f"{names[k]} sold {actual[:, k].sum():,.0f} seats against {mean[:, k].sum():,.0f}"
            )
            found.append((-abs(float(ratio(error[k], chance[k]))), words))
    if found:
        yield Alert(
            "model_misfit",
            f"On network {network.label} the model does not give back the sales of the last "
            f"{len(sold)} flight dates, at the prices that were on offer: "
            f"{listed([words for _, words in sorted(found)])}. Its controls may be wrong. Check "
            "the fare families, the fares, and the record of closures or availability.",
        )


def _variance_of_sum(errors: Floats) -> Floats:
    """Of (dates, k) errors. One party can book several dates running, so neighbours are taken to
    be correlated as in an AR(1) process."""
    away = errors - errors.mean(axis=0)
    alike = ratio((away[1:] * away[:-1]).sum(axis=0), (away**2).sum(axis=0), 0.0).clip(0)
    return len(errors) * errors.var(axis=0, ddof=1) * (1 + alike) / (1 - alike)
