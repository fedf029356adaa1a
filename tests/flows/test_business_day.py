"""One business day, which neither a slip nor a safeguard may move or hold up."""

import datetime as dt

import pandas as pd
import pytest
from prefect import get_client
from prefect.flow_engine import run_flow
from prefect.states import Scheduled
from typer.testing import CliRunner

from tests.flows.flights import QUICK, Airline, day, flights
from yieldtree.flows.api import InputError, Project
from yieldtree.flows.cli import app
from yieldtree.flows.optimize import optimize
from yieldtree.tasks.domain.runs import RunFailedError

NEXT_MONTH = dt.date.today() + dt.timedelta(30)


def business_day(airline):
    return airline.sql("select as_of from business_day")[0][0]


def status(airline):
    return CliRunner().invoke(app, airline.arguments("status")).output


def run_as_scheduled(airline, at, **given):
    """As `serve` starts it: from a flow run that Prefect made beforehand."""
    parameters = {"as_of": None, "solve_all": False, "replay": False, "nightly": True}
    parameters |= {"warehouse": airline.path, "assignments": QUICK, **given}
    with get_client(sync_client=True) as client:
        made = client.create_flow_run(optimize, state=Scheduled(scheduled_time=at))
    return run_flow(optimize, made, parameters)


def test_a_mistyped_day_is_refused_and_one_that_was_meant_can_be_taken_back(airline):
    controls, totals = airline.controls(), status(airline).splitlines()[:2]
    with pytest.raises(InputError, match=f"{NEXT_MONTH} is still to come.*--ahead"):
        optimize(NEXT_MONTH, warehouse=airline.path, assignments=QUICK)
    assert (airline.controls(), business_day(airline)) == (controls, day(0))
    assert status(airline).splitlines()[:2] == totals
    optimize(NEXT_MONTH, warehouse=airline.path, assignments=QUICK, ahead=True)
    assert business_day(airline) == NEXT_MONTH
    airline.optimize(1)
    assert business_day(airline) == day(1)


def test_a_night_that_starts_late_closes_its_scheduled_day(airline):
    two_in_the_morning = dt.datetime.combine(day(2), dt.time(2), dt.UTC)
    assert run_as_scheduled(airline, two_in_the_morning).as_of == day(1) == business_day(airline)


def test_solve_all_from_the_form_solves_all_after_a_run_by_hand_has_closed_today(airline):
    noon = dt.datetime.combine(day(0), dt.time(12), dt.UTC)
    summary = run_as_scheduled(airline, noon, solve_all=True)
    assert (summary.as_of, summary.solved) == (day(0), 6)


def test_a_rollback_keeps_the_day_and_hands_over_prices_for_it(tmp_path, prefect_server):
    airline = Airline.loaded(tmp_path, flights(["A"], ahead=(15,)))
    airline.optimize()
    airline.optimize(12)  # by when the first run's bid prices have run out
    folder = tmp_path / "out"
    words = airline.arguments("rollback", 1, "--set", f"handover.folder={folder}")
    assert CliRunner().invoke(app, words).exit_code == 0
    assert business_day(airline) == day(12)
    (row,) = pd.read_csv(next(folder.glob("*/bid_price_vectors.csv.gz"))).itertuples()
    assert (row.selling_from, row.selling_until) == (str(day(13)), str(day(15)))
    ((last_day, last),) = airline.sql(
        "select days_before, list(bid_price order by booked) from bid_prices "
        "group by all order by days_before limit 1"
    )
    assert last_day > 2
    assert [float(price) for price in row.bid_prices.split()] == pytest.approx(last, abs=1e-4)
    assert airline.sql("select seats from open_fares") == [
        (Project(airline.path).open_fares(day(15), "A").seats.item(),)
    ]


def test_undoing_a_replay_brings_back_the_day_and_its_bookings(airline):
    fares = airline.sql("from open_fares order by all")
    airline.optimize(-6, replay=True)
    assert business_day(airline) == day(-6)
    assert CliRunner().invoke(app, airline.arguments("rollback", 1)).exit_code == 0
    assert (business_day(airline), airline.sql("from open_fares order by all")) == (day(0), fares)


def test_a_held_date_closes_its_cancelled_leg_and_holds_up_no_other(airline, tmp_path):
    airline.sql(
        "insert into itineraries (itinerary, leg) values ('AB', 'A'), ('AB', 'B');"
        "insert into fares (itinerary, fare_class, pos, fare) values ('AB', 'Y', 'WEB', 900);"
        "insert into bookings (departure_date, itinerary, fare_class, pos, booked_on) "
        f"select '{day(2)}', 'AB', 'Y', 'WEB', '{day(-1)}' from range(40)"
    )
    airline.optimize()
    airline.sql(
        f"insert into legs (leg, compartment, capacity, departure_date) "
        f"values ('A', 'ECO', 0, '{day(2)}');"
        f"delete from bookings where departure_date = '{day(2)}'"
    )
    with pytest.raises(RunFailedError, match="held"):
        airline.optimize(1, f"handover.folder={tmp_path / 'out'}")
    fares = pd.read_csv(next(tmp_path.glob("out/*/open_fares.csv.gz"))).set_index("departure_date")
    assert fares.loc[str(day(2))].query("itinerary != 'B'").seats.tolist() == [0, 0]
    assert fares.loc[str(day(12))].seats.min() > 0
    assert business_day(airline) == day(1)
