"""Fitting the demand model of one network to its departures, flown and on sale."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Floats, Sparse, ratio
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.matrices import stacked
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.attrition.cancellations import AttritionModel
from yieldtree.tasks.forecast.attrition.groups import GroupModel
from yieldtree.tasks.forecast.checks.findings import history_alerts
from yieldtree.tasks.forecast.checks.misfit import misfit_alerts
from yieldtree.tasks.forecast.choice.alerts import sell_up_alerts
from yieldtree.tasks.forecast.choice.buy_down_test import buy_down_alerts
from yieldtree.tasks.forecast.choice.recapture import fit_recapture
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel
from yieldtree.tasks.forecast.fitted import DemandModel
from yieldtree.tasks.forecast.mean.fit import Mean, fit_mean
from yieldtree.tasks.forecast.mean.market_shares import MarketShares
from yieldtree.tasks.forecast.mean.sales import Bookings
from yieldtree.tasks.forecast.mean.sponsors import is_short, matching_products, thinness
from yieldtree.tasks.forecast.observed.censored import Censored
from yieldtree.tasks.forecast.observed.screening import Screened
from yieldtree.tasks.forecast.paths import cancellation_counts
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

    # What can be believed, what was on offer, and what customers would have paid
    screened = Screened.of(network, history, settings.demand)
    sell_up = _sell_up(screened, settings, _lent_sell_up(screened, settings, sponsors, models))
    shares = MarketShares.of(screened, settings.demand)
    bookings, recapture = Bookings.of(screened, sell_up, shares), None
    if shares:
        evidence = screened, sell_up, bookings.offers, shares.size
        recapture, sell_up = fit_recapture(*evidence, settings.demand.recapture_scale)
    independent, priced_out, family_due = _by_ceiling(screened, sell_up, bookings, settings.seed)

    # The mean, from the flown dates and those on sale
    borrowed, random = [model.mean for model in models], np.random.default_rng(settings.seed)
    censored = _censored(screened, independent, sell_up, shares)
    mean, estimate, missing = fit_mean(censored, bookings, borrowed, settings.demand.season, random)
    censored, sold = estimate.censored.flown, screened.inferred.flown
    demand = _usual(independent.bookings, sold, shares) + missing
    refused = _usual(priced_out, sold, shares) + missing
    if shares:
        mean = replace(mean, rate=shares.from_neighbours(mean.rate))

    # What bookings in hand will say, and how many of them will stay
    groups = GroupModel.fit(network, independent)
    regimes = RegimeModel.fit(censored, mean.rate, mean.calendar, groups.lumpiness, settings.demand)
    attrition = _attrition(mean, sold, models)
    set_aside = history.flown.bookings - sold.bookings
    if shares:
        set_aside += _as_it_came(demand, sold, sell_up, shares) - _as_it_came(
            demand, sold, sell_up, None
        )

    return DemandModel(
        settings=settings,
        mean=mean,
        demand=demand,
        set_aside=set_aside,
        refused=_as_it_came(refused, sold, sell_up, shares),
        estimated_share=ratio(refused.sum(axis=0), demand.sum(axis=0), 0.0).reshape(
            -1, network.products
        ),
        counts=_cancellation_counts(independent, demand, settings),
        screening=screened.screening,
        sell_up=sell_up,
        shares=shares,
        recapture=recapture,
        regimes=regimes,
        groups=groups,
        attrition=attrition,
        alerts=(
            *history_alerts(
                independent, history.flown, estimate, [m.flown.network for m in models]
            ),
            *buy_down_alerts(mean.flown, sold),
            *(sell_up_alerts(sell_up) if sell_up else ()),
            *misfit_alerts(censored, sold, mean.rate, mean.calendar, family_due),
            *screened.alerts,
            *(mean.calendar.shifts.alerts() if mean.calendar.shifts else ()),
        ),
    )


def follow_pace(model: DemandModel, histories: Iterable[History]) -> DemandModel:
    """For a replay, which cannot afford a fit each night: from the day of each later history on,
    forecasts take the season and pace that it shows."""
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


def _lent_sell_up(
    screened: Screened,
    settings: Settings,
    sponsors: Sequence[tuple[Network, History]],
    models: Sequence[DemandModel],
) -> float:
    """What the sponsors' customers have shown that they will pay, as far as that is needed."""
    if not (share := thinness(screened.departures.network, screened.recorded.flown)):
        return 0.0
    fits = [model.sell_up for model in models] or [
        _sell_up(Screened.of(*sponsor, settings.demand), settings) for sponsor in sponsors
    ]
    learnt = [each.learnt for each in fits if each]
    return share * float(np.mean(learnt)) if learnt else 0.0


def _sell_up(screened: Screened, settings: Settings, lent: float = 0.0) -> SellUpModel | None:
    flown, network = screened.departures.flown, screened.departures.network
    if not (len(network.ladders) and settings.demand.sell_up_scale):
        return None
    if settings.model.cancellations == "counts":
        raise InputError(
            f"Network {network.label} has fare families, whose cancellations follow the class that "
            "is sold. Set model.cancellations=rates, or demand.sell_up_scale=0."
        )
    return SellUpModel.fit(network, screened.recorded.flown, settings.demand, flown.served, lent)


def _by_ceiling(
    screened: Screened, sell_up: SellUpModel | None, bookings: Bookings, seed: int
) -> tuple[History, Sparse, Floats | None]:
    """The flown dates, with all the families' customers as independent demand that met no closed
    class; and the rest of `SellUpModel.unconstrained`."""
    sold = screened.inferred.flown
    if sell_up is None or not len(sold):
        return sold, sparse.csr_array(sold.bookings.shape), None
    served, random = screened.departures.flown.served, np.random.default_rng([seed, 1])
    bought, refused, due = sell_up.unconstrained(sold, served, bookings.offers, random)
    closures = sell_up.outside(sold)
    return replace(bought, bookings=bought.bookings + refused, closures=closures), refused, due


def _censored(
    screened: Screened, flown: History, sell_up: SellUpModel | None, shares: MarketShares | None
) -> Censored:
    """Those flown dates, and then the dates on sale. On these, the families tell only the pace."""
    departures, history = screened.departures, screened.inferred
    if sell_up:
        served, ladders = departures.served.copy(), departures.network.ladders
        served[len(flown) :, ladders[ladders >= 0]] = False
        bookings = stacked(flown.bookings, history.bookings[len(flown) :])
        departures = replace(departures, served=served)
        history = replace(history, bookings=bookings, closures=sell_up.outside(history))
    return Censored.of(
        departures, replace(history, bookings=_usual(history.bookings, history, shares))
    )


def _usual(seats: Sparse, history: History, shares: MarketShares | None) -> Sparse:
    """As under each market's usual timetable."""
    return shares.restated(seats, history) if shares else seats


def _as_it_came(
    seats: Sparse, flown: History, sell_up: SellUpModel | None, shares: MarketShares | None
) -> Sparse:
    """Back at each date's own prices and timetable."""
    seats = sell_up.at_own_prices(seats) if sell_up else seats
    return shares.restated(seats, flown, 1) if shares else seats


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
