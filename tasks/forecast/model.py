"""Fitting the demand model of one network to its departures, flown and on sale."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Sparse, ratio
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
from yieldtree.tasks.forecast.mean.fit import Mean, fit_mean
from yieldtree.tasks.forecast.mean.sales import Bookings
from yieldtree.tasks.forecast.mean.sponsors import is_short, matching_products, sponsor_weight
from yieldtree.tasks.forecast.mean.unconstrain import Estimate
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.screening import Screened
from yieldtree.tasks.forecast.paths import cancellation_counts
from yieldtree.tasks.forecast.restated import Restated
from yieldtree.tasks.forecast.update.regimes import RegimeModel
from yieldtree.tasks.settings import Settings

__all__ = ["DemandModel", "fit_demand", "follow_pace"]


def fit_demand(
    network: Network,
    history: History,
    settings: Settings,
    sponsors: Sequence[tuple[Network, History]] = (),
) -> DemandModel:
    """A short or thin history borrows from `sponsors`: see `choose_sponsors`."""
    models = _sponsor_models(network, history.flown, settings, sponsors)

    # Screen the records, estimate sell-up and recapture, and restate as independent demand
    screened = Screened.of(network, history, settings.demand)
    sell_up = _sell_up(screened, settings, _sponsor_shift(screened, settings, sponsors, models))
    restated = Restated.of(screened, sell_up, settings)
    independent, sold = restated.independent, screened.inferred.flown

    # The mean, from the flown dates and those on sale
    borrowed, random = [model.mean for model in models], np.random.default_rng(settings.seed)
    mean, estimate, missing = fit_mean(
        restated.censored(), restated.bookings, borrowed, settings.demand.season, random
    )
    if restated.shares:
        mean = replace(mean, rate=restated.shares.from_neighbours(mean.rate))
    demand = restated.at_usual_timetable(independent.bookings) + missing
    refused = restated.at_usual_timetable(restated.priced_out) + missing

    # Groups, regimes, cancellations and no-shows
    groups, censored = GroupModel.fit(network, independent), estimate.censored.flown
    regimes = RegimeModel.fit(censored, mean.rate, mean.calendar, groups.lumpiness, settings.demand)
    attrition = _attrition(mean, sold, models)

    return DemandModel(
        settings=settings,
        mean=mean,
        demand=demand,
        set_aside=restated.set_aside(history.flown, demand),
        refused=restated.at_own_conditions(refused),
        estimated_share=ratio(refused.sum(0), demand.sum(0), 0.0).reshape(mean.rate.shape[1:]),
        hides_refusals=settings.demand.sellouts and not history.has_record,
        counts=_cancellation_counts(independent, demand, settings),
        screening=screened.screening,
        sell_up=restated.sell_up,
        shares=restated.shares,
        recapture=restated.recapture,
        regimes=regimes,
        groups=groups,
        attrition=attrition,
        alerts=tuple(_alerts(history.flown, restated, mean, estimate, models)),
    )


def follow_pace(model: DemandModel, histories: Iterable[History]) -> DemandModel:
    """Update only season and pace from each later history, for forecasts from its as-of day on.

    A backtest uses this between fits, since it cannot afford a full fit each night.
    """
    later = {}
    for history in histories if model.calendar.shifts else ():
        screened = Screened.of(model.flown.network, history, model.settings.demand)
        censored = Censored.of(screened.departures, screened.inferred)
        mean = model.mean.following(censored, Bookings.of(screened, model.sell_up, model.shares))
        later[np.datetime64(history.as_of)] = mean.calendar
    return replace(model, later=later)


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


def _sponsor_shift(
    screened: Screened,
    settings: Settings,
    sponsors: Sequence[tuple[Network, History]],
    models: Sequence[DemandModel],
) -> float:
    """The shift of the prior on log(FRAT5 - 1): the mean of what the sponsors have learnt,
    weighted by how few seats this network has sold in its families."""
    if not (share := sponsor_weight(screened.departures.network, screened.recorded.flown)):
        return 0.0
    fits = [model.sell_up for model in models] or [
        _sell_up(Screened.of(*sponsor, settings.demand), settings) for sponsor in sponsors
    ]
    learnt = [each.learnt for each in fits if each]
    return share * float(np.mean(learnt)) if learnt else 0.0


def _sell_up(
    screened: Screened, settings: Settings, prior_shift: float = 0.0
) -> SellUpModel | None:
    flown, network = screened.departures.flown, screened.departures.network
    if not (len(network.ladders) and settings.demand.sell_up_scale):
        return None
    if settings.model.cancellations == "counts":
        raise InputError(
            f"Network {network.label} has fare families, whose cancellations follow the class that "
            "is sold. Set model.cancellations=rates, or demand.sell_up_scale=0."
        )
    return SellUpModel.fit(
        network, screened.recorded.flown, settings.demand, flown.served, prior_shift
    )


def _alerts(
    recorded: History,
    restated: Restated,
    mean: Mean,
    estimate: Estimate,
    sponsors: Sequence[DemandModel],
) -> Iterator[Alert]:
    sold, censored = restated.screened.inferred.flown, estimate.censored.flown
    sponsor_networks = [model.flown.network for model in sponsors]
    yield from history_alerts(restated.independent, recorded, estimate, sponsor_networks)
    yield from buy_down_alerts(mean.flown, sold)
    if restated.sell_up:
        yield from sell_up_alerts(restated.sell_up)
    yield from misfit_alerts(censored, sold, mean.rate, mean.calendar, restated.family_due)
    yield from restated.screened.alerts
    if mean.calendar.shifts:
        yield from mean.calendar.shifts.alerts()


def _attrition(mean: Mean, sold: History, sponsors: Sequence[DemandModel]) -> AttritionModel:
    if not sponsors:
        return AttritionModel.fit(mean.flown, sold, mean.dispersion)
    nearest = sponsors[0]
    match = matching_products(mean.flown.network, nearest.flown.network)
    return nearest.attrition.for_sponsored(match)


def _cancellation_counts(history: History, demand: Sparse, settings: Settings) -> Sparse | None:
    if settings.model.cancellations != "counts":
        return None
    return cancellation_counts(history.cancellations, demand, history.products)
