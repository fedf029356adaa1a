"""A successor's history is checked against that of a flight which kept its number."""

import numpy as np

from tests.timetables import bookings, flights, line, sold_as
from tests.warehouse.inputs import CLOSURES, day, filled, spells, table, warnings_of
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read


def airline(old, new, succeeds=None):
    """The flight changes its number after day 7, and then gains a connection."""

    def leg(date):
        return old if date <= 7 else new

    records = [(n, code, n - 3, n) for n in range(1, 16) for code in (leg(n), f"{leg(n)}-ON")]
    records += [(n, leg(n), n - 12, 2, n - 1) for n in (2, 9)]
    return sold_as(*{old, new, f"{old}-ON", f"{new}-ON", f"{new}-FAR"}) | {
        "legs": "leg,compartment,capacity",
        "flights": flights(
            line(old, "TRD-BGO", "0700-0800", last=7),
            line(new, "TRD-BGO", "0710-0810", first=8, succeeds=succeeds),
            line("ON", "BGO-ABZ", "1000-1100"),
            line("FAR", "BGO-KEF", "1000-1200"),
        ),
        "bookings": bookings(*records),
        "closures": table(CLOSURES, [(day(3), "Y", day(1), day(2), None, None, old)]),
    }


def history(tables, as_of, **options):
    with filled(**tables) as warehouse:
        catalogue = read.catalogue(warehouse, day(as_of), LoadSettings())
        (network,) = catalogue.networks
        return network, *read.histories(warehouse, catalogue, **options).values()


def seats(network, history):
    return history.bookings.toarray().reshape(len(history), -1, network.products)


def test_a_successor_has_the_history_of_a_flight_that_kept_its_number():
    kept = history(airline("NEW", "NEW"), 12)
    network, taken = history(airline("OLD", "NEW", "OLD"), 12, for_dates_to_come=True)
    assert list(network.itinerary) == ["NEW", "NEW-FAR", "NEW-ON", "OLD", "OLD-ON"]
    assert np.array_equal(seats(network, taken)[:, :, :3], seats(*kept))
    assert not seats(network, taken)[:, :, 3:].any()
    for name, column in vars(kept[1].cancellations).items():
        assert np.array_equal(getattr(taken.cancellations, name), column)
    assert {(2, (0,), 2, 1), (2, (2,), 2, 1)} < set(spells(taken))
    assert taken.operated[:, list(network.leg).index("NEW")].all()
    assert taken.connected.sum(axis=0).tolist() == [12, 5, 12, 0, 0]


def test_a_forerunner_that_still_flies_keeps_its_history_too():
    network, both = history(airline("OLD", "NEW", "OLD"), 5, for_dates_to_come=True)
    assert seats(network, both).sum(axis=(0, 1)).tolist() == [17, 0, 15, 17, 15]


def test_an_obvious_successor_is_suggested():
    suggestion = warnings_of(day(12), **airline("OLD", "NEW"))["likely_successor"]
    assert suggestion.endswith(f"NEW succeeds OLD on {day(8)}.")
    assert "likely_successor" not in warnings_of(day(12), **airline("OLD", "NEW", "OLD"))
