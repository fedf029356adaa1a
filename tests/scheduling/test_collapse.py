import datetime as dt

import pandas as pd
import pytest

from tests.flows.flights import Airline, day, flights
from yieldtree.tasks.scheduling.collapse import CollapseRule, Count
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import open_warehouse


def finding(folder, legs, parties, then, past_groups=0):
    """`parties` are (leg, seats, cancelled today), on a network whose legs have 30 seats each."""
    tables = flights(legs, ahead=(5,), flown=10)
    tables["itineraries"] = pd.DataFrame(
        {"itinerary": [*legs, *["X"] * len(legs)], "leg": legs * 2}
    )
    tables["fares"].loc[len(tables["fares"])] = "X", "Y", "WEB", 900
    rows = [
        (day(5), leg, "Q", "WEB", day(-9), day(0) if gone else None, n) for leg, n, gone in parties
    ]
    rows += [(day(-n), "A", "Q", "WEB", day(-30), day(-n - 4), 25) for n in range(past_groups)]
    past = tables["bookings"][tables["bookings"].departure_date <= day(0)].assign(seats=1)
    tables["bookings"] = pd.concat([past, pd.DataFrame(rows, columns=past.columns)])
    with open_warehouse(Airline.loaded(folder, tables).path) as warehouse:
        catalogue = read.catalogue(warehouse, day(0), Settings().load)
        (network,) = catalogue.networks
        rule = CollapseRule(
            network, {network: read.histories(warehouse, catalogue)[network.name]}.get
        )
        (departure,) = read.departures(warehouse, catalogue)[network.name]
    yesterday = day(0) - dt.timedelta(days=1)
    return rule.finding(departure, {leg: Count(yesterday, n) for leg, n in then.items()})


@pytest.mark.parametrize(
    ("parties", "then", "start"),
    [
        ([("A", 3, False), ("B", 30, False)], {"A": 20, "B": 30}, "Leg A had 20"),
        ([("A", 1, False), ("B", 1, False)], {"A": 8, "B": 8}, "The network had 16"),
        ([("A", 12, False), ("B", 30, False)], {"A": 20, "B": 30}, None),
        ([("B", 30, False)], {"A": 4, "B": 30}, None),
    ],
)
def test_most_seats_of_a_leg_or_of_the_network_must_be_lost(tmp_path, parties, then, start):
    found = finding(tmp_path, ("A", "B"), parties, then)
    assert found.startswith(start) if start else found is None


def test_a_group_may_cancel_where_groups_do_but_not_vanish(tmp_path):
    cancelled, then = [("A", 2, False), ("A", 20, True)], {"A": 22}
    assert finding(tmp_path / "1", ("A", "B"), cancelled, then, past_groups=3) is None
    assert "ordinarily" in finding(tmp_path / "2", ("A", "B"), cancelled, then)
    assert "gone" in finding(tmp_path / "3", ("A", "B"), cancelled[:1], then, past_groups=3)
