"""Whatever an operator does, in whatever order, the selling system holds what is published.

YIELDTREE_SEQUENCES sets how many sequences are played, and YIELDTREE_SEQUENCE_SEED which.
"""

import datetime as dt
import os
import shutil
from collections import Counter
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import mkdtemp
from uuid import uuid4

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from prefect import get_client
from prefect.runtime import flow_run
from prefect.states import Cancelling

from tests.sequences.office import DATES, FIRST_DAY, HORIZON, ROUTES, SEATS, Office, fares, sales
from tests.sequences.reader import Reader
from yieldtree.tasks.domain.errors import InputError, RunCancelledError
from yieldtree.tasks.domain.runs import RunFailedError
from yieldtree.tasks.execution import publishing
from yieldtree.tasks.warehouse.statements import Warehouse

DAY = dt.timedelta(1)
NEVER = 99  # the seed of runs that must not be published
LIMITS = (
    "select departure_date::text, itinerary, fare_class, protection_level, adjusted_fare "
    "from protection_levels order by all",
    "select departure_date::text, leg, fare_class, c.authorized, a.authorized from authorizations "
    "a join compartment_limits c using (departure_date, leg) order by all",
)
# A solve that is as of a later day has no prices for today, so its first ones serve.
PRICES = """
    select departure_date::text, leg, list(round(bid_price, 2) order by booked)
    from bid_prices join solves using (network, departure_date)
    where departure_date - days_before = greatest(as_of, date '{}') + 1 group by all
"""
dates_on_sale = st.integers(0, 1)


@dataclass
class Truth:
    """What the operator knows of the warehouse. A backup has its own."""

    day: dt.date = FIRST_DAY  # the business day
    top_fares: list = field(default_factory=lambda: [300])  # as loaded, the one in force last
    inbox_fare: int = 300  # that of the inbox's file when a night last read it
    cancelled: set = field(default_factory=set)  # (date, leg)
    closed: set = field(default_factory=set)  # (date, itinerary), by override
    lost: dict = field(default_factory=dict)  # by date: leg C's bookings before they went


class Operator(RuleBasedStateMachine):
    def __init__(self, founded, scratch, played):
        super().__init__()
        self.played = played
        self.founded, self.root = founded, Path(mkdtemp(dir=scratch))
        self.readers = [Reader(manifests=True), Reader(manifests=False)]
        self.truth, self.calendar, self.inbox_fare = Truth(), FIRST_DAY, 300
        self.saved, self.lags, self.is_owed, self.is_kept = None, False, False, False

    @initialize(
        has_timetable=st.booleans(),
        retention=st.sampled_from([None, 1, 2]),
        control=st.sampled_from([None, "bid_prices", "levels"]),
    )
    def begin(self, has_timetable, retention, control):
        self.has_timetable = has_timetable
        self.played["sequences"] += 1
        founded = self.founded[has_timetable]
        self.office = replace(founded, retention=retention, control=control)
        place = founded.folder.parent
        shutil.rmtree(place)
        shutil.copytree(f"{place}-as-founded", place)
        _as_the_same_file(Path(f"{place}.duckdb"), founded.path)

    def teardown(self):
        shutil.rmtree(self.root)

    # Nights

    @rule(with_files=st.booleans())
    def night(self, with_files):
        self._deliver(with_files)
        self._close(self.calendar, nightly=True)

    @rule()
    def night_with_a_bad_file(self):
        self._deliver()
        bad = self.office.inbox / "bookings_2.csv"
        sales(FIRST_DAY).assign(booked_on="yesterday").to_csv(bad, index=False)
        with self._refused(InputError):
            self.office.optimize(self.calendar, nightly=True)
        bad.unlink()

    @rule()
    def day_mistyped(self):
        with self._refused(InputError):
            self.office.optimize(dt.date.today() + 30 * DAY, f"seed={NEVER}")

    @rule()
    def run_overtaken(self):
        with suppress(RunFailedError):
            self.office.optimize(self.truth.day - DAY)
        self._ran()

    @rule()
    def replay(self):
        self._close(self.truth.day - DAY, replay=True)

    @rule(which=dates_on_sale, dcp=st.integers(0, 1))
    def restart(self, which, dcp):
        with suppress(RunFailedError, InputError):
            self.office.restart(self._date(which), dcp)
        self._ran()

    @rule(back=st.integers(0, 3))
    def rollback(self, back):
        (runs,) = self.office.sql("select run_id from editions where not is_rollback order by 1")
        try:
            self.office.rollback(runs[max(len(runs) - 1 - back, 0)][0])
        except InputError:  # the kept run that it first published has pushed the other out
            assert self.is_kept
        ((day,),) = self.office.sql("select as_of from business_day")[0]
        assert self.truth.day <= day <= self.calendar  # later only if a replay is undone
        self.truth.day = day
        self._ran()

    @rule()
    def run_cancelled(self):
        def cancel():
            with get_client(sync_client=True) as client:
                client.set_flow_run_state(flow_run.id, Cancelling(), force=True)

        with self._refused(RunCancelledError), _after(publishing, "keep", None, cancel):
            self.office.optimize(self.truth.day, f"seed={NEVER}", solve_all=True)

    @rule(moment=st.sampled_from(["load/insert", "publish/switch", "handover/withdrawn", "folder"]))
    def night_killed(self, moment):
        """The disk is copied at that moment and put back afterwards, as if the power had failed."""
        places = self.office.folder, self.office.outlet

        def freeze():
            for place in places:
                shutil.copytree(place, self.root / f"frozen-{place.name}")

        self._deliver()
        before = deepcopy(self.truth)
        watched = (Path, "replace", "handover-") if moment == "folder" else (Warehouse, "_execute")
        with _after(*watched, *[moment] * (moment != "folder"), freeze):
            self._close(self.calendar, nightly=True)
        if not (self.root / "frozen-outlet").exists():
            return
        original = self.office.path.rename(self.root / f"{uuid4()}.duckdb")
        for place in places:
            shutil.rmtree(place)
            (self.root / f"frozen-{place.name}").rename(place)
        _as_the_same_file(original, self.office.path)
        self.is_owed = True
        if moment == "load/insert":
            self.truth = before
        self.is_kept = any(Path(f"{self.office.path}.work/kept").iterdir())

    # Changes of the inputs

    @rule(by_hand=st.booleans())
    def fares_change(self, by_hand):
        fare = max(*self.truth.top_fares, self.inbox_fare) + 10
        if by_hand:
            self.office.load("fares", fares(fare))
            self.truth.top_fares.append(fare)
        else:
            fares(fare).to_csv(self.office.inbox / "fares.csv", index=False)
            self.inbox_fare = fare

    @precondition(lambda self: len(self.truth.top_fares) > 1)
    @rule()
    def undo(self):
        ((latest,),) = self.office.sql(
            "select list(table_name) from loads where load_id = (select max(load_id) from loads "
            "where undone_at is null and added + changed + removed > 0)"
        )[0]
        with suppress(InputError):  # a table has been changed by SQL since
            self.office.project.undo_load()
            if "fares" in latest:
                self.truth.top_fares.pop()
            if "bookings" in latest:
                self.truth.lost.clear()

    @rule(which=dates_on_sale)
    def leg_cancelled(self, which):
        date = self._date(which)
        self.office.sql(
            f"delete from legs where departure_date = '{date}'",
            "insert into legs (leg, compartment, capacity, departure_date) "
            f"values ('A', 'ECO', 0, '{date}')",
            f"update bookings set cancelled_on = greatest(booked_on, '{self.truth.day}') "
            f"where departure_date = '{date}' and itinerary in ('A', 'AB')",
        )
        self.truth.cancelled.add((date, "A"))
        self._close(self.truth.day)

    @precondition(lambda self: self.has_timetable)
    @rule(which=dates_on_sale)
    def date_cancelled(self, which):
        date = self._date(which)
        where = f"where departure_date = '{date}'"
        self.office.sql(f"delete from departures {where}", f"delete from bookings {where}")
        self.truth.lost.pop(date, None)
        self._close(self.truth.day)
        assert self.office.sql(f"from solves {where}") == [[]]

    @rule()
    def connection_dropped(self):
        """Its legs become networks of their own, until a file brings it back."""
        self.office.sql(
            "delete from fares where itinerary = 'AB'",
            "delete from bookings where itinerary = 'AB'",
        )
        self._close(self.truth.day)

    @rule(which=dates_on_sale)
    def bookings_lost(self, which):
        date, today = self._date(which), self.truth.day
        self._close(today)
        where = f"where departure_date = '{date}' and itinerary = 'C'"
        ((seats,),), _ = self.office.sql(
            f"select count(*) from bookings {where} and booked_on <= '{today}'",
            f"delete from bookings {where}",
        )
        if seats >= SEATS / 2:
            self.truth.lost[date] = max(seats, self.truth.lost.get(date, 0))
        self._close(today)

    @precondition(lambda self: self.truth.lost)
    @rule()
    def confirm(self):
        for date in self.truth.lost:
            with suppress(InputError):  # it has flown, or a file has brought its bookings back
                self.office.project.confirm(date)
        self.truth.lost.clear()

    @rule(which=dates_on_sale, itinerary=st.sampled_from("BC"))
    def override(self, which, itinerary):
        date, project = self._date(which), self.office.project
        if self.is_kept:
            self._close(self.truth.day)
        try:
            project.add_override(date, itinerary=itinerary, max_level=0, reason="Charter")
        except InputError:  # there is one already, or the date is not on sale
            return
        self.truth.closed.add((date, itinerary))
        ((day,),) = self.office.sql("select as_of from business_day")[0]
        self._close(day)

    # The folder

    @rule()
    def backup(self):
        if self.is_kept:
            self._close(self.truth.day)
        (self.root / "backup.duckdb").unlink(missing_ok=True)
        self.office.project.backup(self.root / "backup.duckdb")
        self.saved = deepcopy(self.truth)

    @precondition(lambda self: self.saved)
    @rule(by_command=st.booleans())
    def restore(self, by_command):
        office, self.truth = self.office, deepcopy(self.saved)
        if by_command:
            office.project.restore(self.root / "backup.duckdb")
        else:
            shutil.rmtree(f"{office.path}.work", ignore_errors=True)
            Path(f"{office.path}.wal").unlink(missing_ok=True)
            shutil.copy(self.root / "backup.duckdb", office.path)
        self.truth.lost.clear()
        try:
            office.project.hand_over(office.outlet)
            assert not by_command
        except InputError:
            office.project.hand_over(office.outlet, take_over=True)
        self.is_owed = self.is_kept = False

    @rule()
    def replay_on_a_copy(self):
        copy = replace(self.office, folder=self.root / "copy")
        shutil.copytree(self.office.folder, copy.folder)
        before = sorted(copy.outlet.glob("handover-*"))
        with pytest.raises(RunFailedError) as raised:
            copy.optimize(self.truth.day - DAY, f"seed={NEVER}", replay=True)
        assert any("--take-over" in alert.message for alert in raised.value.summary.alerts)
        assert sorted(copy.outlet.glob("handover-*")) == before
        shutil.rmtree(copy.folder)

    @rule(place=st.sampled_from(["here", "there"]))
    def folder_moved(self, place):
        self.office.folder = self.office.folder.rename(self.root / place)

    @rule(lags=st.booleans())
    def reader_lags(self, lags):
        self.lags = lags

    @rule(whole=st.booleans())
    def hand_over(self, whole):
        self.office.project.hand_over(self.office.outlet, whole=whole)
        self.is_owed = self.is_kept

    # What must hold

    @invariant()
    def all_is_well(self):
        self.played["states checked"] += 1
        day = self.truth.day
        products, legs, prices, open_fares, seeds, top = self.office.sql(
            *LIMITS,
            PRICES.format(day),
            "select departure_date::text, itinerary, coalesce(fare_class, ''), coalesce(seats, 0) "
            "from open_fares",
            "select seed from runs semi join solves using (run_id)",
            "select fare from fares where itinerary = 'C' and fare_class = 'Y'",
        )
        assert (NEVER,) not in seeds, "a refused or cancelled run is published"
        assert top == [(self.truth.top_fares[-1],)], "an inbox file was applied twice"
        if self.lags:
            return
        for reader in self.readers:
            reader.catch_up(self.office.outlet)
        if self.is_owed:  # a killed run has published, and nothing has run since
            return

        def on_sale(held, closed):
            return {k: v for k, v in held.items() if k[0] > str(day) and v != closed}

        for reader in self.readers:
            for held, rows, closed in (
                (reader.products, products, (0, -1)),
                (reader.legs, legs, (0, 0)),
            ):
                assert on_sale(held, closed) == on_sale({r[:3]: r[3:] for r in rows}, closed)
            today = {k[:2]: v for k, v in reader.prices.items() if k[2] == str(day + DAY)}
            assert on_sale(today, []) == on_sale({row[:2]: row[2] for row in prices}, [])
        assert self.readers[0].selling_day == str(day + DAY)
        assert self.readers[0].fares == {row[:2]: row[2:] for row in open_fares}

    def _close(self, day, **options):
        """A run that closes the day. No held date may stop it, or keep a closed one on sale."""
        truth = self.truth
        try:
            summary = self.office.optimize(day, **options)
        except RunFailedError as error:
            summary = error.summary
            faults = {alert.kind for alert in summary.alerts if alert.severity == "error"}
            assert faults <= {"bookings_collapsed", "bookings_missing"}, summary.alerts
        assert summary.status != "failed"
        truth.day = day
        self._ran()
        if options.get("nightly") and truth.inbox_fare != self.inbox_fare:
            truth.inbox_fare = self.inbox_fare
            truth.top_fares.append(self.inbox_fare)
        selling, held = self.office.sql(
            "select departure_date, itinerary from open_fares where fare_class is not null",
            "select departure_date, booked from seats_in_hand where leg = 'C'",
        )
        for date, itinerary in selling:
            if (date - day).days <= HORIZON:  # a replay does not reach the others
                assert (date, itinerary) not in truth.closed
                assert not {(date, leg) for leg in ROUTES[itinerary]} & truth.cancelled
        for date, seats in truth.lost.items():
            if 0 < (date - day).days <= HORIZON:
                assert dict(held)[date] >= seats, "a date that lost its bookings has reopened"

    def _ran(self):
        self.is_owed = self.is_kept = False

    @contextmanager
    def _refused(self, error):
        if self.is_owed:
            self._close(self.truth.day)
        # Retention may prune the dates that have flown.
        on_sale = [f"from ({each}) t(date) where date > '{self.truth.day}'" for each in LIMITS]
        published = *on_sale, "from business_day", "from open_fares order by all"
        before = self.office.sql(*published)
        with pytest.raises(error):
            yield
        assert self.office.sql(*published) == before

    def _deliver(self, with_files=True):
        self.calendar += DAY
        if with_files:
            (flying,) = self.office.sql("select distinct departure_date from departures")
            sold = sales(self.calendar)
            if self.has_timetable:
                sold = sold[sold.departure_date.isin([date for (date,) in flying])]
            sold = sold[sold.itinerary != "AB"]
            sold.to_csv(self.office.inbox / f"bookings_{self.calendar}.csv", index=False)

    def _date(self, which):
        return [date for date in DATES if date > self.truth.day][which]


def _as_the_same_file(original, copy):
    """Turn the copy of a warehouse into the original as it then was."""
    original.write_bytes(copy.read_bytes())
    copy.unlink()
    copy.hardlink_to(original)


@contextmanager
def _after(owner, method, word, action):
    """Act once, after the first call of the method that has the word in an argument."""
    original, actions = getattr(owner, method), [action]

    def watched(*arguments, **options):
        result = original(*arguments, **options)
        if actions and (word is None or any(word in str(each) for each in arguments[1:2])):
            actions.pop()()
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, method, watched)
        yield


@pytest.mark.timeout(0 if "YIELDTREE_SEQUENCES" in os.environ else 900)
def test_the_selling_system_is_right_after_any_sequence(tmp_path, prefect_server):
    founded = {has: Office.founded(tmp_path / str(has), has) for has in (False, True)}
    for office in founded.values():
        shutil.copytree(office.folder.parent, f"{office.folder.parent}-as-founded")
        Path(f"{office.folder.parent}.duckdb").hardlink_to(office.path)

    played = Counter()

    @seed(int(os.environ.get("YIELDTREE_SEQUENCE_SEED", 0)))
    def operator():
        return Operator(founded, tmp_path, played)

    chosen = settings(
        max_examples=int(os.environ.get("YIELDTREE_SEQUENCES", 4)),
        stateful_step_count=8,
        phases=[Phase.generate],  # each step takes a run, so shrinking would take hours
        suppress_health_check=list(HealthCheck),
    )
    try:
        run_state_machine_as_test(operator, settings=chosen)
    finally:
        print("Played:", dict(played))
