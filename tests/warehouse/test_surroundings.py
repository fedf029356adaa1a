"""Little memory, odd paths, and an install that cannot be written."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pyarrow as pa
import pytest

from tests.flows.flights import Airline, flights
from yieldtree.flows.api import InputError, Project, YieldtreeError
from yieldtree.tasks.warehouse.connection import MEMORY_VARIABLE, empty_warehouse, open_warehouse


def test_a_load_and_a_run_work_in_less_memory_than_they_would_take(
    tmp_path, monkeypatch, prefect_server
):
    tables = flights(legs=("A",), ahead=(2,))
    few = tables["bookings"]
    many = few.loc[few.index.repeat(150)].reset_index(drop=True)
    many["booking_id"] = many.index.astype(str).str.zfill(200)  # 39 MB of them
    monkeypatch.setenv(MEMORY_VARIABLE, "100MB")
    airline = Airline.loaded(tmp_path, tables | {"bookings": many})
    assert airline.optimize().solved == 1
    assert airline.sql("select count(*) from bookings") == [(len(many),)]
    assert not list(tmp_path.glob("*.spill-*"))


def test_a_transaction_lets_go_of_a_batch_that_was_lent():
    with empty_warehouse() as warehouse, warehouse.transaction():
        before = pa.total_allocated_bytes()
        with warehouse.lent(batch=pa.table({"n": pa.repeat(1, 10**6)})):
            warehouse._connection.execute("create table kept as from batch")
        assert pa.total_allocated_bytes() < before + 10**6
        assert warehouse._connection.execute("select sum(n) from kept").fetchall() == [(10**6,)]


def test_a_spill_goes_beside_the_warehouse_and_a_killed_ones_is_removed(tmp_path, monkeypatch):
    monkeypatch.setenv(MEMORY_VARIABLE, "40MB")
    (tmp_path / "w.duckdb.spill-1").mkdir()
    with open_warehouse(tmp_path / "w.duckdb", create=True) as warehouse:
        warehouse._connection.execute("create temp table t as select range from range(8_000_000)")
        spills = [folder.name for folder in tmp_path.glob("*.spill-*")]
    assert spills == [f"w.duckdb.spill-{os.getpid()}"]


@pytest.mark.parametrize(("limit", "error"), [("lots", InputError), ("1MB", YieldtreeError)])
def test_a_limit_that_cannot_work_is_named(tmp_path, monkeypatch, limit, error):
    monkeypatch.setenv(MEMORY_VARIABLE, limit)
    with pytest.raises(error, match=MEMORY_VARIABLE):
        Airline.loaded(tmp_path, flights())


@pytest.mark.parametrize("name", ["R&D?x=1", "a%20b 'c' \"d\" [*]"])
def test_odd_names_open_load_and_export(published, tmp_path, name):
    folder = tmp_path / name
    (folder / "in").mkdir(parents=True)
    path = shutil.copy(published.warehouse, folder / f"{name}.duckdb")
    project = Project(path, settings={"export.tables": ["solves"]})
    (folder / "in" / "overrides.csv").write_text("departure_date,demand_factor\n2027-03-05,2\n")
    project.load(folder / "in")
    assert list(project.read("overrides").demand_factor) == [2]
    (file,) = project.export(folder / name)
    assert len(pd.read_csv(file)) == len(published.read("solves"))


def test_loops_compile_where_no_cache_can_be_written(tmp_path):
    """Files stand where the cache's folders would go, which stops the superuser too."""
    (tmp_path / "__pycache__").touch()
    (tmp_path / "loop.py").write_text(
        "from yieldtree.tasks.domain.compiling import compiled\n"
        "@compiled\n"
        "def double(x): return 2 * x\n"
        "print(double(21))\n"
    )
    environment = {"HOME": str(tmp_path / "loop.py"), "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, tmp_path / "loop.py"], env=environment)
    assert printed == b"42\n"
