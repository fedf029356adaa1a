import pytest

from tests.warehouse.inputs import BOOKINGS, REFERENCE, dates, day, filled, table
from yieldtree.tasks.domain.errors import YieldtreeError
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read

# Class F of Z has no fare, so it is a product only from its first booking on, and renumbers T.
TABLES = {
    "bookings": table(
        BOOKINGS, [(day(10), "Z", "T", "NA", day(1), None, 3), (day(10), "Z", "F", "NA", day(4))]
    ),
    "departures": dates(10),
}


def booked(warehouse, catalogue):
    return read.departures(warehouse, catalogue)["Z"][0].booked.tolist()


def test_catalogues_of_two_days_can_be_read_in_turn():
    with filled(**TABLES) as warehouse:
        early, late = (read.catalogue(warehouse, day(n), LoadSettings()) for n in (2, 5))
        assert [booked(warehouse, each) for each in (early, late, early)] == [[3], [1, 3], [3]]


def test_a_catalogue_outlives_a_rollback_and_its_connection_but_not_its_products():
    with filled(**TABLES) as warehouse:
        with warehouse.transaction(commit=False):
            catalogue = read.catalogue(warehouse, day(2), LoadSettings())
        assert booked(warehouse, catalogue) == [3]
    with filled(**TABLES) as warehouse:
        assert booked(warehouse, catalogue) == [3]
    with (
        filled(**TABLES, fares=REFERENCE["fares"] + "\nZ,T,EU,90") as warehouse,
        pytest.raises(YieldtreeError, match="changed while being read"),
    ):
        booked(warehouse, catalogue)
