"""A system that applies each hand-over in turn holds what the views hold."""

import pandas as pd
import pytest

from tests.flows.flights import day
from yieldtree.flows.api import Project
from yieldtree.tasks.reporting import export

PRODUCT = ["departure_date", "itinerary", "fare_class", "pos"]
CLASS = ["departure_date", "leg", "fare_class"]


def read(path):
    return pd.read_csv(path, parse_dates=["departure_date"])


def test_applied_in_turn_they_give_the_published_controls(airline, tmp_path):
    project, folder = Project(airline.path), tmp_path / "out"
    project.hand_over(folder)
    assert project.hand_over(folder) == []
    airline.sql("update legs set capacity = 24 where leg = 'A'")
    airline.optimize(1, f"handover.folder={folder}", "drift.false_alarms=0")
    first, second = sorted(folder.glob("handover-*"))
    assert set(read(second / "product_limits.csv.gz").departure_date.dt.date) <= {
        day(2),
        day(8),
        day(12),
    }
    for name, view, key, column, theirs in (
        ("product_limits", "protection_levels", PRODUCT, "booking_limit", "booking_limit"),
        ("product_limits", "protection_levels", PRODUCT, "adjusted_fare", "adjusted_fare"),
        ("leg_limits", "authorizations", CLASS, "class_authorized", "authorized"),
    ):
        whole, changes = (read(each / f"{name}.csv.gz") for each in (first, second))
        assert 0 < len(changes) < len(whole)
        held = pd.concat([whole, changes]).groupby(key)[column].last()
        assert held.tolist() == project.read(view).groupby(key)[theirs].last().tolist()

    vectors, prices = read(second / "bid_price_vectors.csv.gz"), project.read("bid_prices")
    prices["day"] = prices.departure_date - pd.to_timedelta(prices.days_before, "D")
    prices = prices[prices.day.dt.date.between(day(2), day(4))].sort_values("booked")
    spelt = {
        (row.departure_date, row.leg, selling_day): [float(p) for p in row.bid_prices.split()]
        for row in vectors.itertuples()
        for selling_day in pd.date_range(row.selling_from, row.selling_until)
    }
    published = prices.groupby(["departure_date", "leg", "day"]).bid_price.agg(list).to_dict()
    assert spelt.keys() == published.keys()
    for key, curve in published.items():
        assert spelt[key] == pytest.approx(curve, abs=1e-4)

    Project(airline.path, settings={"handover.keep": 1}).hand_over(folder, whole=True)
    (third,) = folder.glob("handover-*")
    assert third.name == "handover-000003"  # a reader may have applied the second already
    assert len(read(third / "product_limits.csv.gz")) == len(project.read("protection_levels"))


def test_a_date_that_leaves_the_schedule_is_withdrawn_by_leg(airline, tmp_path):
    Project(airline.path).hand_over(tmp_path / "out")
    for table in "bookings", "departures":
        airline.sql(f"delete from {table} where departure_date = ?", day(12))
    airline.optimize(1, f"handover.folder={tmp_path / 'out'}")
    withdrawn = pd.read_csv(tmp_path / "out/handover-000002/withdrawn.csv.gz")
    assert withdrawn.values.tolist() == [[str(day(12)), "A"], [str(day(12)), "B"]]


def test_an_export_in_parts_is_the_same_and_a_huge_one_is_announced(
    airline, tmp_path, monkeypatch, capsys
):
    whole = Project(airline.path).export(tmp_path / "whole")
    monkeypatch.setattr(export, "_ROWS_PER_PART", 5)
    monkeypatch.setattr(export, "_HUGE_ROWS", 100)
    parts = Project(airline.path).export(tmp_path / "parts")
    assert [file.read_bytes() for file in parts] == [file.read_bytes() for file in whole]
    assert "Most are bid_prices" in capsys.readouterr().err
