"""A fitted demand model, which gives fans and forecasts."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from yieldtree.tasks.alerts import Alert
from yieldtree.tasks.arrays import Floats, Ints, Sparse
from yieldtree.tasks.attrition import Attrition
from yieldtree.tasks.demand import resampling
from yieldtree.tasks.demand.cancellations import AttritionModel
from yieldtree.tasks.demand.closures import closed_so_far
from yieldtree.tasks.demand.conditioning import FEW_DEPARTURES, Conditioning, Evidence, windows
from yieldtree.tasks.demand.flown import Flown
from yieldtree.tasks.demand.forecast import Forecast
from yieldtree.tasks.demand.scenarios import share_left
from yieldtree.tasks.demand.season import Calendar, Level
from yieldtree.tasks.departure import Departure
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.trees.fan import Fan

_LEARNING_CELLS = 6_000_000  # departures x products that the strengths of a root are fitted on


@dataclass(frozen=True, eq=False)
class DemandModel:
    """A `DemandSource`. A departure's mean is its cluster's rate x calendar x conditioning."""

    settings: Settings
    flown: Flown
    demand: Sparse  # unconstrained, shaped like `History.bookings`
    counts: Sparse | None  # cancelled seats in the same shape, if cancellations are counts
    rate: Floats  # (clusters, T + 1, P) seats requested on an ordinary departure
    dispersion: float
    calendar: Calendar
    attrition: AttritionModel
    alerts: tuple[Alert, ...]
    _by_root: dict[int, tuple[Conditioning, Conditioning]] = field(default_factory=dict, init=False)

    @property
    def weekday_clusters(self) -> Ints:
        """(7,) numbered from 0, Monday first."""
        return self.flown.weekday_clusters

    def cluster(self, departure: Departure) -> int:
        return int(self.weekday_clusters[departure.date.weekday()])

    def fan(self, cluster: int, root: int) -> Fan:
        flown, count = self.flown, self.settings.scenarios.count
        random = np.random.default_rng([self.settings.seed, cluster, root])
        rate, mix = self.rate[cluster, root + 1 :], self.calendar.mix
        chosen, demand, counts = resampling.choose_paths(flown, cluster, count, random), [], []
        for rows in flown.blocks(chosen):
            level = self._level_forecast(rows, root)
            paths = resampling.levelled(self._served_demand[rows], level, mix, root)
            if not flown.served[rows].all():
                paths += resampling.simulated(rate, ~flown.on_sale(rows), self.dispersion, random)
            demand.append(paths)
            if self.counts is not None:
                counts.append(resampling.levelled(self.counts[rows], level, mix, root))
        for rows in flown.blocks(np.arange(resampling.paths_to_simulate(len(chosen), count))):
            everything = np.ones((len(rows), len(mix)), dtype=bool)
            demand.append(resampling.simulated(rate, everything, self.dispersion, random))
            counts.append(sparse.csr_array(demand[-1].shape))
        cancellations = None if self.counts is None else sparse.vstack(counts, format="csr")
        demand = sparse.vstack(demand, format="csr")
        return resampling.make_fan(flown.network, rate, demand, cancellations)

    def forecast(self, departure: Departure) -> Forecast:
        root, so_far, left = departure.dcp, departure.so_far, share_left(departure)
        date, event = np.array([departure.date], dtype="datetime64[D]"), so_far.events[0]
        level = self.calendar.level(date, event=event)
        scale = level.interval.T * (level.product * departure.offered)
        usual = self.rate[self.cluster(departure)] * scale
        elapsed = np.concatenate([np.ones(root + 1), 1 - left])
        sold = so_far.bookings.toarray().reshape(usual.shape).astype(np.float64)
        closed = closed_so_far(departure)

        of_demand, of_cancellations = self.conditioning(root)
        was_open, window = elapsed[:, None] - closed, windows(self.calendar.curve, elapsed)
        counted = (was_open > 1e-9) & departure.offered
        seats = sold * counted, usual * was_open * counted
        factor, so_far_level = of_demand.factors(Evidence(*((window @ s)[:, None] for s in seats)))
        factor = left[:, None] * factor

        if self.counts is None:
            attrition = self.attrition.rates(departure, sold, elapsed, of_cancellations)
        else:
            attrition = Attrition(*np.zeros((2, *factor.shape)), self.attrition.no_show)
        return Forecast(
            scale=scale[root + 1 :] * factor,
            mean=usual[root + 1 :] * factor,
            attrition=attrition,
            alerts=self._event_alerts(event),
            turned_away=np.maximum((usual * closed).sum(axis=0), 0) * so_far_level[0],
        )

    def conditioning(self, root: int) -> tuple[Conditioning, Conditioning]:
        """Of demand and of cancellations. Each root is fitted when it is first needed."""
        if not self.settings.demand.conditioning:
            return Conditioning(), Conditioning()
        if root not in self._by_root:
            flown, days_before = self.flown, int(self.flown.network.dcps[root])
            most = max(_LEARNING_CELLS // flown.network.products, FEW_DEPARTURES)
            rows = np.flatnonzero(flown.ordinary)[-most:]
            level = self.calendar.level(flown.dates[rows], days_before)
            came, due = self._seats(rows, level, 1 - self._passed(root))
            evidence = self._evidence(rows, level, root)
            self._by_root[root] = (
                Conditioning.fit(flown.groupings, evidence, came, due, self.dispersion),
                self.attrition.conditioning(root, days_before),
            )
        return self._by_root[root]

    @cached_property
    def _served_demand(self) -> Sparse:
        return self.flown.only_served(self.demand)

    def _level_forecast(self, rows: Ints, root: int) -> Level:
        """The level that these flown departures were heading for, as seen from the root."""
        level = self.calendar.level(self.flown.dates[rows], int(self.flown.network.dcps[root]))
        conditioning = self.conditioning(root)[0]
        if not conditioning.steps:
            return level
        factor = conditioning.factors(self._evidence(rows, level, root))[0]
        return Level(level.interval, level.product * factor)

    def _passed(self, root: int) -> Floats:
        return 1.0 * (np.arange(self.rate.shape[1]) <= root)

    def _evidence(self, rows: Ints, level: Level, root: int) -> Evidence:
        actual, expected = np.empty((2, 2, len(rows), self.rate.shape[2]))
        for place, window in enumerate(windows(self.calendar.curve, self._passed(root))):
            actual[place], expected[place] = self._seats(rows, level, window)
        return Evidence(actual, expected)

    def _seats(self, rows: Ints, level: Level, window: Floats) -> tuple[Floats, Floats]:
        """(rows, P) actual and expected demand in a window of intervals."""
        expected = self.flown.expected(self.rate, rows, level.interval * window)
        return self.flown.by_product(self._served_demand, rows, window), expected * level.product

    def _event_alerts(self, event: str) -> tuple[Alert, ...]:
        if not event or event in self.calendar.events or event in self.flown.events:
            return ()
        message = f"No flown departure had the event {event!r}: the date counts as an ordinary one."
        return (Alert("new_event", message),)
