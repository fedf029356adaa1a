import numpy as np
import pytest

from tests.warehouse.inputs import PRODUCTS, dates, day, read_all, spells, table, warnings_of
from yieldtree.tasks.domain.errors import InputError

HEADER = "departure_date,observed_on,fare_class,seats,leg,itinerary,pos"


def test_a_reading_holds_until_the_next_but_never_past_the_as_of_day():
    readings = [(2, 0), (4, 0), (6, 3), (9, -1), (9, 0), (14, 5)]
    rows = [(day(n), day(read), "T", seats, "Z") for n in (11, 20) for read, seats in readings]
    _, histories, departures = read_all(
        day(12), availability=table(HEADER, rows), departures=dates(11, 20)
    )
    assert spells(histories["Z"]) == [(0, (0,), 2, 0), (0, (0,), 9, 6)]
    assert spells(departures["Z"][0].so_far) == [(0, (0,), 11, 8), (0, (0,), 18, 15)]


def test_closed_days_are_those_of_the_most_specific_readings():
    rng = np.random.default_rng(4)
    keys = [("", "", ""), ("A", "", ""), ("B", "", ""), ("", "AB", ""), ("", "A", "NA")]
    readings = [
        (n, int(read), int(rng.integers(2)), *key)
        for n in range(20, 40)
        for key in keys
        for read in np.sort(rng.choice(range(n - 9, n + 1), rng.integers(3), replace=False))
    ]

    def is_closed(n, today, itinerary):
        latest = {tuple(key): seats for m, on, seats, *key in readings if m == n and on <= today}
        legs = [(leg, "", "") for leg in itinerary]
        for level in ([("", itinerary, "NA")], [("", itinerary, "")], legs, [("", "", "")]):
            if seats := [latest[key] for key in level if key in latest]:
                return min(seats) == 0
        return False

    rows = [(day(n), day(read), "T", *rest) for n, read, *rest in readings]
    _, histories, _ = read_all(
        day(40), availability=table(HEADER, rows), departures=dates(*range(20, 40))
    )
    found = {
        (20 + row, PRODUCTS[product], ahead)
        for row, products, first, last in spells(histories["A+"])
        for product in products
        for ahead in range(last, first + 1)
    }
    assert len(found) > 50
    assert found == {
        (n, (itinerary, "T"), ahead)
        for n in range(20, 40)
        for itinerary in ("A", "AB")
        for ahead in range(10)
        if is_closed(n, n - ahead, itinerary)
    }


def test_faulty_and_doubtful_readings():
    rows = [(day(5), day(6), "T", 0), (day(5), day(2), "T", 0), (day(5), day(2), "T", 4)]
    found = warnings_of(day(9), availability=table(HEADER, rows))
    assert {"late_availability", "mixed_availability"} <= set(found)
    rows = [(day(5), day(1), "T", None), (day(5), day(1), "X", 1)]
    with pytest.raises(InputError, match=r"(?s)seats: the blank cell.*'X' is an unknown class"):
        warnings_of(day(9), availability=table(HEADER, rows))
