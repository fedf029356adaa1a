"""The queue, overrides, trials and quotes, from Python and the command line."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.flows.flights import AS_OF, FARES, QUICK, day
from tests.single_leg import optimum, single_leg
from yieldtree.flows.api import Project
from yieldtree.flows.cli import app
from yieldtree.tasks.desk.requests import Group
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.planning import Chain, Window
from yieldtree.tasks.trials.quote import displacements


@pytest.fixture
def project(airline):
    settings = {key: int(value) for key, value in (each.split("=") for each in QUICK)}
    return Project(airline.path, settings=settings)


def command(airline, *words):
    """With the settings last, since `override` takes its subcommand first."""
    options = [f"--warehouse={airline.path}", *(f"--set={each}" for each in QUICK)]
    return CliRunner().invoke(app, [*map(str, words), *options], catch_exceptions=False).stdout


def book(airline, leg, date, on, count=1, seats=1):
    airline.sql(
        "insert into bookings (departure_date, itinerary, fare_class, pos, booked_on, seats) "
        "select ?, ?, 'Q', 'WEB', ?, ? from range(?)",
        *(day(date), leg, day(on), seats, count),
    )


def test_the_queue_gives_each_exception_its_reason(airline, project):
    assert not {"pace", "pickup", "group"} & set(project.queue().kind)
    airline.sql("delete from bookings where booked_on > ?", AS_OF)
    book(airline, "A", 12, on=1, count=30)  # since the run, which makes that day the present
    book(airline, "B", 8, on=-2, seats=12)
    airline.sql(
        "insert into run_alerts values (1, null, 'A', ?, 'error', 'bad_input', 'Gone.', false)",
        day(8),
    )
    queue = project.queue()
    found = {(r.leg, (r.departure_date - AS_OF).days, r.kind): r for r in queue.itertuples()}
    assert {("A", 12, kind) for kind in ("selling_out", "pace", "denied_boardings")} < set(found)
    assert found["A", 12, "pickup"].reason.startswith("30 seats sold in a day")
    assert 12 * FARES["Q"] < found["B", 8, "group"].at_stake < 12 * FARES["Y"]
    revenue = "select expected_revenue from solves where network = 'A' and departure_date = ?"
    assert [(found["A", 8, "fault"].at_stake,)] == airline.sql(revenue, day(8))
    assert queue.groupby("place").at_stake.max().is_monotonic_decreasing
    assert set(project.queue(day(12), route="a").leg) == {"A"}
    with pytest.raises(InputError, match="before the first"):
        project.queue(day(12), day(8))


def test_a_leg_is_explained_alike_from_bookings_and_from_snapshots(airline, project):
    airline.sql(
        "update runs set settings = ?", '{"demand": {"controls_in_force": "authorizations"}}'
    )
    text = command(airline, "explain", "--departure", day(8), "--leg", "A")
    limits = project.read("compartment_limits", day(8)).set_index("leg").loc["A"]
    levels = project.read("protection_levels", day(8)).query("itinerary == 'A'")
    revenue = project.read("solves", day(8)).set_index("network").expected_revenue["A"]
    assert f"{levels.booked @ levels.fare:,.0f} booked now, and {revenue:,.0f} expected" in text
    for row in project.read("authorizations", day(8)).query("leg == 'A'").itertuples():
        left = row.authorized - limits.booked
        assert f"{row.fare_class} is {f'open for {left} seat' if left > 0 else 'closed'}" in text
    airline.sql(
        "insert into snapshots select departure_date, days, itinerary, fare_class, pos, "
        "count(*) filter (booked_on <= departure_date - days), "
        "count(*) filter (cancelled_on <= departure_date - days) "
        "from bookings, unnest([14, 8, 0]) as points (days) where itinerary = 'A' group by all;"
        "delete from bookings where itinerary = 'A'"
    )
    assert project.explain(day(8), leg="A") == text.rstrip()


def test_what_is_previewed_is_what_is_published_and_no_load_removes_it(airline, project, tmp_path):
    preview = project.preview_override(day(12), leg="A", authorized=20)
    assert preview.gain < 0
    assert project.overrides().empty
    words = ["--departure", day(12), "--leg", "A", "--authorized", 20, "--reason", "Weight limit"]
    night = f"--set=report.file={tmp_path / 'night.html'}"
    said = command(airline, "override", "add", *words, "--publish", night)
    assert "1 flight date solved" in said
    assert f"Expected revenue to come: {preview.revenue_after:,.0f}" in said
    (tmp_path / "overrides.csv").write_text(f"departure_date,max_level\n{day(30)},3\n")
    project.load(tmp_path)
    assert list(project.overrides().state) == ["published", "loaded"]
    assert "Weight limit" in (tmp_path / "night.html").read_text(encoding="utf-8")
    limits = project.read("compartment_limits", day(12)).set_index("leg")
    assert (limits.authorized["A"], limits.capacity["A"]) == (20, 30)
    levels = project.read("protection_levels", day(12)).query("itinerary == 'A'")
    assert list(levels.booking_limit) == list(preview.products.booking_limit_after)
    assert project.preview_removal(1).gain == pytest.approx(-preview.gain)

    command(airline, "override", "remove", 1)
    assert "1   ending" in command(airline, "override", "list")
    with pytest.raises(InputError, match="already"):
        project.remove_override(1)


def test_a_bad_override_is_refused_and_nothing_is_stored(project):
    for options, message in [
        ({"leg": "A"}, "Give a demand factor"),
        ({"leg": "AA", "max_level": 0}, "no leg 'AA' here. The nearest: A"),
        ({"itinerary": "A", "fare_class": "q", "max_level": 0}, "no class 'q'"),
        ({"authorized": 3}, "on a leg"),
        ({"demand_factor": float("nan")}, "demand_factor"),
        ({"min_level": 4, "max_level": 3}, "above the maximum"),
        ({"max_level": 0, "until": day(1)}, "before the first"),
        ({"max_level": 0, "reason": " "}, "needs a reason"),
    ]:
        with pytest.raises(InputError, match=message):
            project.add_override(day(8), **{"reason": "Fair"} | options)
    with pytest.raises(InputError, match="no longer on sale"):
        project.add_override(day(0), max_level=0, reason="Fair")
    assert project.overrides(past=True).empty


def test_whatif_starts_from_the_published_solve_and_changes_nothing(airline, project):
    stored = airline.path.read_bytes()
    listed = project.recommend()
    assert listed.seat_value[0] == project.read("compartment_limits").shadow_price.max()
    best = listed[listed.booked < listed.capacity].iloc[0]
    larger = project.whatif(best.departure_date, leg=best.leg, capacity=31)
    solves = project.read("solves", best.departure_date).set_index("network")
    assert larger.revenue_before == pytest.approx(solves.expected_revenue[best.leg])
    assert larger.gain == pytest.approx(best.seat_value, rel=0.25)
    dearer = project.whatif(day(8), itinerary="A", fare_factor=2)
    assert dearer.revenue_after == pytest.approx(2 * dearer.revenue_before)
    none = command(airline, "whatif", "--departure", day(8), "--leg", "B", "--demand-factor", 0)
    assert "→ 0 (-" in none
    with pytest.raises(InputError, match="A is not on sale for"):
        project.whatif(day(9), leg="A", capacity=40)
    assert airline.path.read_bytes() == stored


@pytest.mark.parametrize(
    ("days", "booked", "seats", "share"),
    [(60, 0, 5, 1), (60, 0, 40, 0.5), (14, 30, 10, 1), (3, 85, 10, 1)],
)
def test_a_quote_is_within_3_percent_of_the_exact_programme(days, booked, seats, share):
    departure, planner = single_leg(100, 1.3)
    departure = replace(departure, days_before=days, booked=np.array([0, 0, 0, booked], float))
    group = Group(departure=departure.date, itinerary="A", seats=seats, share=share)
    solved = Chain(Window.of(departure, planner)).draft(departure).seats
    (leg,) = displacements(solved, np.array([0]), group)
    mean, left = planner.source.mean[departure.dcp :], 100 - booked
    exact = optimum(left, mean) - optimum(left - round(seats * share), mean)
    assert leg.cost == pytest.approx(exact, rel=0.03)


def test_a_quote_is_given_as_json_unless_the_group_does_not_fit(airline, project):
    words = ["quote", "--departure", day(12), "--itinerary", "A", "--seats", 8, "--json"]
    floor = json.loads(command(airline, *words))
    assert floor["floor_per_seat"] == pytest.approx(floor["legs"][0]["cost"] / 8, abs=0.01)
    assert 0 < project.quote(day(12), "A", 8, share=0.5).floor_per_seat < floor["floor_per_seat"]
    with pytest.raises(InputError, match=r"does not fit: A/ECO on .* has 30 seats in all, for 31"):
        project.quote(day(12), "A", 31)
