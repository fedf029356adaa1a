import numpy as np
import pytest

from tests.warehouse.inputs import REFERENCE, day, filled, read_all, table
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.ingest.checks import check_inputs
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read

NO_FARES = "itinerary,fare_class,pos,fare"


def paid(*rows, fare_class="T", departure=500):
    """Each row has the day of booking, the price, and perhaps seats and a day of cancellation."""
    header = "departure_date,itinerary,fare_class,pos,booked_on,fare_paid,seats,cancelled_on"
    return table(
        header, [(day(departure), "Z", fare_class, "NA", day(n), *rest) for n, *rest in rows]
    )


def fare_on(warehouse, as_of):
    catalogue = read.catalogue(warehouse, day(as_of), LoadSettings())
    return catalogue.definitions.paid_fares.lists()["fares"]


def alerts_of(catalogue):
    return {alert.kind: alert.message for alert in catalogue.alerts["Z"]}


def test_prices_paid_stand_in_for_all_fares():
    rows = [(1, 100, 3), (1, 60, 1), (1, None), (1, 0, 1, day(2)), (1, 99999), (6, 500)]
    tables = {"fares": NO_FARES, "bookings": paid(*rows, departure=10)}
    with filled(**tables) as warehouse:
        check_inputs(warehouse, day(5))
    catalogue, _, departures = read_all(day(5), **tables)
    (departure,) = departures["Z"]
    assert (departure.fares.fare.tolist(), departure.offered.tolist()) == ([[90]], [True])
    assert "Z/T/NA 90" in alerts_of(catalogue)["fare_from_prices"]
    assert "1 price(s)" in alerts_of(catalogue)["wild_prices"]


def test_the_fare_follows_a_new_price_level_and_then_lapses():
    rows = [(n, 100 if n <= 100 else 150, 2) for n in range(1, 141)]
    with filled(fares=NO_FARES, bookings=paid(*rows)) as warehouse:
        assert fare_on(warehouse, 100) == [100]
        assert fare_on(warehouse, 135) == [pytest.approx(150, rel=0.05)]
        lapsed = read.catalogue(warehouse, day(510), LoadSettings())
    assert not lapsed.definitions.paid_fares.lists()["fares"]
    assert "Z/T/NA" in alerts_of(lapsed)["no_recent_price"]


def test_the_fare_stands_still_from_night_to_night():
    prices = np.random.default_rng(1).normal(100, 20, (70, 6)).round(2)
    rows = [(n, price) for n, some in enumerate(prices.tolist()) for price in some]
    with filled(fares=NO_FARES, bookings=paid(*rows)) as warehouse:
        fares = {fare_on(warehouse, n)[0] for n in range(50, 60, 2)}
    assert len(fares) <= 2
    assert list(fares) == pytest.approx([100] * len(fares), rel=0.05)


@pytest.mark.parametrize(("price", "is_far"), [(210, False), (80, True), (400, True)])
def test_a_listed_fare_is_compared_on_its_own_date_and_day(price, is_far):
    steps = [(80,), (200, 10, day(20)), (400, 1, day(20)), (400, 5)]
    fares = table(
        f"{NO_FARES},from_days_before,departure_date", [("Z", "T", "NA", *row) for row in steps]
    )
    bookings = paid(*[(n, price) for n in range(11, 19)], departure=20)
    catalogue, _, departures = read_all(day(18), fares=fares, bookings=bookings)
    assert ("fare_far_from_paid" in alerts_of(catalogue)) == is_far
    listed = departures["Z"][0].fares
    assert listed.fare[listed.step_on(np.array([3]))].tolist() == [[200]]


def test_a_replaced_class_is_not_revived_by_its_prices():
    classes = "fare_class,compartment,leg,replaced_by\nF,C,,\nF,M,B,\nT,M,,\nOLD,M,,T"
    bookings = paid((1, 70), fare_class="OLD", departure=10)
    departure = read_all(day(5), fare_classes=classes, bookings=bookings)[2]["Z"][0]
    assert (departure.fares.fare.tolist(), departure.booked.tolist()) == ([[80]], [1])


def test_a_product_priced_by_its_bookings_is_checked_like_any_other():
    with (
        filled(fares=REFERENCE["fares"], bookings=paid((1, -5), fare_class="F")) as warehouse,
        pytest.raises(InputError, match=r"(?s)fare_paid: '-5'.*is not a compartment of leg Z"),
    ):
        check_inputs(warehouse, day(5))


def test_each_date_has_the_prices_that_it_fetched():
    """The dear class has yet to sell on the dates of the high season."""
    header = "departure_date,itinerary,fare_class,pos,booked_on,fare_paid"
    sold = [(date, "T", date - 20, 240 if date > 40 else 80) for date in range(21, 48)]
    sold += [(date, "Y", date - 1, 100) for date in range(21, 30)]
    rows = [(day(date), "Z", name, "NA", day(on), price) for date, name, on, price in sold] * 2
    classes = "fare_class,compartment\nT,M\nY,M\nF,M"
    dates = table("departure_date", [(day(n),) for n in range(21, 50)])
    tables = {"fares": NO_FARES, "bookings": table(header, rows), "departures": dates}
    departures = read_all(day(30), **tables, fare_classes=classes, dcps="days_before\n20\n0")[2][
        "Z"
    ]
    fares = {each.date: each.fares.fare[0].tolist() for each in departures}
    assert fares[day(35)] == pytest.approx([80, 100], rel=0.02)
    assert fares[day(45)] == fares[day(49)] == pytest.approx([240, 300], rel=0.02)
