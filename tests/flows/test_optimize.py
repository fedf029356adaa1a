"""What a run publishes, which departures it takes, and what it tells Prefect."""

import datetime as dt
import json

import httpx
import pytest

from tests.flows.flights import AHEAD, AS_OF, QUICK, Airline, day, flights, wait_until
from yieldtree.flows.optimize import optimize
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.runs import RunFailedError
from yieldtree.tasks.reporting.summary import markdown

EVERY = [(leg, days) for leg in "AB" for days in AHEAD]
NO_DRIFT = "drift.false_alarms=0"


def book(airline, leg, days, booked_on, seats, fare_class="Y"):
    airline.sql(
        "insert into bookings (departure_date, itinerary, fare_class, pos, booked_on, seats) "
        "values (?, ?, ?, 'WEB', ?, ?)",
        *(day(days), leg, fare_class, day(booked_on), seats),
    )


def test_levels_start_from_the_bookings_in_hand(airline):
    in_hand = airline.sql(
        """select departure_date, itinerary, fare_class,
            count(*) filter (where booked_on <= $1 and coalesce(cancelled_on > $1, true))
        from bookings where departure_date > $1 group by all order by all""",
        AS_OF,
    )
    columns = "departure_date, itinerary, fare_class, booked"
    assert airline.sql(f"select {columns} from protection_levels order by all") == in_hand
    assert not airline.sql("from protection_levels where protection_level < booked")
    assert not airline.sql("from compartment_limits where authorized > greatest(capacity, booked)")


def test_views_carry_the_root_the_later_dcps_and_the_selling_days(airline):
    def distinct(column, view):
        query = f"select distinct {column} from {view} where departure_date = ? order by 1"
        return [value for (value,) in airline.sql(query, day(12))]

    assert distinct("dcp", "protection_levels") == [1]
    assert distinct("dcp", "protection_plan") == [2, 3]
    assert distinct("days_before", "bid_prices") == list(range(12))
    assert distinct("days_before", "booking_bands") == [0, 3, 7, 12]
    assert max(distinct("booked", "bid_prices")) == 29
    assert not airline.sql("from protection_plan where not (q05 <= q50 and q50 <= q95)")


def test_demand_view_holds_the_flown_bookings_by_interval(airline):
    recorded = airline.sql(
        """select departure_date, itinerary, fare_class, count(*),
            (select count(*) from dcps where days_before > departure_date - booked_on) as dcp
        from bookings where departure_date <= ? group by all order by all""",
        AS_OF,
    )
    columns = "departure_date, itinerary, fare_class, observed, dcp"
    assert airline.sql(f"select {columns} from demand where observed > 0 order by all") == recorded
    assert airline.sql("select count(*) from day_clusters") == [(14,)]


def test_a_second_run_has_nothing_due_and_changes_no_view(airline):
    before = airline.controls(), airline.sql("from demand order by all")
    summary = airline.optimize(0, "run.workers=1", "retention.runs=9")
    assert (summary.run_id, summary.solved, summary.skipped) == (2, 0, 6)
    assert (airline.controls(), airline.sql("from demand order by all")) == before
    assert set(airline.reasons(airline.optimize(solve_all=True)).values()) == {"all"}
    assert airline.controls() == before[0]


def test_the_next_night_takes_what_passed_a_dcp_or_drifted(airline):
    book(airline, "B", 12, booked_on=1, seats=20)
    summary = airline.optimize(1)
    assert airline.reasons(summary) == {("A", 8): "dcp", ("B", 8): "dcp", ("B", 12): "drift"}
    ((message,),) = airline.sql("select message from alerts where kind = 'drift'")
    assert "B/ECO holds" in message


def test_a_fare_step_makes_a_departure_due_on_the_eve_of_its_first_day(fresh):
    fresh.sql("insert into fares values ('A', 'Y', 'WEB', 500, null, 9, null)")
    fresh.optimize()
    assert ("A", 12) not in fresh.reasons(fresh.optimize(1, NO_DRIFT))
    assert fresh.reasons(fresh.optimize(2, NO_DRIFT)) == {("A", 12): "fare_step"}


@pytest.mark.parametrize(
    ("change", "kind", "due"),
    [
        (
            f"insert into legs values ('A', 'ECO', 40, '{day(8)}', null, null, null)",
            "capacity",
            [1],
        ),
        ("update fares set fare = 90 where itinerary = 'B' and fare = 80", "fares", [3, 4, 5]),
        (
            f"insert into overrides (departure_date, itinerary, max_level) "
            f"values ('{day(12)}', 'A', 9)",
            "overrides",
            [2],
        ),
        (
            f"delete from bookings where departure_date = '{day(2)}' and fare_class = 'M'",
            "bookings",
            [0, 3],
        ),
        (
            f"update bookings set seats = 2 where booked_on = '{day(-30)}' and itinerary = 'A'",
            "history",
            [0, 1, 2],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and " " not in value else "",
)
def test_changed_inputs_make_only_their_departures_due(airline, change, kind, due):
    airline.sql(change)
    assert airline.reasons(airline.optimize()) == {EVERY[n]: "changed_inputs" for n in due}
    assert all(
        kind in text for (text,) in airline.sql("select detail from solves where run_id = 2")
    )


def test_an_older_run_leaves_newer_controls_unless_it_is_a_replay(airline):
    first = airline.controls()
    airline.optimize(1, solve_all=True)
    newer = airline.controls()
    older = airline.optimize(0, solve_all=True)
    assert (older.solved, airline.controls()) == (0, newer)
    assert "newer_controls" in {alert.kind for alert in older.alerts}
    airline.optimize(0, replay=True)
    assert airline.controls() == first != newer


def test_restart_equals_the_run_of_that_dcps_day(airline, fresh):
    summary = airline.restart(8, dcp=2, until=day(12), leg="B")
    assert airline.reasons(summary) == {("B", 8): "restart", ("B", 12): "restart"}
    assert airline.sql("select dcp, as_of from solves where run_id = 2 order by 2") == [
        (2, day(1)),
        (2, day(5)),
    ]
    fresh.optimize(5)
    where = f"network = 'B' and departure_date = '{day(12)}'"
    assert airline.controls(where) == fresh.controls(where)
    assert airline.optimize().solved == 0
    assert airline.optimize(solve_all=True).solved == 6


def test_controls_made_for_a_day_to_come_do_not_hold_off_the_nightly_run(airline):
    airline.restart(12, dcp=3, leg="A")
    airline.sql("update runs set started_at = ?", AS_OF)
    assert airline.reasons(airline.optimize()) == {("A", 12): "premature"}


@pytest.mark.parametrize(
    ("days", "dcp", "options", "complaint"),
    [
        (8, 4, {}, "choose from 0"),
        (9, 1, {}, "lists nothing"),
        (8, 1, {"leg": "C"}, "no leg 'C'"),
        (8, 1, {"until": day(2)}, "lies before"),
    ],
)
def test_restart_refuses_what_does_not_exist(airline, days, dcp, options, complaint):
    before = airline.controls()
    with pytest.raises(InputError, match=complaint):
        airline.restart(days, dcp, **options)
    assert airline.sql("select status from runs order by run_id") == [("completed",), ("failed",)]
    assert airline.controls() == before


def test_legs_that_join_one_network_are_not_published_twice(airline):
    airline.sql(
        "insert into itineraries (itinerary, leg) values ('AB', 'A'), ('AB', 'B');"
        "insert into fares (itinerary, fare_class, pos, fare) values ('AB', 'Y', 'WEB', 900)"
    )
    airline.restart(8, dcp=1)
    assert airline.sql("select count(*) from compartment_limits") == [(6,)]
    airline.optimize()
    assert airline.sql("select count(*), count(distinct network) from solves") == [(3, 1)]
    assert airline.sql("select count(*) from day_clusters") == [(7,)]


def test_a_cancelled_departure_loses_its_controls_and_a_flown_one_keeps_them(airline):
    airline.sql(f"delete from departures where departure_date = '{day(12)}'")
    airline.sql(f"delete from bookings where departure_date = '{day(12)}'")
    airline.optimize(2)
    dates = airline.sql("select distinct departure_date from protection_levels order by 1")
    assert dates == [(day(2),), (day(8),)]


def test_neither_later_records_nor_the_order_of_rows_change_a_result(airline, tmp_path):
    tables = flights()
    known = tables["bookings"][tables["bookings"].booked_on <= AS_OF].copy()
    known["cancelled_on"] = [on if on and on <= AS_OF else None for on in known.cancelled_on]
    assert len(known) < len(tables["bookings"])
    shuffled = {
        name: table.sample(frac=1, random_state=1)
        for name, table in (tables | {"bookings": known}).items()
    }
    other = Airline.loaded(tmp_path / "other", shuffled)
    other.optimize(0, "run.workers=1")
    assert other.controls() == airline.controls()
    assert other.sql("from demand order by all") == airline.sql("from demand order by all")


def test_a_batched_run_in_side_processes_gives_the_same_controls(tmp_path, prefect_server):
    plain = Airline.loaded(tmp_path / "plain", flights(list("ABCD"), ahead=(2, 8)))
    batched = plain.copy(tmp_path / "batched")
    plain.optimize()
    batched.optimize(0, "run.batch_from=8")
    assert batched.controls() == plain.controls()
    assert "solve: D, 2 trees, 2024-04-02 to 2024-04-08" in task_states(prefect_server, batched)


def task_states(url, airline):
    ((flow_run,),) = airline.sql("select arg_max(prefect_run_id, run_id) from runs")

    def all_recorded():
        query = {"flow_runs": {"id": {"any_": [flow_run]}}}
        tasks = httpx.post(f"{url}/task_runs/filter", json=query).json()
        states = {task["name"]: task["state_type"] for task in tasks}
        return states.get("publish") == "COMPLETED" and states

    return wait_until(all_recorded)


def test_one_networks_failure_leaves_its_controls_and_shows_in_prefect(airline, prefect_server):
    before = airline.controls("network = 'A'")
    # More cancellations than there can be bookings: infeasible when they are counts.
    airline.sql("insert into scenarios values ('s', 1, 0, 'A', 'Y', 'WEB', 1, 80, null)")
    with pytest.raises(RunFailedError) as failure:
        airline.optimize(0, "model.cancellations=counts")
    summary = failure.value.summary
    assert (summary.status, summary.solved, summary.failed) == ("partly_failed", 3, 3)
    assert airline.controls("network = 'A'") == before
    assert airline.sql("select distinct network, run_id from solves order by 1") == [
        ("A", 1),
        ("B", 2),
    ]
    errors = airline.sql("select distinct network, kind from alerts where severity = 'error'")
    assert errors == [("A", "solve_infeasible")]

    states = task_states(prefect_server, airline)
    assert states[f"solve: A, cluster 0, DCP 3, {day(2)}"] == "FAILED"
    assert states["adjust demand: B"] == "COMPLETED"
    ((flow_run,),) = airline.sql("select prefect_run_id from runs where run_id = 2")
    assert (
        httpx.get(f"{prefect_server}/flow_runs/{flow_run}").json()["state_name"] == "PartlyFailed"
    )
    query = {"flow_runs": {"id": {"any_": [flow_run]}}}
    artifacts = httpx.post(f"{prefect_server}/artifacts/filter", json=query).json()
    by_type = {artifact["type"]: artifact["data"] for artifact in artifacts}
    assert by_type["progress"] == 100
    assert "3 flight dates solved, 0 skipped, 3 failed" in by_type["markdown"]

    def events():
        related = {"id": [f"prefect.flow-run.{flow_run}"]}
        query = {"filter": {"event": {"prefix": ["yieldtree."]}, "related": related}}
        found = httpx.post(f"{prefect_server}/events/filter", json=query).json()["events"]
        return {event["event"] for event in found}

    wanted = {"yieldtree.run.partly-failed", "yieldtree.alert.error.solve-infeasible"}
    wait_until(lambda: wanted <= events())


def test_a_solve_out_of_time_is_not_published(airline):
    before = airline.controls()
    with pytest.raises(RunFailedError):
        airline.optimize(0, "model.time_limit=1e-9", "model.form=node")
    assert airline.controls() == before
    assert ("solve_timed_out",) in airline.sql("select kind from alerts")


def test_bad_tables_fail_the_run_and_leave_the_controls(airline):
    before = airline.controls()
    airline.sql("update legs set capacity = -1 where leg = 'A'")
    with pytest.raises(InputError, match="capacity"):
        airline.optimize(1)
    assert airline.controls() == before
    assert airline.sql("select status from runs order by run_id") == [("completed",), ("failed",)]


def test_the_nightly_run_loads_its_inbox_and_exports(airline, tmp_path):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox" / "legs.csv").write_text("leg,compartment,capacity\nA,ECO,44\nB,ECO,30\n")
    folders = [f"schedule.inbox={tmp_path / 'inbox'}", f"export.folder={tmp_path / 'out'}"]
    folders.append("schedule.inbox_quiet_seconds=0")
    airline.sql("delete from bookings where booked_on >= ?", day(0))
    state = airline.optimize(0, *folders, nightly=True, return_state=True)
    assert (state.name, state.is_completed()) == ("BookingsMissing", True)
    summary = state.result()
    assert "| legs | legs.csv | 0 | 1 | 0 |" in markdown(summary)
    assert (summary.solved, [table.name for table in summary.loaded]) == (6, ["legs"])
    assert '"A","ECO",44,' in (tmp_path / "out" / "compartment_limits.csv").read_text()


def test_a_run_records_how_it_was_made(fresh):
    summary = optimize(warehouse=fresh.path, assignments=[*QUICK, "seed=5"])
    assert "nothing_on_sale" in {alert.kind for alert in summary.alerts}
    ((as_of, seed, settings, steps),) = fresh.sql(
        "select as_of, seed, settings, step_seconds from runs"
    )
    assert (dt.date.today() - as_of).days in (0, 1)
    assert (seed, json.loads(settings)["tree"]["leaves"]) == (5, 8)
    assert {"check", "read", "publish"} <= json.loads(steps).keys()
