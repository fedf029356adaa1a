import datetime as dt

import numpy as np
import pandas as pd
import pytest

from yieldtree.tasks.ingest.journal import undo_load
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import open_warehouse

REFERENCE = {
    "flights": "leg,origin,destination,first_date,last_date,compartment,capacity\n"
    "L,A,B,2027-03-10,2027-03-10,Y,9",
    "itineraries": "itinerary,leg\nX,L",
    "fare_classes": "fare_class,compartment,family\nP1,Y,ALL\nP2,Y,ALL",
    "fares": "itinerary,fare_class,pos,fare\nX,P1,W,10\nX,P2,W,20",
    "dcps": "days_before\n20\n0",
}
STAMPS = ["2027-03-01 06:29", "2027-03-01T18:59:10", "2027-03-02 12:14 AM", "2027-03-03 1:29 pm"]


def loaded(tmp_path, name, tickets):
    for table, text in REFERENCE.items():
        (tmp_path / f"{table}.csv").write_text(text)
    load_folder(tmp_path, tmp_path / "w.duckdb", LoadSettings())
    (folder := tmp_path / "tickets").mkdir()
    tickets = tickets.assign(departure_date="2027-03-10", fare_class="P1", pos="W")
    if name.endswith("parquet"):
        tickets.to_parquet(folder / name)
    else:
        tickets.to_csv(folder / name, index=False)
    load_folder(folder, tmp_path / "w.duckdb", LoadSettings())
    return tmp_path / "w.duckdb"


def hours(path):
    with open_warehouse(path) as warehouse:
        catalogue = read.catalogue(warehouse, dt.date(2027, 3, 5), LoadSettings())
        ((departure,),) = read.departures(warehouse, catalogue).values()
    return np.sort(departure.so_far.selling.tickets.hour)


@pytest.mark.parametrize(
    ("name", "keys"),
    [("bookings.csv", {"itinerary": "X"}), ("segments.csv", {"pnr": list("ABCDE"), "leg": "L"})],
)
def test_times_of_day_reach_the_tickets(tmp_path, name, keys):
    path = loaded(tmp_path, name, pd.DataFrame({"booked_on": [*STAMPS, "2027-03-04"], **keys}))
    assert hours(path) == pytest.approx([0.25, 6.5, 13.5, 19, np.nan], abs=0.01, nan_ok=True)


def test_a_parquet_stamp_keeps_its_own_zone_and_an_undo_takes_the_times_back(tmp_path):
    stamps = pd.to_datetime(["2027-03-01 23:29:59"]).tz_localize("America/Lima")
    path = loaded(
        tmp_path, "bookings.parquet", pd.DataFrame({"booked_on": stamps, "itinerary": "X"})
    )
    assert hours(path) == pytest.approx([23.5], abs=0.01)
    undo_load(path, 1)
    with open_warehouse(path) as warehouse:
        assert warehouse._connection.sql("select count(*) from sale_times").fetchall() == [(0,)]


def test_dates_that_are_all_stamped_midnight_have_no_times(tmp_path):
    tickets = pd.DataFrame({"booked_on": ["2027-03-01 00:00:00"], "itinerary": "X"})
    assert np.isnan(hours(loaded(tmp_path, "bookings.csv", tickets))).all()
