"""Departures that compete, from the timetable and the bookings to what is published."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from tests.flows.flights import AS_OF, FARES, Airline, day
from yieldtree.flows.api import Project
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import open_warehouse

FLOWN, LAST = 120, 20  # days before and after AS_OF
WANTED = {"Y": 4, "M": 8, "Q": 18}  # requests for a departure of size 1


def line(leg, departs, first=-FLOWN, last=LAST, capacity=40, **more):
    dates = {"first_date": day(first), "last_date": day(last)}
    route = {"origin": "AAA", "destination": "BBB", "departs": departs}
    return {"leg": leg, "compartment": "ECO", "capacity": capacity} | dates | route | more


def market(lines, sizes, movers=0.0):
    """Input tables. `sizes` gives a date's demand by leg. With `movers`, an analyst closes Q on
    one of two legs on most past dates, and that share of its buyers takes the other."""
    rng, bookings, closures = np.random.default_rng(3), [], []
    for days in range(-FLOWN, LAST + 1):
        size, date = sizes(days), day(days)
        closed = rng.choice([*size, ""]) if movers and days <= 0 else ""
        closures += [(date, closed, "Q", day(days - 30), date)] * bool(closed)
        for leg, fare_class in ((leg, name) for leg in size for name in WANTED):
            for lead in rng.integers(0, 21, rng.poisson(size[leg] * WANTED[fare_class])).tolist():
                taken = leg
                if (leg, fare_class) == (closed, "Q"):
                    taken = min(set(size) - {leg}) if rng.random() < movers else None
                if taken and days <= lead:
                    bookings.append((date, taken, fare_class, "WEB", day(days - lead)))
    legs, keys = sorted({each["leg"] for each in lines}), ["itinerary", "fare_class", "pos"]
    fares = [(leg, name, "WEB", fare) for leg in legs for name, fare in FARES.items()]
    tables = {
        "flights": pd.DataFrame(lines),
        "itineraries": pd.DataFrame({"itinerary": legs, "leg": legs}),
        "fare_classes": pd.DataFrame({"fare_class": list(FARES), "compartment": "ECO"}),
        "fares": pd.DataFrame(fares, columns=[*keys, "fare"]),
        "dcps": pd.DataFrame({"days_before": [21, 14, 7, 3, 0]}),
        "bookings": pd.DataFrame(bookings, columns=["departure_date", *keys, "booked_on"]),
    }
    spells = ["departure_date", "leg", "fare_class", "closed_from", "closed_until"]
    return tables | ({"closures": pd.DataFrame(closures, columns=spells)} if closures else {})


def sizes_to_come(folder, tables, *assignments):
    """By itinerary: the mean demand to come of the last dates, in that of a departure of size 1."""
    settings = read_settings(None, assignments)
    with open_warehouse(Airline.loaded(folder, tables).path) as warehouse:
        catalogue = read.catalogue(warehouse, AS_OF, settings.load)
        (network,) = catalogue.networks
        history = read.histories(warehouse, catalogue, for_dates_to_come=True, on_sale=True)
        departures = read.departures(warehouse, catalogue, day(8))[network.name]
    model = fit_demand(network, history[network.name], settings)
    assert "pace_shift" not in {alert.kind for alert in model.alerts}
    names, itinerary = network.itineraries
    demand = sum(np.bincount(itinerary, model.forecast(d).mean.sum(axis=0)) for d in departures)
    usual = sum(WANTED.values()) * sum(d.days_before for d in departures) / 21
    return dict(zip(names, demand / usual, strict=True))


@pytest.mark.parametrize("family", [None, "BASIC"])
def test_a_second_daily_flight_shares_the_market(tmp_path, family):
    def sizes(name, *more):
        tables = market([line("A", "08:00"), *more], lambda _: {"A": 1})
        tables["fare_classes"]["family"] = family
        return sizes_to_come(tmp_path / name, tables)

    one, two = sizes("one")["A"], sizes("two", line("B", "18:00", first=5))
    assert one == pytest.approx(1, abs=0.25)
    assert sum(two.values()) / one == pytest.approx(1.15, abs=0.06)
    assert 0.4 < two["B"] / one < 0.75


def test_the_market_grows_as_stated_and_not_at_all_shared_at_a_scale_of_0(tmp_path):
    tables = market([line("A", "08:00"), line("B", "18:00", first=5)], lambda _: {"A": 1})
    grown = sizes_to_come(tmp_path / "grown", tables, "demand.market_growth=0.5")
    assert sum(grown.values()) == pytest.approx(1.5, abs=0.12)
    alone = sizes_to_come(tmp_path / "alone", tables, "demand.recapture_scale=0")
    assert alone["A"] == pytest.approx(1, abs=0.1)


def test_a_market_that_history_shows_to_have_grown_keeps_its_size(tmp_path):
    lines = [line("A", "08:00"), line("B", "18:00", first=-70)]
    tables = market(lines, lambda days: {"A": 1} if days < -70 else {"A": 0.8, "B": 0.7})
    assert sizes_to_come(tmp_path, tables) == pytest.approx({"A": 0.8, "B": 0.7}, abs=0.1)


@pytest.mark.parametrize(
    ("runs", "to_come"),
    [
        ({"first": -10}, {"A": 0.6, "B": 0.6}),
        ({"first": 5}, {"A": 0.6, "B": 0.6}),
        ({"last": -60}, {"A": 1, "B": 0}),
    ],
)
def test_a_family_s_departure_that_ran_on_few_dates_is_no_change_of_pace(tmp_path, runs, to_come):
    def sizes(days):
        both = runs.get("first", -FLOWN) <= days <= runs.get("last", LAST)
        return {"A": 0.6, "B": 0.6} if both else {"A": 1}

    tables = market([line("A", "08:00"), line("B", "18:00", **runs)], sizes)
    tables["fare_classes"]["family"] = "BASIC"
    assert sizes_to_come(tmp_path, tables) == pytest.approx(to_come, abs=0.15)


def test_a_night_train_on_some_days_is_forecast_alike_before_and_after_midnight(tmp_path):
    lines = [
        line("A", "08:00"),
        line("B", "23:00", weekdays="135"),
        line("N", "02:00", origin="BBB", destination="CCC", weekdays="246"),
    ]

    def sizes(days):
        runs = day(days).isoweekday() in (1, 3, 5) and days < LAST
        return {"A": 1, "B": 1, "N": 1} if runs else {"A": 1}

    tables = market(lines, sizes)
    tables["itineraries"] = pd.DataFrame(
        {"itinerary": list("ABNN"), "leg": list("ABBN"), "day_offset": [0, 0, 0, 1]}
    )
    tables["fare_classes"]["family"] = "BASIC"
    to_come = sizes_to_come(tmp_path, tables)
    assert to_come["B"] == pytest.approx(to_come["N"] / 2, rel=0.07)  # N counts on both its dates


def test_a_departure_that_never_sold_and_sometimes_runs_alone_can_be_forecast(tmp_path):
    lines = [line("A", "08:00", weekdays="1-6"), line("B", "09:00", weekdays="daily")]
    tables = market(lines, lambda days: {"A": 1} if day(days).isoweekday() < 7 else {})
    sizes = sizes_to_come(tmp_path, tables)
    assert sizes == pytest.approx({"A": 6 / 7, "B": 0}, abs=0.1)


FOUR = {"H06": 0.5, "H08": 0.5, "H16": 1.5, "H18": 1.5}


def test_a_new_departure_borrows_from_its_neighbours_in_time(tmp_path):
    lines = [*(line(leg, f"{leg[1:]}:00") for leg in FOUR), line("H17", "17:00", first=5)]
    sizes = sizes_to_come(tmp_path, market(lines, lambda _: FOUR))
    assert sizes["H06"] + sizes["H08"] == pytest.approx(1, abs=0.15)
    assert 0.7 < sizes["H17"] < max(sizes["H16"], sizes["H18"]) < 1.35
    assert 4 < sum(sizes.values()) < 4.5


def test_a_dropped_departure_leaves_its_customers_to_the_nearest(tmp_path):
    lines = [line(leg, f"{leg[1:]}:00", last=4 if leg == "H18" else LAST) for leg in FOUR]
    later = {"H06": 0.5, "H08": 0.5, "H16": 2.7}
    sizes = sizes_to_come(tmp_path, market(lines, lambda days: FOUR if days < 5 else later))
    assert {leg: sizes[leg] for leg in later} == pytest.approx(later, rel=0.2)


def test_a_retimed_departure_moves_demand_and_adds_none(tmp_path):
    lines = [line(leg, f"{leg[1:]}:00", last=4 if leg == "H16" else LAST) for leg in FOUR]
    tables = market([*lines, line("H16", "07:00", first=5)], lambda days: FOUR if days < 5 else {})
    tables["bookings"] = tables["bookings"][tables["bookings"].departure_date <= AS_OF]
    sizes = sizes_to_come(tmp_path, tables, "demand.conditioning=false")
    assert sum(sizes.values()) == pytest.approx(4, rel=0.08)
    assert sizes["H18"] > 1.8


def test_a_renumbered_flight_is_no_rival_of_itself(tmp_path):
    lines = [line("A", "08:00", last=10), line("N", "08:00", first=11, succeeds="A")]
    tables = market([*lines, line("B", "18:00")], lambda d: {"A" if d < 11 else "N": 1, "B": 1})
    sizes = sizes_to_come(tmp_path, tables)
    assert (sizes["A"] + sizes["N"], sizes["B"]) == pytest.approx((1, 1), abs=0.1)


@pytest.fixture(scope="module")
def tight_and_roomy(tmp_path_factory, prefect_server):
    lines = [
        line("A", "08:00"),
        line("A", "08:00", 1, capacity=27),
        line("B", "10:05", capacity=90),
    ]
    tables = market(lines, lambda _: {"A": 1, "B": 1}, movers=0.6)
    airline = Airline.loaded(tmp_path_factory.mktemp("competing"), tables)
    airline.optimize(0)
    return airline


def test_recapture_is_published_and_closes_what_the_other_flight_would_sell(tight_and_roomy):
    rows = tight_and_roomy.sql("select * exclude (network) from recapture order by all")
    assert [row[:3] for row in rows] == [("AAA-BBB", "A", "B"), ("AAA-BBB", "B", "A")]
    for *_, share, low, high in rows:
        assert share == pytest.approx(0.6, abs=0.08)
        assert 0.3 < low < 0.6 < high < 0.9
    project = Project(tight_and_roomy.path)
    said = [project.explain(day(days), "A", "Q") for days in range(5, LAST)]
    assert any("Q is closed: 6 in 10 of its buyers would take the 10:05 (B)" in s for s in said)
    fare = "select adjusted_fare from protection_levels where itinerary = 'A' and fare_class = 'Q'"
    assert tight_and_roomy.sql(fare)[0][0] == pytest.approx(80 * (1 - rows[0][3]), rel=0.02)
    assert not tight_and_roomy.optimize(0).solved


def test_whatif_adds_and_cancels_a_departure(tight_and_roomy):
    project = Project(tight_and_roomy.path)
    added = project.whatif(day(15), leg="A", add=dt.time(9))
    seats = added.compartments.set_index("leg")
    assert seats.capacity_after.to_dict() == {"A": 27, "B": 90, "A at 09:00": 27}
    assert seats.passengers_after["A at 09:00"] > 5
    assert seats.passengers_after["B"] < seats.passengers_before["B"]
    assert 0 < added.gain < 0.25 * added.revenue_before
    assert "A at 09:00" in str(added)

    cancelled = project.whatif(day(15), leg="A", cancel=True)
    assert -0.25 * cancelled.revenue_before < cancelled.gain < 0
    assert cancelled.products.query("itinerary == 'A'").available_after.sum() == 0
    with pytest.raises(InputError, match="name its legs"):
        project.whatif(day(15), cancel=True)
