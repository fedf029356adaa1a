import pytest

from tests.warehouse.inputs import day, filled, table
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.warehouse import read


def catalogue_of(legs, itineraries, **tables):
    """A leg is `code` or `code:origin:destination`, and an itinerary is its legs joined by `+`."""
    rows = [(code, "M", 9, *route) for code, *route in (leg.split(":") for leg in legs.split())]
    sold = itineraries.split()
    with filled(
        legs=table("leg,compartment,capacity,origin,destination", rows),
        itineraries=table("itinerary,leg", [(i, leg) for i in sold for leg in i.split("+")]),
        fares=table("itinerary,fare_class,pos,fare", [(i, "T", "NA", 80) for i in sold]),
        **tables,
    ) as warehouse:
        return read.catalogue(warehouse, day(5), LoadSettings())


@pytest.mark.parametrize(
    ("legs", "itineraries", "labels"),
    [
        ("LH400:FRA:JFK Z VIE-LHR:VIE:LHR", "LH400 Z VIE-LHR", ["LH400 FRA-JFK", "VIE-LHR", "Z"]),
        ("A:LHR:VIE B:VIE:ATH C:VIE:FCO", "A+B A+C", ["VIE hub (3 legs)"]),
        ("A:LHR:VIE B:VIE:ATH C:ATH:VIE D:VIE:LHR", "A+B C+D A+D", ["VIE hub (4 legs)"]),
        ("A:TRD:HMR B:HMR:LIL C:LIL:OSL", "A+B B+C", ["TRD-OSL line (3 legs)"]),
        ("A:OSL:HMR B:HMR:TRD", "A+B", ["OSL-TRD line (2 legs)"]),
        ("A:OSL:HMR B C:LIL:TRD", "A+B B+C", ["HMR and connections (3 legs)"]),
        ("A B C", "A+C B+C", ["C and connections (3 legs)"]),
        ("A B", "A A+B", ["A+B (2 legs)"]),
        (
            "A:X:Y B:Y:Z C:X:V D:V:Z",
            "A+B B C D D+C",
            ["X-Z line (2 legs) with B", "X-Z line (2 legs) with C"],
        ),
        ("A:X:Y B:X:Y C:Y:X", "A B C", ["X-Y line (2 legs)", "C Y-X"]),
    ],
)
def test_a_network_is_called_by_what_it_flies(legs, itineraries, labels):
    assert [network.label for network in catalogue_of(legs, itineraries).networks] == labels


@pytest.mark.parametrize("flights", [[(4, "A"), (9, "B")], [(-30, "A"), (4, "B")]])
def test_a_retired_leg_stays_in_the_key_but_not_in_the_label_or_alerts(flights):
    listed = table("departure_date,leg", [(day(n), leg) for n, leg in flights])
    catalogue = catalogue_of("A:MUC:FRA B:FRA:JFK", "A A+B B", departures=listed)
    (network,) = catalogue.networks
    assert (network.name, network.label) == ("A+", "B FRA-JFK")
    assert catalogue.alerts["A+"][0].message.startswith("Network B FRA-JFK: not one booking")
