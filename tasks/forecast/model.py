"""Fitting the demand model of one network to its flown departures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from yieldtree.tasks.domain.arrays import Floats
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.cancellations import AttritionModel
from yieldtree.tasks.forecast.clusters import cluster_weekdays
from yieldtree.tasks.forecast.findings import history_alerts
from yieldtree.tasks.forecast.fitted import DemandModel
from yieldtree.tasks.forecast.flown import Flown
from yieldtree.tasks.forecast.fullness import Fullness
from yieldtree.tasks.forecast.paths import cancellation_counts
from yieldtree.tasks.forecast.screening import Screening
from yieldtree.tasks.forecast.season import Calendar
from yieldtree.tasks.forecast.sponsors import borrowed_rates, is_short, twins
from yieldtree.tasks.forecast.unconstrain import draw_missing, estimate_demand
from yieldtree.tasks.settings import Settings

__all__ = ["DemandModel", "fit_demand"]


def fit_demand(
    network: Network,
    history: History,
    settings: Settings,
    peers: Sequence[tuple[Network, History]] = (),
) -> DemandModel:
    """Screen, cluster, unconstrain, then fit calendar and attrition.

    A short history borrows from `peers`, the most alike first: see `peers.like_networks`.
    """
    lenders = [fit_demand(*peer, settings) for peer in peers] if is_short(history) else []
    if not lenders and not len(history):
        raise InputError(
            f"Network {network.name} has no flown departure to learn from, and no network with "
            "the same fare classes to borrow from. Load past departures and their bookings, "
            "choose a later --as-of day, or give its demand in the scenarios table."
        )
    screening, censored = Screening.of(network, history)
    clusters = lenders[0].weekday_clusters if lenders else cluster_weekdays(censored)
    flown = replace(censored.flown, weekday_clusters=clusters)
    censored = replace(censored, flown=flown)

    borrowed, season = _borrowed(flown, lenders) if lenders else (None, 1.0)
    estimate = estimate_demand(censored, borrowed)
    demand = history.bookings
    if censored.any_closed:
        demand = demand + draw_missing(censored, estimate, np.random.default_rng(settings.seed))

    rate, dispersion = estimate.rate, estimate.levels.dispersion
    calendar = Calendar.flat(rate)
    if lenders:
        rate, nearest = rate / season, lenders[0]
        calendar = calendar.following(nearest.calendar)
        attrition = nearest.attrition.lent(twins(network, nearest.flown.network))
    else:
        evidence = flown, flown.only_served(demand), rate, dispersion
        if settings.demand.season:
            calendar = calendar.with_seasons(*evidence)
        calendar = calendar.with_events(*evidence)
        attrition = AttritionModel.fit(flown, history, dispersion)

    fullness = Fullness.of(flown, history, demand, calendar.curve @ calendar.mix)
    counts = None
    if settings.model.cancellations == "counts":
        records = flown.served_records(history.cancellations)
        counts = cancellation_counts(records, demand, network.products)
    alerts = tuple(history_alerts(history, censored, estimate, [m.flown.network for m in lenders]))
    return DemandModel(
        settings,
        flown,
        demand,
        counts,
        rate,
        dispersion,
        calendar,
        fullness,
        attrition,
        screening,
        alerts + screening.alerts,
    )


def _borrowed(flown: Flown, lenders: Sequence[DemandModel]) -> tuple[Floats, float]:
    """The lenders' rates in the season of the flown departures, and the level of that season."""
    weekly = borrowed_rates(
        flown.network, [(m.flown.network, m.rate[m.weekday_clusters]) for m in lenders]
    )
    rate = np.stack(
        [weekly[flown.weekday_clusters == c].mean(axis=0) for c in range(flown.clusters)]
    )
    calendar = lenders[0].calendar
    levels = calendar.level(flown.dates[flown.ordinary]).interval @ calendar.curve
    season = float(levels.mean()) if len(levels) else 1.0
    return rate * season, season
