"""Odd inputs, from files to published controls."""

import json

import pandas as pd
import pytest

from tests.flows.flights import AS_OF, CONTROLS, Airline, day, flights
from yieldtree.tasks.domain.errors import InputError

pytestmark = pytest.mark.usefixtures("prefect_server")


@pytest.fixture(scope="module")
def odd(tmp_path_factory, prefect_server):
    """A flight for each case, all in one run."""
    legs = ("EMPTY", "NEW", "NOSEATS", "OVERSOLD", "UNSEEN", "UNSORTED")
    tables = flights(legs, ahead=(12,))
    bookings, fares = tables["bookings"], tables["fares"]
    unflown = (bookings.itinerary == "NEW") & (bookings.departure_date <= AS_OF)
    group = pd.DataFrame(
        [(day(12), "OVERSOLD", "Q", "WEB", AS_OF, None)] * 40, columns=bookings.columns
    )
    tables["bookings"] = pd.concat([bookings[(bookings.itinerary != "EMPTY") & ~unflown], group])
    dates = tables["departures"].merge(pd.DataFrame({"leg": legs}), how="cross")
    tables["departures"] = dates[(dates.leg != "NEW") | (dates.departure_date > AS_OF)]
    tables["legs"]["capacity"] = [30, 30, 0, 30, 30, 20]
    fares.loc[fares.itinerary == "UNSORTED", "fare"] = [80.0, 900.0, 60.0]
    fares.loc[len(fares)] = ("UNSEEN", "Y", "AGENT", 600.0)
    airline = Airline.loaded(tmp_path_factory.mktemp("odd"), tables)
    assert airline.optimize().solved == len(legs)
    return airline


def seats_open(airline, leg, pos="WEB"):
    query = "select fare_class, protection_level - booked from protection_levels"
    return dict(airline.sql(f"{query} where itinerary = ? and pos = ?", leg, pos))


def test_every_published_number_is_finite(odd):
    for view in (*CONTROLS, "solves", "demand", "booking_bands"):
        numbers = [
            name for name, kind, *_ in odd.sql(f"describe {view}") if kind in ("DOUBLE", "INTEGER")
        ]
        finite = " and ".join(f"coalesce(isfinite({name}), false)" for name in numbers)
        assert odd.sql(f"select bool_and({finite}) from {view}") == [(True,)], view


def test_without_demand_everything_stays_open(odd):
    assert min(seats_open(odd, "EMPTY").values()) > 0


def test_a_flight_without_history_borrows_some_and_says_so(odd):
    assert seats_open(odd, "NEW")["Y"] > 0
    assert odd.sql("from solves where network = 'NEW' and expected_revenue > 1000")
    assert odd.sql("from alerts where network = 'NEW' and severity = 'warning'")


@pytest.mark.parametrize("leg", ["NOSEATS", "OVERSOLD"])
def test_a_flight_without_free_seats_closes(odd, leg):
    assert set(seats_open(odd, leg).values()) == {0}
    assert not odd.sql(
        "from bid_prices join compartment_limits using (leg, booked) where leg = ?", leg
    )


def test_bookings_above_capacity_raise_an_alert(odd):
    assert odd.sql("from alerts where network = 'OVERSOLD' and message like '%OVERSOLD/ECO%'")


def test_a_dear_product_never_seen_before_is_open(odd):
    assert seats_open(odd, "UNSEEN", "AGENT")["Y"] > 0


def test_fares_count_and_not_the_order_of_classes(odd):
    seats = seats_open(odd, "UNSORTED")
    assert seats["M"] > 0
    assert seats["M"] > seats["Y"] >= seats["Q"]


def test_no_history_anywhere_is_a_clear_error(tmp_path):
    airline = Airline.loaded(tmp_path, flights(flown=0))
    with pytest.raises(InputError, match="no flown departure"):
        airline.optimize()
    assert not airline.sql("from protection_levels")


def test_the_textbook_network_earns_its_known_optimum(tmp_path, outside_data):
    case = json.loads((outside_data / "textbook.json").read_text())["lapp_2014"]
    routes = list(zip(case["itineraries"], case["incidence"], strict=True))
    products = pd.DataFrame(
        (itinerary, fare_class, "WEB", case["fares"][k][i], case["demand"][k][i])
        for k, fare_class in enumerate(case["classes"])
        for i, (itinerary, _) in enumerate(routes)
    ).set_axis(["itinerary", "fare_class", "pos", "fare", "demand"], axis=1)
    tables = {
        "legs": pd.DataFrame(
            {"leg": case["legs"], "compartment": "Y", "capacity": case["capacity"]}
        ),
        "itineraries": pd.DataFrame(
            {"itinerary": itinerary, "leg": leg}
            for itinerary, uses in routes
            for leg, used in zip(case["legs"], uses, strict=True)
            if used
        ),
        "fare_classes": pd.DataFrame({"fare_class": case["classes"], "compartment": "Y"}),
        "fares": products.drop(columns="demand"),
        "dcps": pd.DataFrame({"days_before": [10, 0]}),
        "departures": pd.DataFrame({"departure_date": [day(10)]}),
        "scenarios": products.drop(columns="fare").assign(scenario=1, probability=1, days_before=0),
    }
    airline = Airline.loaded(tmp_path, tables)
    assert airline.optimize().expected_revenue == pytest.approx(case["revenue"])
    assert airline.sql("select round(expected_revenue) from solves") == [(10_140,)]
