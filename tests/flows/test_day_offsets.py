"""Itineraries over several days, through the whole flow."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from tests.flows.flights import AS_OF, QUICK, Airline, day
from yieldtree.flows.api import Project
from yieldtree.flows.backtest import backtest

KEYS = ["itinerary", "fare_class", "pos"]
# Each connection goes on to the next leg on the next day, and the last returns to the first.
RING = {"A": [("A", 0)], "B": [("B", 0)], "C": [("C", 0)]}
RING |= {a + b: [(a, 0), (b, 1)] for a, b in ("AB", "BC", "CA")}
FARES = {"A": 110, "B": 95, "C": 130, "AB": 190, "BC": 260, "CA": 170}
SEATS = {"A": 30, "B": 24, "C": 36}


def timetable(routes, dates, fares=FARES, seats=SEATS, dcps=(10, 5, 0)):
    return {
        "legs": pd.DataFrame({"leg": list(seats), "compartment": "Y", "capacity": seats.values()}),
        "itineraries": pd.DataFrame(
            [(name, *flown) for name, route in routes.items() for flown in route],
            columns=["itinerary", "leg", "day_offset"],
        ),
        "fare_classes": pd.DataFrame({"fare_class": ["Y"], "compartment": "Y"}),
        "fares": pd.DataFrame([(n, "Y", "W", fares[n]) for n in routes], columns=[*KEYS, "fare"]),
        "dcps": pd.DataFrame({"days_before": dcps}),
        "departures": pd.DataFrame({"departure_date": [day(n) for n in dates]}),
    }


def bookings(*rows):
    listed = [(day(date), name, "Y", "W", day(on), seats) for date, name, on, seats in rows]
    return pd.DataFrame(listed, columns=["departure_date", *KEYS, "booked_on", "seats"])


@pytest.fixture(scope="module")
def ring_loaded(tmp_path_factory):
    rng, dates = np.random.default_rng(3), range(-40, 13)
    rows = [
        (date, name, date - lead, 1)
        for date in dates[:-1]
        for name in RING
        for lead in rng.integers(0, 10, rng.poisson(10)).tolist()
        if date - lead <= 0
    ]
    tables = timetable(RING, dates) | {"bookings": bookings(*rows)}
    return Airline.loaded(tmp_path_factory.mktemp("ring"), tables)


@pytest.fixture(scope="module")
def ring_optimized(ring_loaded, tmp_path_factory, prefect_server):
    airline = ring_loaded.copy(tmp_path_factory.mktemp("optimized"))
    airline.optimize()
    return airline


@pytest.fixture
def ring(ring_optimized, tmp_path):
    return ring_optimized.copy(tmp_path / "ring")


def room(airline, date, itinerary):
    query = "select protection_level - booked, adjusted_fare from protection_levels where "
    (found,) = airline.sql(query + "departure_date = ? and itinerary = ?", day(date), itinerary)
    return found


def test_a_ring_of_overnight_connections_earns_the_optimum_of_one_lp(tmp_path, prefect_server):
    rng, dates = np.random.default_rng(5), range(6, 11)
    journeys = [(d, n) for d in dates for n in RING if d + RING[n][-1][1] in dates]
    demand = rng.integers(6, 26, len(journeys))
    scenarios = pd.DataFrame(
        [
            ("only", 1, 0, n, "Y", "W", q, day(d))
            for (d, n), q in zip(journeys, demand, strict=True)
        ],
        columns=["scenario", "probability", "days_before", *KEYS, "demand", "departure_date"],
    )
    airline = Airline.loaded(tmp_path, timetable(RING, dates) | {"scenarios": scenarios})
    summary = airline.optimize()

    seats = [(date, leg) for date in dates for leg in SEATS]
    uses = np.array([[(leg, date - d) in RING[n] for d, n in journeys] for date, leg in seats])
    fare, capacity = np.array([FARES[n] for _, n in journeys]), [SEATS[leg] for _, leg in seats]
    best = -optimize.linprog(-fare, uses, capacity, bounds=[(0, q) for q in demand]).fun
    sold = np.minimum(demand, [room(airline, *journey)[0] for journey in journeys])
    assert (uses @ sold <= capacity).all()
    assert fare @ sold == pytest.approx(best)
    assert summary.expected_revenue == pytest.approx(best, rel=1e-3)
    assert fare @ demand > 1.2 * best


def test_a_seat_is_counted_on_the_date_of_its_leg_even_once_the_first_has_flown(ring):
    held = ring.sql("select departure_date, leg, booked from compartment_limits order by all")
    counted = ring.sql(
        "select departure_date + day_offset as date, leg, count(*) from bookings "
        "join itineraries using (itinerary) where date between ? and ? group by all order by all",
        *(day(1), day(10)),
    )
    assert [row for row in held if row[2]] == counted
    assert ring.sql("select count(*) from protection_levels") == [(10 * len(RING),)]


def test_a_connection_is_closed_until_its_later_leg_flies_and_is_on_sale(ring):
    assert room(ring, 10, "AB") == (0, -1)
    assert room(ring, 10, "A")[0] > 0
    assert "is not on sale yet" in Project(ring.path).explain(day(10), "AB", "Y")
    assert room(ring, 8, "BC")[0] > 0
    assert room(ring, 8, "BC")[1] == pytest.approx(FARES["BC"])
    ring.sql(
        "insert into legs (leg, compartment, capacity, departure_date) values ('C', 'Y', 0, ?)",
        day(9),
    )
    ring.optimize()
    assert room(ring, 8, "BC")[0] == 0


def test_dates_that_share_seats_are_solved_and_rolled_back_together(ring, tmp_path):
    before = ring.controls()
    ring.sql("insert into bookings (departure_date, itinerary, fare_class, pos, booked_on, seats) "
             "values (?, 'C', 'Y', 'W', ?, 36)", day(7), AS_OF)  # fmt: skip
    reasons = ring.reasons(ring.optimize())
    assert reasons == {
        ("A+", 6): "shared_seats",
        ("A+", 7): "changed_inputs",
        ("A+", 8): "shared_seats",
    }
    assert room(ring, 6, "BC")[0] == 0
    assert f"No authorised seat is left on C/Y on {day(7)}" in Project(ring.path).explain(
        day(6), "BC", "Y"
    )
    Project(ring.path).report(tmp_path / "report.html")
    assert ring.start("rollback", "1").wait() == 0
    assert ring.controls() == before
    assert set(ring.reasons(ring.restart(5, 1))) == {("A+", 4), ("A+", 5), ("A+", 6)}


def test_an_override_carries_the_date_of_its_itinerary(ring):
    demand = (
        "select demand_to_come from protection_levels where departure_date = ? and itinerary = 'AB'"
    )
    forecast = "select mean from forecasts where departure_date = ? and leg = 'B' order by run_id"
    ((usual,),) = ring.sql(demand, day(8))
    ring.sql(
        "insert into overrides (departure_date, itinerary, demand_factor) values (?, 'AB', 0)",
        day(8),
    )
    ring.sql(
        "insert into overrides (departure_date, itinerary, min_level) values (?, 'CA', 20)", day(8)
    )
    ring.optimize()
    (then,), (now,) = ring.sql(forecast, day(9))
    assert ring.sql(demand, day(8)) == [(0,)]
    assert then - now == pytest.approx(usual, rel=0.3)
    ((dearest,),) = ring.sql(
        "select sum(bid_price) from bid_prices where departure_date - days_before = ?"
        " and booked = 19 and (leg, departure_date) in (('C', ?), ('A', ?))",
        day(1),
        day(8),
        day(9),
    )
    assert room(ring, 8, "CA")[1] > dearest


def test_the_desk_follows_a_leg_to_the_itineraries_of_the_day_before(ring):
    project = Project(ring.path, settings={"scenarios.count": 30, "tree.leaves": 8})
    ((booked,),) = ring.sql(
        "select booked from compartment_limits where leg = 'B' and departure_date = ?", day(6)
    )
    assert f"Y: {booked} booked" in project.explain(day(6), leg="B")
    legs = project.quote(day(7), "AB", 3).legs
    assert [(leg.leg, leg.departure_date) for leg in legs] == [("A", day(7)), ("B", day(8))]
    fares = project.whatif(day(8), leg="B", fare_factor=2).products.query(
        "fare_after > fare_before"
    )
    named = {(day(7), "AB"), (day(8), "B"), (day(8), "BC")}
    assert set(zip(fares.departure_date, fares.itinerary, strict=True)) == named

    closure = {"leg": "B", "fare_class": "Y", "authorized": 0}
    preview = project.preview_override(day(8), **closure).products
    project.add_override(day(8), **closure, reason="Charter", publish=True)
    levels = (
        "select departure_date, itinerary, booking_limit from protection_levels where run_id = 2"
    )
    columns = ["departure_date", "itinerary", "booking_limit_after"]
    assert set(ring.sql(levels)) == set(preview[columns].itertuples(index=False, name=None))
    closed = "select departure_date, itinerary from protection_levels where adjusted_fare < 0"
    assert set(ring.sql(f"{closed} and departure_date < ?", day(10))) == named


def test_an_itinerary_whose_only_leg_flies_the_next_day_keeps_its_own_date(
    tmp_path, prefect_server
):
    tables = timetable({"A": [("A", 1)]}, range(-3, 6), seats={"A": 30})
    airline = Airline.loaded(
        tmp_path, tables | {"bookings": bookings((-3, "A", -5, 4), (2, "A", 0, 7))}
    )
    airline.optimize()
    assert airline.sql("select departure_date from protection_levels where booked = 7") == [
        (day(2),)
    ]
    assert airline.sql("select departure_date from compartment_limits where booked = 7") == [
        (day(3),)
    ]
    assert airline.sql("select departure_date, observed from demand") == [(day(-3), 4)]
    Project(airline.path).export(tmp_path / "out")
    assert len(pd.read_csv(tmp_path / "out" / "protection_levels.csv")) == 5


def test_the_backtest_sells_each_journey_whole(ring_loaded, tmp_path, prefect_server, capsys):
    airline = ring_loaded.copy(tmp_path)
    airline.sql("update legs set capacity = 20")
    quick = [
        *QUICK,
        "backtest.refit_days=60",
        "backtest.rlp_samples=5",
        "model.method=decomposition",
    ]
    scores = backtest(day(-3), day(0), airline.path, assignments=quick)
    assert "planned each night" in capsys.readouterr().err
    rows = {row["policy"]: row for row in scores.results}
    assert {"dates_alone", "dlp", "levels"} < set(rows)
    assert rows.pop("actual")["denied_boardings_per_1000"] > 0  # it was sold on more seats
    assert all(row["denied_boardings_per_1000"] == 0 for row in rows.values())
    assert max(rows, key=lambda name: rows[name]["revenue"]) == "hindsight"
    assert (
        rows["bid_prices"]["revenue"] > rows["fcfs"]["revenue"] > 0.8 * rows["hindsight"]["revenue"]
    )
