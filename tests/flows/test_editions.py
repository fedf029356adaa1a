"""Status, rollback and retention."""

import subprocess
import sys

import pytest
from prefect import get_client
from prefect.exceptions import ObjectNotFound
from typer.testing import CliRunner

from tests.flows.flights import day
from yieldtree.flows.cli import app
from yieldtree.tasks.domain.errors import InputError


def command(airline, *words):
    return CliRunner().invoke(app, airline.arguments(*words))


def test_status_tells_what_is_published_without_the_slow_imports(airline):
    program = (
        "import sys; from yieldtree.flows.cli import app; app(standalone_mode=False);"
        "assert not {'prefect', 'cvxpy', 'scipy', 'pandas'} & sys.modules.keys()"
    )
    output = subprocess.check_output([sys.executable, "-c", program, *airline.arguments("status")])
    assert f"6 flight dates of 2 network(s), {day(2)} to {day(12)}" in output.decode()


def test_rollback_goes_back_and_forth(airline, tmp_path):
    first = airline.controls()
    airline.sql("insert into departures (departure_date) values (?)", day(15))
    airline.optimize(1)
    second = airline.controls()
    output = command(airline, "rollback", 1, "--set", f"export.folder={tmp_path / 'out'}").output
    assert "controls of 2 flight dates are restored" in output
    assert "2 flight dates had none then" in output
    assert airline.controls() == first != second
    assert str(day(15)) not in (tmp_path / "out" / "protection_levels.csv").read_text()
    command(airline, "rollback", 2)
    assert airline.controls() == second
    assert "runs 1 to 2 are kept" in str(command(airline, "rollback", 3).exception)


def test_a_failed_run_after_a_rollback_hands_over_nothing_new(airline, tmp_path):
    settings = "retention.runs=2", f"handover.folder={tmp_path / 'out'}"
    airline.optimize(0, *settings)
    airline.optimize(1, *settings, solve_all=True)
    command(airline, "rollback", 2, *(f"--set={each}" for each in settings))
    handed = sorted(tmp_path.glob("out/handover-*"))
    airline.sql("update legs set capacity = -1")
    with pytest.raises(InputError):
        airline.optimize(1, *settings)  # which pushes run 2 out of the latest two
    assert sorted(tmp_path.glob("out/handover-*")) == handed


def test_retention_prunes_old_runs_but_no_controls_on_sale(airline):
    keep_two = ("retention.runs=2", "drift.false_alarms=0")
    airline.optimize(1, *keep_two)
    ((second,),) = airline.sql("select prefect_run_id from runs where run_id = 2")
    airline.optimize(2, *keep_two)
    third = airline.controls(f"departure_date > '{day(2)}'")
    airline.optimize(5, *keep_two)
    with get_client(sync_client=True) as client, pytest.raises(ObjectNotFound):
        client.read_flow_run(second)
    # Run 1 still gives the controls to which a rollback to run 3 would return.
    assert airline.sql("select run_id, count(*) from run_solves group by all order by all") == [
        (1, 2),
        (2, 2),
        (4, 4),
    ]
    assert airline.sql("select count(*) from run_products") == [(8 * 3,)]
    assert "runs 3 to 4 are kept" in str(command(airline, "rollback", 2).exception)
    command(airline, "rollback", 3)
    assert airline.controls() == third
