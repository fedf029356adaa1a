"""Fitting the demand model of one network to its flown departures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Sparse
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.attrition.cancellations import AttritionModel
from yieldtree.tasks.forecast.attrition.groups import GroupModel
from yieldtree.tasks.forecast.checks.findings import history_alerts
from yieldtree.tasks.forecast.checks.misfit import misfit_alerts
from yieldtree.tasks.forecast.choice.alerts import sell_up_alerts
from yieldtree.tasks.forecast.choice.buy_down_test import buy_down_alerts
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel
from yieldtree.tasks.forecast.fitted import DemandModel
from yieldtree.tasks.forecast.mean.clusters import cluster_weekdays
from yieldtree.tasks.forecast.mean.season import Calendar
from yieldtree.tasks.forecast.mean.sponsors import borrowed_rates, is_short, matching_products
from yieldtree.tasks.forecast.mean.unconstrain import (
    Censored,
    Estimate,
    draw_missing,
    estimate_demand,
)
from yieldtree.tasks.forecast.observed.flown import Flown
from yieldtree.tasks.forecast.observed.screening import Screening
from yieldtree.tasks.forecast.observed.sellouts import Sellouts
from yieldtree.tasks.forecast.paths import cancellation_counts
from yieldtree.tasks.forecast.update.regimes import RegimeModel
from yieldtree.tasks.settings import Settings

__all__ = ["DemandModel", "fit_demand"]


def fit_demand(
    network: Network,
    history: History,
    settings: Settings,
    sponsors: Sequence[tuple[Network, History]] = (),
) -> DemandModel:
    """A short history borrows from `sponsors`, the most alike first: see `choose_sponsors`."""
    models = _sponsor_models(network, history, settings, sponsors)

    # What was on sale, and what customers would have paid
    sellouts = Sellouts.of(network, history) if settings.demand.sellouts else Sellouts.none(network)
    sold = sellouts.added_to(history)
    sell_up = _sell_up(network, history, settings)
    independent, priced_out, family_due = _by_ceiling(sell_up, history, sold, settings.seed)
    screening, censored = Screening.of(network, independent)

    # The mean
    censored = _clustered(censored, models)
    flown = censored.flown
    borrowed, season = _borrowed(flown, models) if models else (None, 1.0)
    estimate = estimate_demand(censored, borrowed)
    demand = _unconstrained(independent, censored, estimate, settings.seed)
    rate, dispersion = estimate.rate / season, estimate.levels.dispersion
    calendar = _calendar(flown, demand, estimate, models, settings)

    # What bookings in hand will say, and how many of them will stay
    groups = GroupModel.fit(network, independent)
    regimes = RegimeModel.fit(censored, rate, calendar, groups.lumpiness, settings.demand)
    attrition = _attrition(flown, sold, dispersion, models)

    refused = demand - independent.bookings + priced_out
    return DemandModel(
        settings=settings,
        flown=flown,
        demand=demand,
        counts=_cancellation_counts(flown, independent, demand, settings),
        rate=rate,
        dispersion=dispersion,
        calendar=calendar,
        sellouts=sellouts,
        attrition=attrition,
        screening=screening,
        regimes=regimes,
        groups=groups,
        sell_up=sell_up,
        refused=sell_up.at_own_prices(refused) if sell_up else refused,
        alerts=(
            *history_alerts(independent, censored, estimate, [m.flown.network for m in models]),
            *buy_down_alerts(flown, sold),
            *(sell_up_alerts(sell_up) if sell_up else ()),
            *misfit_alerts(censored, sold, rate, calendar, family_due),
            *sellouts.alerts(history),
            *screening.alerts,
        ),
    )


def _sponsor_models(
    network: Network,
    history: History,
    settings: Settings,
    sponsors: Sequence[tuple[Network, History]],
) -> list[DemandModel]:
    models = [fit_demand(*sponsor, settings) for sponsor in sponsors] if is_short(history) else []
    if not models and not len(history):
        raise InputError(
            f"Network {network.label} has no flown departure to learn from, and no sponsor with "
            "the same fare classes to borrow from. Load past flights and their bookings, "
            "choose a later --as-of day, or give its demand in the scenarios table."
        )
    return models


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


def _clustered(censored: Censored, sponsors: Sequence[DemandModel]) -> Censored:
    clusters = sponsors[0].weekday_clusters if sponsors else cluster_weekdays(censored)
    return replace(censored, flown=replace(censored.flown, weekday_clusters=clusters))


def _unconstrained(history: History, censored: Censored, estimate: Estimate, seed: int) -> Sparse:
    if not censored.any_closed:
        return history.bookings
    return history.bookings + draw_missing(censored, estimate, np.random.default_rng(seed))


def _calendar(
    flown: Flown,
    demand: Sparse,
    estimate: Estimate,
    sponsors: Sequence[DemandModel],
    settings: Settings,
) -> Calendar:
    calendar = Calendar.flat(estimate.rate)
    if sponsors:
        return calendar.following(sponsors[0].calendar)
    evidence = flown, flown.only_served(demand), estimate.rate, estimate.levels.dispersion
    if settings.demand.season:
        calendar = calendar.with_seasons(*evidence)
    return calendar.with_events(*evidence)


def _attrition(
    flown: Flown, sold: History, dispersion: float, sponsors: Sequence[DemandModel]
) -> AttritionModel:
    if not sponsors:
        return AttritionModel.fit(flown, sold, dispersion)
    nearest = sponsors[0]
    return nearest.attrition.for_sponsored(matching_products(flown.network, nearest.flown.network))


def _cancellation_counts(
    flown: Flown, history: History, demand: Sparse, settings: Settings
) -> Sparse | None:
    if settings.model.cancellations != "counts":
        return None
    records = flown.served_records(history.cancellations)
    return cancellation_counts(records, demand, flown.network.products)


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
