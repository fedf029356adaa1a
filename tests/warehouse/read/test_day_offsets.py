"""Records of itineraries over several days, as the dates of their seats see them."""

import pandas as pd
import pytest

from tests.flows.flights import AS_OF, Airline, day
from tests.flows.test_day_offsets import KEYS, bookings, timetable
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import open_warehouse

STAYS = {"ONE": [("H", 0)], "TWO": [("H", 0), ("H", 1)]}
ONE, FIRST_NIGHT, SECOND_NIGHT = range(3)


def hotel(folder, **tables):
    usual = timetable(STAYS, range(-3, 7), {"ONE": 100, "TWO": 180}, {"H": 50})
    with open_warehouse(Airline.loaded(folder, usual | tables).path) as warehouse:
        catalogue = read.catalogue(warehouse, AS_OF, Settings().load)
        on_sale = read.departures(warehouse, catalogue)["H"]
        return {(d.date - AS_OF).days: d for d in on_sale}, read.histories(warehouse, catalogue)[
            "H"
        ]


def closed(departure):
    spells = departure.so_far.closures
    return {
        (int(product), first - departure.days_before, last - departure.days_before)
        for scope, first, last in zip(spells.scope, spells.first_day, spells.last_day, strict=True)
        for product in spells.scopes[[scope]].indices
    }


@pytest.mark.parametrize("table", ["closures", "availability"])
@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ({"itinerary": "TWO"}, {3: [FIRST_NIGHT], 4: [SECOND_NIGHT]}),
        ({"leg": "H"}, {2: [FIRST_NIGHT], 3: [ONE, FIRST_NIGHT, SECOND_NIGHT], 4: [SECOND_NIGHT]}),
    ],
)
def test_a_closure_reaches_every_night_of_the_stays_that_it_closed(tmp_path, table, key, expected):
    rows = {
        "closures": {"closed_from": [day(-2)], "closed_until": day(-1)},
        "availability": {"observed_on": [day(-2), day(0)], "seats": [0, 4]},
    }[table]
    given = pd.DataFrame({"departure_date": day(3), "fare_class": "Y", **rows, **key})
    dates, _ = hotel(tmp_path, bookings=bookings((-3, "ONE", -4, 1)), **{table: given})
    found = {date: closed(departure) for date, departure in dates.items() if closed(departure)}
    assert found == {date: {(p, 2, 1) for p in products} for date, products in expected.items()}


def test_a_guest_who_has_arrived_holds_the_later_nights_and_a_no_show_does_not(tmp_path):
    records = bookings((0, "TWO", -3, 5), (0, "TWO", -3, 2), (-3, "TWO", -9, 1))
    dates, history = hotel(tmp_path, bookings=records.assign(no_show=[0, 1, 0]))
    assert dates[1].booked.tolist() == [0, 0, 5]
    assert dates[1].offered.tolist() == [True, True, False]
    assert dates[6].offered.tolist() == [True, False, True]
    assert history.connected[0].tolist() == [True, True, False]


def test_snapshots_and_dated_fares_carry_the_date_of_arrival(tmp_path):
    rows = [(day(2), 5, "TWO", "Y", "W", 3), (day(2), 2, "TWO", "Y", "W", 8)]
    snapshots = pd.DataFrame(rows, columns=["departure_date", "days_before", *KEYS, "bookings"])
    rows = [
        ("ONE", "Y", "W", 100, None),
        ("TWO", "Y", "W", 180, None),
        ("TWO", "Y", "W", 250, day(2)),
    ]
    fares = pd.DataFrame(rows, columns=[*KEYS, "fare", "departure_date"])
    dates, _ = hotel(tmp_path, snapshots=snapshots, fares=fares)
    assert [dates[n].booked.tolist() for n in (2, 3)] == [[0, 8, 0], [0, 0, 8]]
    assert [dates[n].fares.fare[-1].tolist() for n in (2, 3)] == [[100, 250, 180], [100, 180, 250]]
