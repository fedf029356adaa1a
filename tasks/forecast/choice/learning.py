"""The rounds of EM: the prices on offer given the rates, and the rates given those."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Floats, Sparse, ratio
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.threads import side_by_side
from yieldtree.tasks.forecast.choice.levels import (
    NEIGHBOURS,
    Levels,
    ladder_sizes,
    of_neighbours,
    paces,
    posterior,
)
from yieldtree.tasks.forecast.choice.model import calendar
from yieldtree.tasks.forecast.choice.on_offer import FamilyFit, is_blind
from yieldtree.tasks.forecast.choice.regression import Regression, Sample
from yieldtree.tasks.forecast.choice.tally import Tally, tally
from yieldtree.tasks.forecast.observed.prices.evidence import Evidence, itemised, recorded
from yieldtree.tasks.forecast.observed.prices.offers import PricePaths
from yieldtree.tasks.forecast.observed.prices.rule import Steps

# (rounds of EM, early rounds, first factor on loyal rates), with and without a record of closures.
# Until the pricing rule is known, a high price could explain any lull, so the early rounds hold
# willingness to pay near its prior. Without a record, loyal customers could explain any dear
# ticket, so their rates start low.
_WITH_RECORD, _WITHOUT_RECORD = (6, 2, 1.0), (14, 6, 0.1)
_WORK = 20_000_000  # links x periods x classes over all dates: it sets how many dates are fitted
_FEWEST_DATES, _MOST_DATES = 56, 364
# Errors in the inferred time at each price do not average out, so the effective sample size levels
# off at `_ENOUGH_SALES`. That is divided by `_IMPRECISION` for snapshots, and again where journeys
# of several legs lack a record of closures.
_ENOUGH_SALES, _IMPRECISION = 10_000, 4.0
STEPS_FROM_PRIOR = 7  # of Fisher scoring; a warm start takes 2
# Bounds on `Rates.stray`. A closed class that sold freely would explain any tickets.
_STRAYS = 1e-4, 0.02


@dataclass(eq=False)
class Learning:
    """The n dates that a fit learns from, with their levels as last estimated."""

    paths: list[PricePaths]
    history: History
    first: int  # row of the history
    index: Floats  # (n, L)
    level: Floats  # (n, L)
    pace: Floats  # (n, N)

    @classmethod
    def of(cls, fit: FamilyFit, history: History, served: Bools, index: Floats) -> Self | None:
        by_record, periods = recorded(history, fit.periods), fit.periods
        usable = ~is_blind(fit.family, history, periods) & served.any(axis=1, keepdims=True)
        # A record that covers most dates from their first day needs no help from the others.
        is_whole = np.asarray(by_record[:, fit.opening :].all(axis=1))
        if is_whole[-_MOST_DATES:].mean() > 0.5:
            usable &= is_whole[:, None] & by_record
        # Following a price takes several times as long as adding a journey to its gates.
        work = sum(
            (len(gates.links.gate) + 3 * len(gates)) * ((by_record == kind) & usable).sum(axis=1)
            for kind, gates in fit.gates.items()
        )
        affordable = np.searchsorted(np.cumsum(np.flip(work)) * fit.family.classes, _WORK)
        first = max(len(history) - int(np.clip(affordable, _FEWEST_DATES, _MOST_DATES)), 0)
        days = periods.days * usable * (np.arange(len(history)) >= first)[:, None]
        paths = [
            PricePaths(evidence)
            for kind, gates in fit.gates.items()
            for evidence in Evidence.blocks(gates, history, served, days * (by_record == kind))
        ]
        ones = np.ones(len(history) - first)
        levels = np.outer(ones, fit.levels.size), np.outer(ones, np.ones(len(periods)))
        return cls(paths, history, first, index[first:], *levels) if paths else None

    def run(self, fit: FamilyFit, regression: Regression) -> tuple[FamilyFit, Sample, float]:
        """Run EM: the fit, its last sample, and the factor by which to inflate its variances.

        `regression` is improved in place.
        """
        blocks = [paths.evidence for paths in self.paths]
        is_recorded = all(each.gates.is_recorded for each in blocks)
        rounds, held, first_loyalty = _WITH_RECORD if is_recorded else _WITHOUT_RECORD
        weights = np.concatenate([each.tickets.weight for each in blocks])
        party = max(float(weights.min()), 1.0) if len(weights) else 1.0
        fit = replace(fit, dispersion=party)
        combined = np.average(
            [e.gates.are_combined for e in blocks], weights=[e.days.sum() for e in blocks]
        )
        imprecision = _IMPRECISION ** (combined + 1 - itemised(self.history)[self.first :].mean())
        for done in range(rounds):
            early = max(1 - done / held, 0)
            loyalty = first_loyalty**early
            found, exposure, steps = self._expect(_less_loyal(fit, loyalty), party)
            scatter, seats, strays, exposed = found.scatter.tolist()
            stray = float(np.clip((strays + 0.1) / (exposed + 20), *_STRAYS))
            learnt = {kind: fit.rules[kind].refitted(*own) for kind, own in steps.items()}
            fit = replace(
                fit,
                rules=dict.fromkeys(fit.rules, next(iter(learnt.values()))) | learnt,
                dispersion=max(scatter / (seats + 1), party) if done else party,
                stray=stray if loyalty == 1 else fit.stray,  # or loyal sales would count as strays
            )
            repeats = self._repeats(fit, found)
            variance_inflation = (
                np.sqrt(imprecision)
                + imprecision * seats / fit.dispersion / repeats / _ENOUGH_SALES
            )
            sample, size = self._sample(fit, regression, found, exposure)
            regression.improve(
                sample, 2 if done else STEPS_FROM_PRIOR, variance_inflation * 1e4**early
            )
            fit = self._relevel(fit, regression, sample, size)
            if done:
                sold, due = found.by_period / fit.dispersion
                self.pace = paces(
                    self.history.dates[self.first :], fit.periods, sold, due / self.pace
                )
        return fit, sample, variance_inflation

    def _repeats(self, fit: FamilyFit, found: Tally) -> float:
        """`Sample.repeats`: a journey of several days is counted on each of its dates."""
        sold, network = found.by_ladder[0].sum(axis=0), fit.family.network
        return float(ratio(sold.sum(), sold @ network.share_of_journey[fit.family.cheapest]))

    def _sample(
        self, fit: FamilyFit, regression: Regression, found: Tally, exposure: Sparse
    ) -> tuple[Sample, Floats]:
        """The data for the M step, and the ladders' (L,) new sizes."""
        dates, (sold, due) = self.history.dates[self.first :], found.by_ladder / fit.dispersion
        size = ladder_sizes(
            sold.sum(axis=0), due.sum(axis=0) / fit.levels.size, fit.segments.market
        )
        days, model = calendar(dates), regression.model
        due = (
            due
            / self.level
            * size
            * np.exp(days @ regression.effects[model.of_level][:-NEIGHBOURS])[:, None]
        )
        others = of_neighbours(fit.gates[False], dates, sold, due * ratio(sold.sum(), due.sum()))
        # Time at a price that the record never shows in that period is more likely a lull.
        is_shown = np.tile(self._on_record(fit).ravel(), len(fit.segments))
        by_state = found.sold / fit.dispersion * (is_shown @ model.in_offer)
        sample = Sample(
            sold=by_state,
            exposure=(
                exposure * (size / self.level / fit.dispersion).reshape(-1, 1) * is_shown
            ).tocsr(),
            by_unit=sold.ravel() * ratio(by_state.sum(), sold.sum()),
            covariates=np.hstack([days.repeat(len(size), axis=0), others.reshape(-1, NEIGHBOURS)]),
            repeats=self._repeats(fit, found),
        )
        return sample, size

    def _on_record(self, fit: FamilyFit) -> Bools:
        """(N, K) the classes that were ever the cheapest open by the record; all, without one."""
        found = np.zeros((len(fit.periods), fit.family.classes))
        for evidence in (paths.evidence for paths in self.paths):
            if not evidence.gates.is_recorded:
                return np.ones(found.shape, dtype=bool)
            np.add.at(found, fit.own_period, evidence.ever_cheapest)
        return found > 0

    def _relevel(
        self, fit: FamilyFit, regression: Regression, sample: Sample, size: Floats
    ) -> FamilyFit:
        """Update the dates' levels in place, and return the fit with the regression's new rates."""
        effects = regression.effects[regression.model.of_level]
        mean = np.exp(sample.covariates @ effects)
        due = sample.exposure @ (regression.model.in_offer @ regression.rate) * mean
        self.level = size * (mean * posterior(sample.by_unit, due, regression.shape)).reshape(
            self.level.shape
        )
        usual = sample.covariates[:: len(size), :-NEIGHBOURS] @ effects[:-NEIGHBOURS]
        levels = Levels(
            size, effects[-NEIGHBOURS:], 1 / (1 / regression.shape + float(usual.var()))
        )
        return replace(
            fit, rate=regression.model.table(regression.rate), levels=levels, recent=np.exp(usual)
        )

    def _expect(
        self, fit: FamilyFit, party: float
    ) -> tuple[Tally, Sparse, dict[bool, tuple[Steps, Floats]]]:
        """The E step: the tally of all dates, its exposure, and the price steps, keyed by
        whether closures were on record."""
        dates, ladders = self.level.shape

        def expect(paths: PricePaths) -> tuple[Tally, Sparse, bool, tuple[Steps, Floats]]:
            evidence, kind = paths.evidence, paths.evidence.gates.is_recorded
            rows = slice(evidence.rows.start - self.first, evidence.rows.stop - self.first)
            rates = fit.rates(self.index[rows], self.level[rows], self.pace[rows])
            offers, steps, surprises = paths.sweep(rates, fit.rules[kind], count=True)
            found = tally(evidence, offers, rates, fit.rules[kind].at_sale * (1 - 1 / party))
            around = rows.start, dates - rows.stop
            own = found.exposure(rates)
            starts = np.pad(own.indptr, np.multiply(around, ladders), "edge")
            exposure = sparse.csr_array(
                (own.data, own.indices, starts), (dates * ladders, own.shape[1])
            )
            by_ladder, by_period = (np.pad(each, ((0, 0), around, (0, 0))) for each in found[:2])
            whole = found._replace(by_ladder=by_ladder, by_period=by_period, time=np.zeros(0))
            return whole, exposure, kind, (steps, surprises)

        tallies, exposures, kinds, steps = zip(*side_by_side(expect, self.paths), strict=True)
        by_kind = {
            k: _joined([s for s, own in zip(steps, kinds, strict=True) if own == k])
            for k in set(kinds)
        }
        return (
            Tally(*(np.sum(each, axis=0) for each in zip(*tallies, strict=True))),
            sum(exposures),
            by_kind,
        )


def _less_loyal(fit: FamilyFit, factor: float) -> FamilyFit:
    """With that factor on what each class sells beside a cheaper one."""
    return replace(fit, rate=fit.rate * factor ** (1 - np.eye(fit.family.classes)))


def _joined(parts: list[tuple[Steps, Floats]]) -> tuple[Steps, Floats]:
    steps, surprises = zip(*parts, strict=True)
    return Steps(*map(np.concatenate, zip(*steps, strict=True))), np.sum(surprises, axis=0)
