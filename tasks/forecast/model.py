"""Fitting the demand model of one network to its flown departures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Sparse
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.cancellations import AttritionModel
from yieldtree.tasks.forecast.choice.alerts import sell_up_alerts
from yieldtree.tasks.forecast.choice.buy_down_test import buy_down_alerts
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel
from yieldtree.tasks.forecast.clusters import cluster_weekdays
from yieldtree.tasks.forecast.findings import history_alerts
from yieldtree.tasks.forecast.fitted import DemandModel
from yieldtree.tasks.forecast.flown import Flown
from yieldtree.tasks.forecast.groups import GroupModel
from yieldtree.tasks.forecast.misfit import misfit_alerts
from yieldtree.tasks.forecast.paths import cancellation_counts
from yieldtree.tasks.forecast.regimes import RegimeModel
from yieldtree.tasks.forecast.screening import Screening
from yieldtree.tasks.forecast.season import Calendar
from yieldtree.tasks.forecast.sellouts import Sellouts
from yieldtree.tasks.forecast.sponsors import borrowed_rates, is_short, matching_products
from yieldtree.tasks.forecast.unconstrain import draw_missing, estimate_demand
from yieldtree.tasks.settings import Settings

__all__ = ["DemandModel", "fit_demand"]


def fit_demand(
    network: Network,
    history: History,
    settings: Settings,
    sponsors: Sequence[tuple[Network, History]] = (),
) -> DemandModel:
    """Infer the prices on offer, screen, cluster, unconstrain, then fit calendar and attrition.

    A short history borrows from `sponsors`, the most alike first: see `choose_sponsors`.
    """
    models = [fit_demand(*sponsor, settings) for sponsor in sponsors] if is_short(history) else []
    if not models and not len(history):
        raise InputError(
            f"Network {network.label} has no flown departure to learn from, and no sponsor with "
            "the same fare classes to borrow from. Load past flights and their bookings, "
            "choose a later --as-of day, or give its demand in the scenarios table."
        )
    sellouts = Sellouts.of(network, history) if settings.demand.sellouts else Sellouts.none(network)
    sold_out, sold = sellouts.alerts(history), sellouts.added_to(history)
    sell_up = _sell_up(network, history, settings)
    history, refused, family_due = _by_ceiling(sell_up, history, sold, settings.seed)
    screening, censored = Screening.of(network, history)
    clusters = models[0].weekday_clusters if models else cluster_weekdays(censored)
    flown = replace(censored.flown, weekday_clusters=clusters)
    censored = replace(censored, flown=flown)

    borrowed, season = _borrowed(flown, models) if models else (None, 1.0)
    estimate = estimate_demand(censored, borrowed)
    demand = history.bookings
    if censored.any_closed:
        demand = demand + draw_missing(censored, estimate, np.random.default_rng(settings.seed))

    rate, dispersion = estimate.rate, estimate.levels.dispersion
    calendar = Calendar.flat(rate)
    if models:
        rate, nearest = rate / season, models[0]
        calendar = calendar.following(nearest.calendar)
        attrition = nearest.attrition.for_sponsored(
            matching_products(network, nearest.flown.network)
        )
    else:
        evidence = flown, flown.only_served(demand), rate, dispersion
        if settings.demand.season:
            calendar = calendar.with_seasons(*evidence)
        calendar = calendar.with_events(*evidence)
        attrition = AttritionModel.fit(flown, sold, dispersion)

    groups = GroupModel.fit(network, history)
    regimes = RegimeModel.fit(censored, rate, calendar, groups.lumpiness, settings.demand)
    counts = None
    if settings.model.cancellations == "counts":
        records = flown.served_records(history.cancellations)
        counts = cancellation_counts(records, demand, network.products)
    alerts = (
        *history_alerts(history, censored, estimate, [m.flown.network for m in models]),
        *buy_down_alerts(flown, sold),
        *(sell_up_alerts(sell_up) if sell_up else ()),
        *misfit_alerts(censored, sold, rate, calendar, family_due),
    )
    refused = demand - history.bookings + refused
    return DemandModel(
        settings,
        flown,
        demand,
        counts,
        rate,
        dispersion,
        calendar,
        sellouts,
        attrition,
        screening,
        regimes,
        groups,
        sell_up,
        sell_up.at_own_prices(refused) if sell_up else refused,
        alerts + sold_out + screening.alerts,
    )


def _sell_up(network: Network, history: History, settings: Settings) -> SellUpModel | None:
    if not (len(network.ladders) and settings.demand.sell_up_scale):
        return None
    if settings.model.cancellations == "counts":
        raise InputError(
            f"Network {network.label} has fare families, whose cancellations follow the class that "
            "is sold. Set model.cancellations=rates, or demand.sell_up_scale=0."
        )
    return SellUpModel.fit(network, history, settings.demand)


def _by_ceiling(
    sell_up: SellUpModel | None, recorded: History, sold: History, seed: int
) -> tuple[History, Sparse, Floats | None]:
    """`sold`, with all the families' customers as independent demand that met no closed class; and
    the rest of `SellUpModel.unconstrained`."""
    if sell_up is None or not len(sold):
        return sold, sparse.csr_array(sold.bookings.shape), None
    bought, refused, due = sell_up.unconstrained(recorded, np.random.default_rng([seed, 1]))
    closures = sell_up.outside(sold)
    return replace(bought, bookings=bought.bookings + refused, closures=closures), refused, due


def _borrowed(flown: Flown, sponsors: Sequence[DemandModel]) -> tuple[Floats, float]:
    """The sponsors' rates in the season of the flown departures, and that season's index."""
    weekly = borrowed_rates(
        flown.network, [(m.flown.network, m.rate[m.weekday_clusters]) for m in sponsors]
    )
    rate = np.stack(
        [weekly[flown.weekday_clusters == c].mean(axis=0) for c in range(flown.clusters)]
    )
    calendar = sponsors[0].calendar
    indices = calendar.index(flown.dates[flown.ordinary]).interval @ calendar.curve
    season = float(indices.mean()) if len(indices) else 1.0
    return rate * season, season
