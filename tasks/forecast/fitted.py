"""A fitted demand model, which gives fans and forecasts."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import ONE_DAY, Bools, Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.fan import Fan
from yieldtree.tasks.domain.forecast import Forecast, Regimes
from yieldtree.tasks.domain.markets import Recapture
from yieldtree.tasks.domain.result import FittedDemand
from yieldtree.tasks.forecast import paths as past
from yieldtree.tasks.forecast.attrition.cancellations import AttritionModel
from yieldtree.tasks.forecast.attrition.groups import GroupModel
from yieldtree.tasks.forecast.choice.recapture import recapture_rows
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel
from yieldtree.tasks.forecast.mean.calendar import Calendar, SeasonalIndex
from yieldtree.tasks.forecast.mean.factors import calendar_steps, demand_factors
from yieldtree.tasks.forecast.mean.fit import Mean
from yieldtree.tasks.forecast.mean.market_shares import MarketShares
from yieldtree.tasks.forecast.observed.closures import cumulative
from yieldtree.tasks.forecast.observed.departures import Departures
from yieldtree.tasks.forecast.observed.outliers import GroupBookings
from yieldtree.tasks.forecast.observed.screening import Screening, in_hand_alerts
from yieldtree.tasks.forecast.observed.sellouts import Sellouts
from yieldtree.tasks.forecast.supplied.scenarios import share_left
from yieldtree.tasks.forecast.update.conditioning import (
    FEW_DEPARTURES,
    Conditioning,
    Evidence,
    windows,
)
from yieldtree.tasks.forecast.update.in_hand import InHand, InHandReader
from yieldtree.tasks.forecast.update.regimes import RegimeModel
from yieldtree.tasks.scenarios.resampling import Paths, make_fan
from yieldtree.tasks.settings import Settings

_SHIFTED = 0.1  # the relative change in a leg's demand for which a date is solved again
_HALF_LIFE = 180  # days after which a departure counts half
_LEARNING_CELLS = 6_000_000  # departures x products that the elasticities of a root are fitted on


@dataclass(frozen=True, eq=False)
class RootFit:
    """The regressions and error sizes of forecasts made at one DCP."""

    demand: Conditioning
    cancellations: Conditioning
    show_up_errors: tuple[float, float]  # `Attrition.dispersion` and `rate_error`
    index: SeasonalIndex  # after the root, of the departure that stands at it today

    @property
    def season(self) -> Floats:
        """(stages, P) the factor on the rates at which the root's fans are made."""
        return self.index.interval.T * self.index.product


@dataclass(frozen=True, eq=False, kw_only=True)
class DemandModel:
    """A `DemandSource`: demand to come = mean x regimes x conditioning."""

    settings: Settings
    mean: Mean
    demand: Sparse  # of the flown dates, unconstrained; shaped like `History.bookings`
    set_aside: Sparse  # flown seats left out of `demand`: screened, or due to the timetable
    refused: Sparse  # the part of `demand` that met a closed class, at its date's own prices
    estimated_share: Floats  # (T + 1, P) the share of `demand` that was estimated, not observed
    hides_refusals: bool  # as in `Forecast`
    counts: Sparse | None  # cancelled seats in the same shape, if cancellations are counts
    screening: Screening
    sell_up: SellUpModel | None
    shares: MarketShares | None
    recapture: Recapture | None
    regimes: RegimeModel
    groups: GroupModel
    attrition: AttritionModel
    alerts: tuple[Alert, ...]
    later: Mapping[np.datetime64, Calendar] = field(default_factory=dict)  # see `follow_pace`
    _roots: dict[int, RootFit] = field(default_factory=dict, init=False)
    _fans: dict[tuple[int, int], Fan] = field(default_factory=dict, init=False)

    @property
    def flown(self) -> Departures:
        return self.mean.flown

    @property
    def rate(self) -> Floats:
        return self.mean.rate

    @property
    def dispersion(self) -> float:
        return self.mean.dispersion

    @property
    def calendar(self) -> Calendar:
        return self.mean.calendar

    @property
    def sellouts(self) -> Sellouts:
        return self.screening.sellouts

    @property
    def weekday_clusters(self) -> Ints:
        """(7,) numbered from 0, Monday first."""
        return self.flown.weekday_clusters

    @property
    def fitted_demand(self) -> FittedDemand:
        estimate = self.sell_up.estimate if self.sell_up else None
        demand = self.sell_up.at_own_prices(self.demand) if self.sell_up else self.demand
        demand, factors = demand + self.set_aside, tuple(demand_factors(self.mean))
        refused = (self.mean.weekly_rate * self.estimated_share).sum(axis=0) + 1e-9
        pairs = (
            recapture_rows(self.flown.network, self.recapture, refused) if self.recapture else ()
        )
        return FittedDemand(
            self.weekday_clusters, demand, estimate, factors, self.alerts, (*pairs,)
        )

    def cluster(self, departure: Departure) -> int:
        return int(self.weekday_clusters[departure.date.weekday()])

    def fan(self, cluster: int, root: int) -> Fan:
        """The fan of a day cluster from a root DCP.

        Where itineraries span days, successive tasks ask for the same fans again, so the latest are
        cached: enough for every cluster at two roots.
        """
        if not self.flown.network.longest_offset:
            return self._make_fan(cluster, root)
        if (fan := self._fans.get((cluster, root))) is None:
            fan = self._fans[cluster, root] = self._make_fan(cluster, root)
            for key in list(self._fans)[: -2 * self.flown.clusters]:
                self._fans.pop(key, None)
        return fan

    def for_forecasts(self) -> Self:
        """A copy that is cheap to send to a worker. It lacks the past demand, so it can forecast
        at the roots already fitted, but make no new fan or root."""
        mean = replace(self.mean, flown=replace(self.flown, served=self.flown.served[:0]))
        none = self.demand[:0]
        light = replace(self, mean=mean, demand=none, set_aside=none, refused=none, counts=None)
        light._roots.update(self._roots)
        return light

    def _make_fan(self, cluster: int, root: int) -> Fan:
        """An empirical fan: the cluster's past forecast errors, topped up by simulation."""
        flown = self.flown
        count = self.settings.scenarios.paths(flown.network.products)
        random = np.random.default_rng([self.settings.seed, cluster, root])
        rate, season = self.rate[cluster, root + 1 :], self.root(root).season
        total, in_season = cumulative(rate[None]), (rate * season).sum(axis=0)

        def filled(paths: Paths, missing: Bools) -> Paths:
            if not missing.any():
                return paths
            extra = past.simulated(total, missing, self.dispersion, random)
            volume = paths.volume + extra @ season.ravel()
            return replace(paths, demand=paths.demand + extra, volume=volume)

        chosen = past.choose_paths(flown, cluster, count, random)
        parts = [
            filled(self._paths(rows, root, in_season), ~flown.served[rows])
            for rows in flown.blocks(chosen)
        ]
        for rows in flown.blocks(np.arange(past.paths_to_simulate(len(chosen), count))):
            nothing, ones = sparse.csr_array((len(rows), rate.size)), np.ones(len(rows))
            everything = np.ones((len(rows), flown.network.products), dtype=bool)
            parts.append(filled(Paths(nothing, nothing, ones, 0 * ones), everything))
        paths = Paths.joined(parts)
        parts.clear()
        return make_fan(flown.network, paths, rate, season, self.counts is not None)

    def forecast(self, departure: Departure) -> Forecast:
        """The demand to come on one date, before the analyst's demand factors are applied."""
        root, fit, event = departure.dcp, self.root(departure.dcp), departure.so_far.events[0]
        begun, ahead = slice(root + 2), slice(root + 1, None)  # both hold the current interval

        # The calendar and the timetable
        date, calendar = np.datetime64(departure.date), self._calendar_on(departure)
        index, clock = calendar.index(np.array([date]), event=event), calendar.clock_of(date)
        scale = index.interval.T * (index.product * departure.offered) * calendar.own_pace(date)
        usual = self.rate[self.cluster(departure)] * scale
        timetable_so_far, timetable_now = (
            self.shares.on(departure) if self.shares else (np.ones((1, 1)), 1.0)
        )

        # The bookings in hand
        passed = np.concatenate([np.ones(root + 1), 1 - share_left(departure)])  # of the days
        window = windows(calendar.curve, passed)
        reader = InHandReader(self.screening, self.sell_up, self.settings.seed)
        in_hand = reader.read(departure, clock, window, usual, timetable_so_far)

        # The regime that they make likely
        shape, regimes = self._regimes(departure, in_hand, usual)
        if shape is not None:
            scale, usual = scale * shape, usual * shape
            in_hand = replace(in_hand, due=in_hand.due * shape[begun])

        # The level that they point to
        remaining = 1 - clock.elapsed(departure.days_before)  # of each interval's demand
        covariates = self._covariates(calendar.season_and_pace(np.array([date])), root)
        evidence = in_hand.evidence((remaining * usual).sum(axis=0), covariates)
        levels = fit.demand.levels(evidence)
        factor = remaining[ahead] * fit.demand.to_come(levels, evidence) * timetable_now
        left = remaining * departure.offered * timetable_now
        steps = calendar_steps(self.mean, calendar, date, event, left)
        steps.append((usual[ahead] * factor).sum(axis=0))

        # The date's own prices
        priced = self.sell_up.at(departure.fares) if self.sell_up else None
        if self.sell_up and priced:
            factor = factor * self.sell_up.factor(priced)[ahead]
        mean = usual[ahead] * factor

        refused = np.maximum(usual[begun] * timetable_so_far[begun] * in_hand.closed, 0)
        refused *= in_hand.shown * fit.demand.so_far(levels)[0]
        return Forecast(
            scale=scale[ahead] * factor / fit.season,
            mean=mean,
            steps=np.array([*steps, mean.sum(axis=0)]),
            attrition=self._attrition(departure, passed, in_hand.groups),
            alerts=(*self._event_alerts(event), *in_hand_alerts(departure, in_hand.groups)),
            turned_away=refused.sum(axis=0),
            regimes=regimes,
            groups=self.groups.forecast(departure),
            sell_up=priced.sell_up if priced else None,
            extrapolated=(mean * self.estimated_share[ahead]).sum(axis=0)
            + (refused * self.estimated_share[begun]).sum(axis=0),
            hides_refusals=self.hides_refusals,
            recapture=self.recapture,
        )

    def has_shifted(self, departure: Departure, since: dt.date) -> bool:
        """Whether a shift of pace has moved the demand on any of its legs since that day."""
        shifts, uses = self.calendar.shifts, departure.network.uses
        if shifts is None or not any(alert.kind == "pace_shift" for alert in self.alerts):
            return False
        usual = self.rate[self.cluster(departure), departure.dcp + 1 :].sum(axis=0)
        usual = usual * departure.offered
        change = ratio(uses @ (usual * shifts.change_since(since)), uses @ usual)
        return bool(np.abs(change - 1).max() > _SHIFTED)

    def root(self, root: int) -> RootFit:
        """The fit for forecasts made at that DCP, computed on first use."""
        if root not in self._roots:
            self._roots[root] = self._fit_root(root)
        return self._roots[root]

    def _calendar_on(self, departure: Departure) -> Calendar:
        known = [day for day in self.later if day <= np.datetime64(departure.as_of)]
        return self.later[max(known)] if known else self.calendar

    def _regimes(
        self, departure: Departure, in_hand: InHand, usual: Floats
    ) -> tuple[Floats | None, dict[int, Regimes]]:
        """`RegimeModel.update`. With conditioning off there is no exposure, so the prior stands."""
        so_far = usual[: len(in_hand.due)]
        mornings = in_hand.closing_mornings(departure, so_far)
        exposure = (in_hand.due + so_far * mornings) * in_hand.shown
        exposure = exposure * self.settings.demand.conditioning
        sold = in_hand.requests * (exposure > 0)
        return self.regimes.update(self.cluster(departure), departure.dcp, usual, sold, exposure)

    def _attrition(self, departure: Departure, passed: Floats, groups: GroupBookings) -> Attrition:
        fit, products = self.root(departure.dcp), departure.network.products
        sold = departure.so_far.bookings.toarray().reshape(-1, products).astype(np.float64)
        informative = np.bincount(groups.product, minlength=products) == 0
        rates = self.attrition.rates(departure, sold, passed, fit.cancellations, informative)
        return replace(rates, dispersion=fit.show_up_errors[0], rate_error=fit.show_up_errors[1])

    def _fit_root(self, root: int) -> RootFit:
        flown, days_before = self.flown, int(self.flown.network.dcps[root])
        most = max(_LEARNING_CELLS // flown.network.products, FEW_DEPARTURES)
        rows = np.flatnonzero(flown.ordinary)[-most:]
        evidence, _ = self._evidence(
            rows, self.calendar.index(flown.dates[rows], days_before), root
        )
        pickup = flown.by_product(self.demand, rows, 1 - self._passed(root))
        of_demand = of_cancellations = Conditioning()
        if self.settings.demand.conditioning:
            of_demand = Conditioning.fit(
                flown.groupings, evidence, pickup, self._recency(rows), self.dispersion
            )
            of_cancellations = self.attrition.conditioning(root, days_before)
        today = self.calendar.index(flown.dates[-1:] + days_before * ONE_DAY)
        if not len(flown):
            today = SeasonalIndex(
                np.ones((1, self.rate.shape[1])), np.ones((1, self.rate.shape[2]))
            )
        index = SeasonalIndex(today.interval[:, root + 1 :], today.product)
        errors = self.attrition.show_up_errors(root, flown.network)
        return RootFit(of_demand, of_cancellations, errors, index)

    def _paths(self, rows: Ints, root: int, in_season: Floats) -> Paths:
        """Flown departures, each divided by the forecast that it would have had at the root."""
        flown, conditioning = self.flown, self.root(root).demand
        index = self.calendar.index(flown.dates[rows], int(flown.network.dcps[root]))
        evidence, index = self._evidence(rows, index, root)
        factor = conditioning.to_come(conditioning.levels(evidence), evidence)
        index = SeasonalIndex(index.interval, index.product * factor)
        seats, mix = self.demand[rows], self.calendar.curve @ self.calendar.mix
        pickup = seats[:, (root + 1) * flown.network.products :].sum(axis=1)
        error = ratio(pickup, (evidence.coming * factor).sum(axis=1))
        demand = past.deseasonalised(seats, index, mix, root)
        counts = sparse.csr_array(demand.shape)
        if self.counts is not None:
            counts = past.deseasonalised(self.counts[rows], index, mix, root)
        return Paths(demand, counts, self._recency(rows), error * (flown.served[rows] @ in_season))

    def _passed(self, root: int) -> Floats:
        """(T + 1,) 1.0 for the intervals up to the root."""
        return 1.0 * (np.arange(self.rate.shape[1]) <= root)

    def _evidence(
        self, rows: Ints, index: SeasonalIndex, root: int
    ) -> tuple[Evidence, SeasonalIndex]:
        """The flown dates' bookings at the root against those expected; and `index`, times the
        factor on the demand to come of the regimes that were likely then."""
        flown, passed = self.flown, self._passed(root)
        seen = windows(self.calendar.curve, passed)
        actual = flown.by_window(self.demand, rows, seen)
        all_windows = np.vstack([seen, 1 - passed])
        expected = flown.expected(self.rate, rows, all_windows[:, None] * index.interval)
        expected *= index.product * flown.served[rows]
        made = self.calendar.season_and_pace(flown.dates[rows], int(flown.network.dcps[root]))
        covariates = self._covariates(made, root)
        if self.regimes.legs:
            shapes = self.regimes.flown_factors(rows, root, all_windows, expected)
            for seats, shape in zip(expected, shapes, strict=True):
                seats *= shape
            index = SeasonalIndex(index.interval, index.product * shape)
        return Evidence(actual, expected[:2], expected[2], covariates), index

    def _covariates(self, season_and_pace: Floats, root: int) -> Floats:
        """(2, n) a constant, and the log of that index after the root."""
        curve = self.calendar.curve[root + 1 :]
        index = season_and_pace[:, root + 1 :] @ curve / curve.sum()
        return np.stack([np.ones(len(index)), np.log(index)])

    def _recency(self, rows: Ints) -> Floats:
        """Exponential weights if the model has a season, whose forecast errors change with time."""
        if self.calendar.timeline is None:
            return np.ones(len(rows))
        return self.flown.recency(_HALF_LIFE)[rows]

    def _event_alerts(self, event: str) -> tuple[Alert, ...]:
        if not event or event in self.calendar.events or event in self.flown.events:
            return ()
        message = f"No past flight had the event {event!r}: the date counts as an ordinary one."
        return (Alert("new_event", message),)
