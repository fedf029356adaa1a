"""Replaying flown departures, with demand models that know only what was on record by then."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from yieldtree.tasks.domain.backtest import Check, FlownNetwork, Outcome, Replayed
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.editing import known_on
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.mean.sponsors import choose_sponsors, like_networks
from yieldtree.tasks.forecast.model import DemandModel, fit_demand, follow_pace
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.simulation.cases import Case, cases_of
from yieldtree.tasks.simulation.outcome import excess_passengers
from yieldtree.tasks.simulation.policies import ACTUAL, CONTROLS, HINDSIGHT, POLICIES
from yieldtree.tasks.simulation.simulator import PlannerOn, Simulation, compare, decision_days

PACE_DAYS = 7  # days between updates of season and pace, from one full fit to the next
DAYS_PER_JOB = 14  # neighbouring dates share most of their trees


@dataclass(frozen=True, eq=False)
class FitJob:
    network: Network
    history: History  # with the dates on sale at its end
    like: list[tuple[Network, History]]  # its sponsors while its history is short
    day: dt.date
    days: int  # for which the fit serves
    settings: Settings

    @classmethod
    def of(
        cls,
        network: Network,
        histories: Mapping[Network, History],
        day: dt.date,
        days: int,
        settings: Settings,
    ) -> Self:
        like = [(other, histories[other]) for other in like_networks(network, list(histories))]
        return cls(network, histories[network], like, day, days, settings)

    @property
    def name(self) -> str:
        return f"{self.network.label} as of {self.day}"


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
        """This job's share of the work on its dates."""
        return 1 / (len(self.settings.backtest.policies) + 1) if self.policy else 1.0


def fit_jobs(
    flown: FlownNetwork, histories: Mapping[Network, History], settings: Settings
) -> list[FitJob]:
    days = set().union(*(_fit_days(departure, settings) for departure in flown.departures))
    between = settings.backtest.refit_days
    return [FitJob.of(flown.network, histories, day, between, settings) for day in sorted(days)]


def fit(job: FitJob) -> DemandModel | None:
    """The model that production would have had on that day, if it had any."""
    network, history = job.network, known_on(job.history, job.network, job.day)
    like = ((other, past.flown_by(job.day)) for other, past in job.like)
    sponsors = choose_sponsors(network, history.flown, like)
    if not len(history.flown) and not sponsors:
        return None
    # If the replay does not restore sell-outs, the policies must not protect seats for that demand.
    settings = job.settings
    sellouts = settings.demand.sellouts and settings.backtest.restore_sellouts
    model = fit_demand(network, history, _with_demand(settings, sellouts), sponsors)
    later = (job.day + dt.timedelta(days) for days in range(PACE_DAYS, job.days, PACE_DAYS))
    return follow_pace(model, (known_on(job.history, network, day) for day in later))


def reconstruct(flown: FlownNetwork, settings: Settings) -> list[Case]:
    """What each departure was asked for. This, unlike the policies, may use all the history."""
    # Customers buy down whether or not the policies are told so.
    whole = _with_demand(settings, settings.backtest.restore_sellouts, sell_up_scale=1)
    return list(cases_of(flown, fit_demand(flown.network, flown.history, whole)))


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
            planners.clear()  # this job never returns to an earlier fit, so free its trees
        if fitted not in planners:
            model = job.models.get(fitted)
            planners[fitted] = Planner(model, settings) if model else None
        return planners[fitted]

    if job.policy:
        return _replay_together(
            job, job.cases, [job.policy], settings.backtest.run_days, planner_on
        )
    names = [HINDSIGHT, *settings.backtest.policies]
    return [
        each for case in job.cases for each in _replay_together(job, [case], names, 1, planner_on)
    ]


def _replay_together(
    job: ReplayJob, cases: list[Case], names: list[str], run_days: int, planner_on: PlannerOn
) -> list[Replayed]:
    """Sell these dates in one simulation, under each of the named policies."""
    departures, requests = [c.departure for c in cases], [c.requests for c in cases]
    simulation, checks = Simulation.of(departures, requests, run_days), [c.check for c in cases]
    # The first of our controls is also checked for its sensitivity to sell-up, on its own sales.
    judged = next((name for name in job.settings.backtest.policies if name in CONTROLS), "")
    outcomes = {ACTUAL: [case.actual for case in cases]} if ACTUAL in names else {}
    outcomes |= compare(simulation, (n for n in names if n not in (ACTUAL, judged)), planner_on)
    if judged in names:
        inventory = simulation.sell(POLICIES[judged], planner_on)
        outcomes[judged], sold = simulation.outcomes(inventory), simulation.sold(inventory)
        checks = [case.checked(own) for case, own in zip(cases, sold, strict=True)]
    return [
        _replayed(case, {name: outcomes[name][row] for name in names}, checks[row], job)
        for row, case in enumerate(cases)
    ]


def _replayed(case: Case, outcomes: dict[str, Outcome], check: Check, job: ReplayJob) -> Replayed:
    departure = case.departure
    unguided = job.models[_last_fit(departure.as_of, job.settings)] is None
    facts = case.estimated, case.sold_out, excess_passengers(departure, case.requests), unguided
    return Replayed(departure.network.name, departure.date, *facts, outcomes, check)


def merged(replayed: list[Replayed]) -> list[Replayed]:
    """One for each network and date, in order, with the outcomes of all its policies."""
    found: dict[tuple[str, dt.date], Replayed] = {}
    for each in sorted(replayed, key=lambda each: (each.network, each.date, *each.outcomes)):
        so_far = found.get((each.network, each.date), each)
        check = each.check if each.check.doubt else so_far.check
        outcomes = so_far.outcomes | each.outcomes
        found[each.network, each.date] = replace(each, outcomes=outcomes, check=check)
    return list(found.values())


def for_many_solves(settings: Settings) -> Settings:
    """Prefer the decomposition: CVXPY's overhead would dominate a replay's many small solves."""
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
