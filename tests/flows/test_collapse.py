"""A flight date whose bookings collapse keeps its controls until somebody confirms it."""

import re
import shlex
import shutil

import pytest
from typer.testing import CliRunner

from tests.flows.flights import day
from yieldtree.flows.cli import app
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.runs import RunFailedError
from yieldtree.tasks.scheduling.holds import confirm_collapses

NEXT = f"itinerary = 'A' and departure_date = '{day(2)}'"
ITS_CONTROLS = f"network = 'A' and departure_date = '{day(2)}'"


def held(run, *arguments, **options):
    """The alert of a run that holds one flight date."""
    with pytest.raises(RunFailedError) as raised:
        run(*arguments, **options)
    (alert,) = [each for each in raised.value.summary.alerts if each.severity == "error"]
    assert (alert.kind, raised.value.summary.failed) == ("bookings_collapsed", 1)
    return alert


def sell(airline, seats, departure, on):
    airline.sql(
        "insert into bookings (departure_date, itinerary, fare_class, pos, booked_on) "
        "select ?, 'A', 'Q', 'WEB', ? from range(?)",
        *(day(departure), day(on), seats),
    )


def test_lost_rows_hold_a_departure_until_the_alerts_command_is_run(airline):
    before = airline.controls(ITS_CONTROLS)
    ((seats,),) = airline.sql(f"select booked from compartment_limits where {ITS_CONTROLS}")
    airline.sql(f"delete from bookings where {NEXT}")
    alert = held(airline.optimize)
    assert (alert.network, alert.departure_date) == ("A", day(2))
    assert f"Leg A had {seats} seats booked on {day(0)}, and has 0 " in alert.message

    sell(airline, seats, departure=2, on=1)  # new sales do not make up for them
    assert "records" in held(airline.optimize, 1, solve_all=True).message
    assert airline.controls(ITS_CONTROLS) == before

    with pytest.raises(InputError, match=f"those held: A on {day(2)}"):
        confirm_collapses(airline.path, day(2), leg="B")
    command = shlex.split(re.search("`yieldtree (.*)`", alert.message)[1])
    assert CliRunner().invoke(app, command).exit_code == 0
    assert airline.reasons(airline.optimize(1)) == {("A", 2): "confirmed"}
    assert airline.optimize(1).solved == 0


def test_a_confirmation_covers_only_what_was_counted(airline):
    sell(airline, 60, departure=2, on=0)
    airline.optimize()
    airline.sql(f"delete from bookings where {NEXT} and booked_on = '{day(0)}'")
    held(airline.optimize)
    assert confirm_collapses(airline.path) == [("A", day(2))]
    airline.sql(f"delete from bookings where {NEXT}")
    held(airline.optimize)


def test_restoring_the_rows_frees_it_and_the_work_folder_is_not_needed(airline):
    airline.sql(f"create table saved as from bookings where {NEXT}")
    airline.sql(f"delete from bookings where {NEXT}")
    held(airline.optimize)
    shutil.rmtree(f"{airline.path}.work")
    held(airline.optimize, 1)
    airline.sql("insert into bookings from saved")
    assert airline.optimize(1).status == "completed"
    with pytest.raises(InputError, match="No flight date is held"):
        confirm_collapses(airline.path)


def test_bookings_made_since_the_solve_count(airline):
    sell(airline, 40, departure=12, on=1)
    assert ("A", 12) not in airline.reasons(airline.optimize(1, "drift.false_alarms=0"))
    airline.sql("delete from bookings where departure_date = ? and booked_on = ?", day(12), day(1))
    assert f"on {day(1)}" in held(airline.optimize, 2).message


def test_cancelling_nearly_all_is_a_collapse_too(airline):
    airline.sql(f"update bookings set cancelled_on = '{day(1)}' where {NEXT} and fare_class != 'Y'")
    assert "more than cancellations" in held(airline.optimize, 1).message


def test_an_earlier_day_is_judged_by_the_records_of_the_later_one(airline):
    assert airline.restart(2, dcp=0, leg="A").solved == 1  # with far fewer in hand
    airline.sql(f"delete from bookings where {NEXT} and booked_on > '{day(-19)}'")
    assert f"on {day(0)}" in held(airline.restart, 2, dcp=1, leg="A").message
    assert f"on {day(0)}" in held(airline.optimize, -15, replay=True).message
