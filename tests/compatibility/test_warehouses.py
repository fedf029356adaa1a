"""A warehouse that a release wrote opens whole, and work goes on in it."""

import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from tests.compatibility.surface import command
from tests.sequences.reader import Reader

WAREHOUSE = "yieldtree.duckdb"


def assert_kept(connection, name, source):
    """The table or view has every column of `source`, and in those exactly its rows."""
    then = connection.sql(f"from {source}")
    now = connection.sql(f"from {name}").select(*map(duckdb.ColumnExpression, then.columns))
    assert now.types == then.types, name
    assert sorted(map(repr, now.fetchall())) == sorted(map(repr, then.fetchall())), name


def assert_controls(folder):
    files = list(Path(folder).glob("*.parquet"))
    assert files
    with duckdb.connect(WAREHOUSE, read_only=True) as connection:
        for file in files:
            # A rollback is an edition of its own, which replaces other solves.
            kept = "columns(lambda c: c not in ('edition', 'replaced_solve_id'))"
            assert_kept(connection, file.stem, f"(select {kept} from '{file}')")


def test_every_table_and_view_keeps_its_rows_and_columns(project):
    shutil.copy(WAREHOUSE, "released.duckdb")
    assert "Published: " in command("status")
    with duckdb.connect(WAREHOUSE, read_only=True) as connection:
        connection.execute("attach 'released.duckdb' (read_only)")
        names = {name for (name,) in connection.sql("show tables from released").fetchall()}
        assert {"bookings", "bid_prices", "backtest_results"} < names
        for name in names - {"yieldtree_migrations"}:
            assert_kept(connection, name, f"released.{name}")


def test_a_kept_run_is_published_and_rollbacks_go_both_ways(project):
    assert "wait for `yieldtree publish`: 1" in command("status")
    command("publish")
    assert list(project.read("runs").run_id) == [1, 2, 3, 4]
    command("rollback", 1)
    assert_controls("after-run-1")
    command("rollback", 4)
    assert_controls("after-publish")  # as the release itself published the kept run


def test_published_controls_have_open_fares_before_any_new_run(project):
    fares = project.read("open_fares").set_index(["departure_date", "itinerary"])
    assert len(fares) == 7 * 3
    assert (fares.seats > 0).mean() > 0.5
    for date in "2024-04-02", "2024-04-08":
        assert fares.seats[date, "A-C"] == project.open_fares(date, "A-C").seats.item()


def test_a_reader_of_the_released_hand_over_goes_on_reading(project):
    if not Path("handover").is_dir():
        pytest.skip("this release had no hand-over")
    reader = Reader(manifests=False)
    for words in ["publish"], ["rollback", 1]:
        command(*words, "--set=handover.folder=handover", "--set=handover.format=csv")
        reader.catch_up(Path("handover"))
        levels = project.read("protection_levels").query("departure_date > '2024-04-02'")
        assert reader.products == {
            (str(row.departure_date.date()), row.itinerary, row.fare_class): (
                row.booking_limit,
                row.adjusted_fare,
            )
            for row in levels.itertuples()
        }
    assert len(reader.applied) == 4


def test_it_can_be_loaded_into_optimised_and_reported(project, prefect_server):
    bookings = pd.read_csv("inputs/bookings.csv")
    pd.concat([bookings, bookings.tail(1)]).to_csv("inputs/bookings.csv", index=False)
    project.load("inputs")
    assert len(project.read("bookings")) == len(bookings) + 1
    summary = project.optimize("2024-04-06", solve_all=True)
    assert (summary.run_id, summary.solved) == (5, 2)  # after the kept one
    command("rollback", 1)
    assert_controls("after-run-1")
    project.report("report.html")
    assert "Backtest of 2 past flight dates" in Path("report.html").read_text(encoding="utf-8")
    assert "A-C/Y/WEB on Monday" in project.explain("2024-04-08", "A-C", "Y")
