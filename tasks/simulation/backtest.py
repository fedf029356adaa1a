"""Replaying flown departures, with demand models that know only what had flown by then."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.domain.backtest import FlownNetwork, Outcome, Replayed
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.model import DemandModel, fit_demand
from yieldtree.tasks.forecast.sellouts import Sellouts
from yieldtree.tasks.forecast.sponsors import choose_sponsors, like_networks
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.simulation.outcome import excess_passengers
from yieldtree.tasks.simulation.policies import HINDSIGHT
from yieldtree.tasks.simulation.reconstruction import closed_days, with_choices, with_unrecorded
from yieldtree.tasks.simulation.requests import Requests
from yieldtree.tasks.simulation.simulator import Simulation, compare, decision_days

DAYS_PER_JOB = 14  # neighbouring dates share most of their trees


@dataclass(frozen=True, eq=False)
class FitJob:
    flown: FlownNetwork
    like: list[tuple[Network, History]]  # its sponsors while its history is short
    day: dt.date
    settings: Settings

    @classmethod
    def of(
        cls,
        flown: FlownNetwork,
        histories: Mapping[Network, History],
        day: dt.date,
        settings: Settings,
    ) -> Self:
        like = like_networks(flown.network, list(histories))
        return cls(flown, [(other, histories[other]) for other in like], day, settings)

    @property
    def name(self) -> str:
        return f"{self.flown.network.label} as of {self.day}"


@dataclass(frozen=True, eq=False)
class Case:
    departure: Departure
    requests: Requests
    estimated: int  # of the requests, those that are not single records
    sold_out: bool  # by inference, without a closure on record


@dataclass(frozen=True, eq=False)
class ReplayJob:
    cases: list[Case]
    models: Mapping[dt.date, DemandModel | None]  # by the day of the fit
    settings: Settings
    policy: str | None = None  # dates that share seats are replayed all at once, a policy at a time

    @property
    def name(self) -> str:
        first, last = self.cases[0].departure, self.cases[-1].departure
        dates = f"{first.network.label}, {first.date} to {last.date}"
        return f"{dates}, {self.policy}" if self.policy else dates

    @property
    def share(self) -> float:
        """Of the work on its dates."""
        return 1 / (len(self.settings.backtest.policies) + 1) if self.policy else 1.0


def fit_jobs(
    flown: FlownNetwork, histories: Mapping[Network, History], settings: Settings
) -> list[FitJob]:
    days = set().union(*(_fit_days(departure, settings) for departure in flown.departures))
    return [FitJob.of(flown, histories, day, settings) for day in sorted(days)]


def fit(job: FitJob) -> DemandModel | None:
    """The model that production would have had on that day, if it had any."""
    history = job.flown.history.flown_by(job.day)
    sponsors = choose_sponsors(history, ((like, past.flown_by(job.day)) for like, past in job.like))
    if not len(history) and not sponsors:
        return None
    # Demand that the replay leaves out must not be waited for.
    settings = job.settings
    sellouts = settings.demand.sellouts and settings.backtest.restore_sellouts
    return fit_demand(job.flown.network, history, _with_demand(settings, sellouts), sponsors)


def reconstruct(flown: FlownNetwork, settings: Settings) -> list[Case]:
    """What each departure was asked for. This, unlike the policies, may use all the history."""
    network, history, records = flown.network, flown.history, flown.recorded
    # Customers buy down whether or not the policies are told so.
    model = fit_demand(
        network,
        history,
        _with_demand(settings, settings.backtest.restore_sellouts, sell_up_scale=1),
    )
    closures, cases = model.sellouts.added_to(history).closures, []
    sold_out = Sellouts.of(network, history).spells(history).departure
    for departure in flown.departures:
        rng = np.random.default_rng([settings.seed, departure.date.toordinal()])
        date = np.datetime64(departure.date)
        own, row = records.date == date, int(np.searchsorted(history.dates, date))
        recorded = Requests.arriving(
            rng,
            records.booked_days_before[own],
            records.product[own],
            records.cancelled_days_before[own],
            records.no_show[own],
            records.seats[own],
        )
        closed, rates = closed_days(network, closures, row), model.forecast(departure).attrition
        if model.sell_up is None or model.refused is None:
            demand = model.demand[[row]].toarray().ravel()
            requests = with_unrecorded(rng, network, recorded, demand, closed, rates)
        else:
            sold, refused = (
                each[[row]].toarray().ravel() for each in (history.bookings, model.refused)
            )
            buyers = with_unrecorded(rng, network, recorded, sold, ~closed, rates)
            nobody = Requests.arriving(rng, np.zeros(0), np.zeros(0))
            others = with_unrecorded(rng, network, nobody, refused, closed, rates)
            chain = closed, model.sell_up.sell_up
            requests = with_choices(rng, network, buyers, *chain, are_ceilings=False).joined(
                rng, with_choices(rng, network, others, *chain, are_ceilings=True)
            )
        cases.append(Case(departure, requests, len(requests) - len(recorded), row in sold_out))
    return cases


def replay_jobs(
    cases: list[Case], models: Mapping[dt.date, DemandModel | None], settings: Settings
) -> list[ReplayJob]:
    if cases[0].departure.network.longest_offset:
        names = *settings.backtest.policies, HINDSIGHT
        return [ReplayJob(cases, models, settings, name) for name in names]
    blocks: dict[int, list[Case]] = {}
    for case in cases:
        blocks.setdefault(case.departure.date.toordinal() // DAYS_PER_JOB, []).append(case)
    return [
        ReplayJob(
            block,
            {day: models[day] for case in block for day in _fit_days(case.departure, settings)},
            settings,
        )
        for block in blocks.values()
    ]


def replay(job: ReplayJob) -> list[Replayed]:
    settings = for_many_solves(job.settings)
    planners: dict[dt.date, Planner | None] = {}

    def planner_on(_: Network, day: dt.date) -> Planner | None:
        fitted = _last_fit(day, settings)
        if job.policy and fitted not in planners:
            planners.clear()  # these days pass only once, so earlier trees may go
        if fitted not in planners:
            model = job.models.get(fitted)
            planners[fitted] = Planner(model, settings) if model else None
        return planners[fitted]

    replayed = []
    for cases in [job.cases] if job.policy else [[case] for case in job.cases]:
        departures, requests = [c.departure for c in cases], [c.requests for c in cases]
        days = settings.backtest.run_days if job.policy else 1
        names = [job.policy] if job.policy else [HINDSIGHT, *settings.backtest.policies]
        outcomes = compare(Simulation.of(departures, requests, days), names, planner_on)
        for row, case in enumerate(cases):
            own = {name: each[row] for name, each in outcomes.items()}
            replayed.append(_replayed(case, own, job))
    return replayed


def _replayed(case: Case, outcomes: dict[str, Outcome], job: ReplayJob) -> Replayed:
    departure = case.departure
    unguided = job.models[_last_fit(departure.as_of, job.settings)] is None
    facts = case.estimated, case.sold_out, excess_passengers(departure, case.requests), unguided
    return Replayed(departure.network.name, departure.date, *facts, outcomes)


def merged(replayed: list[Replayed]) -> list[Replayed]:
    """One for each network and date, in order, with the outcomes of all its policies."""
    found: dict[tuple[str, dt.date], Replayed] = {}
    for each in sorted(replayed, key=lambda each: (each.network, each.date, *each.outcomes)):
        found.setdefault((each.network, each.date), each).outcomes.update(each.outcomes)
    return list(found.values())


def for_many_solves(settings: Settings) -> Settings:
    """A date takes some ninety small solves, and CVXPY's overhead would be most of each."""
    model = settings.model
    if model.method == "auto" and model.can_decompose and model.has_default_solver:
        model = model.model_copy(update={"method": "decomposition"})
    return settings.model_copy(update={"model": model})


def _with_demand(settings: Settings, sellouts: bool, **more: float) -> Settings:
    demand = settings.demand.model_copy(update={"sellouts": sellouts} | more)
    return settings.model_copy(update={"demand": demand})


def _last_fit(day: dt.date, settings: Settings) -> dt.date:
    """Fits keep to a fixed calendar, so that a date's result does not depend on the range."""
    return day - dt.timedelta(days=day.toordinal() % settings.backtest.refit_days)


def _fit_days(departure: Departure, settings: Settings) -> set[dt.date]:
    """A date that shares seats may be planned on any night."""
    days = decision_days(departure)[:-1]
    nights = range(1, days[0] + 1) if departure.network.longest_offset else days
    return {_last_fit(departure.date - dt.timedelta(days=day), settings) for day in nights}
