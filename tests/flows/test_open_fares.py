"""One selling rule: the view in SQL, the Python call and the simulator's inventory agree."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from tests.flows.flights import Airline, day
from tests.flows.test_day_offsets import RING, bookings, timetable
from tests.published import FRIDAY, SATURDAY, WEB
from yieldtree.flows.api import InputError, Project
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.selling import Offer, Seat
from yieldtree.tasks.reporting import handover
from yieldtree.tasks.simulation.requests import NEVER, Requests
from yieldtree.tasks.simulation.selling import Inventory, Stock

CONTROLS = "bid_prices", "levels", "authorizations"
KEY = ["departure_date", "itinerary", "pos", "compartment"]


def rows(frame):
    frame = frame.assign(departure_date=pd.to_datetime(frame.departure_date)).sort_values(KEY)
    return frame.fillna({"fare_class": "", "fare": 0}).values.tolist()


def fill_at_random(project, control):
    """Other counts than those solved for, as a day's sales would leave them."""
    with duckdb.connect(project.warehouse) as connection:
        connection.execute(
            "update runs set settings = json_object('demand', {'controls_in_force': ?})", [control]
        )
        connection.execute(
            "update seats_in_hand set booked = booked * (5 + hash(leg, departure_date) % 6) // 9;"
            "update bookings_in_hand set booked = booked + hash(itinerary, fare_class) % 3"
        )


def assert_python_agrees(project, dates, itineraries):
    view = project.read("open_fares")
    view = view[view.departure_date.dt.date.isin(dates) & view.itinerary.isin(itineraries)]
    answers = [project.open_fares(date, each) for date in dates for each in itineraries]
    assert rows(pd.concat(answers)) == rows(view)
    assert view.fare_class.isna().eq(view.seats == 0).all()
    assert view.seats.nunique() > 2
    return view


@pytest.mark.parametrize("control", CONTROLS)
def test_sql_and_python_agree_on_a_hub(own_copy, control):
    fill_at_random(own_copy, control)
    itineraries = sorted(set(own_copy.read("itineraries").itinerary))[::2]
    assert assert_python_agrees(own_copy, [FRIDAY], itineraries).fare_class.nunique() > 2


def test_they_agree_on_journeys_over_two_days(tmp_path, prefect_server):
    dates = range(-20, 4)
    sold = [(date, name, date - 5, 7) for date in dates[:-1] for name in RING]
    airline = Airline.loaded(tmp_path, timetable(RING, dates) | {"bookings": bookings(*sold)})
    airline.optimize()
    project = Project(airline.path)
    for control in CONTROLS:
        fill_at_random(project, control)
        view = assert_python_agrees(project, [day(1), day(3)], ["A", "B", "AB", "CA"])
        last = view[view.departure_date.dt.date == day(3)].set_index("itinerary")
        assert last.seats[["AB", "CA"]].tolist() == [0, 0]  # their second legs do not fly
        airline.sql("update seats_in_hand set booked = 15")


def test_it_is_the_cheapest_class_that_the_released_views_leave_open(airline):
    airline.sql("update legs set capacity = 22 where leg = 'A'")
    airline.optimize()
    expected = airline.sql("""
        with next_seat as (
            select departure_date, leg as itinerary, bid_price
            from bid_prices join compartment_limits using (departure_date, leg, booked)
            where departure_date - days_before = date '2024-04-01'
        )
        select departure_date, itinerary, arg_min(fare_class, fare), min(fare)
        from protection_levels join next_seat using (departure_date, itinerary)
        where adjusted_fare >= bid_price group by all order by all
    """)
    found = "select departure_date, itinerary, fare_class, fare from open_fares where seats > 0"
    assert airline.sql(f"{found} order by all") == expected
    assert len({row[2] for row in expected}) > 1


def test_it_follows_the_control_in_force_and_the_days_bookings(airline):
    where = f"where departure_date = '{day(12)}' and itinerary = 'A'"
    airline.optimize(0, "demand.controls_in_force=authorizations")
    ((fare_class, seats),) = airline.sql(f"select fare_class, seats from open_fares {where}")
    assert airline.sql(
        "select a.authorized - booked from authorizations a join compartment_limits "
        f"using (departure_date, leg) where departure_date = '{day(12)}' and leg = 'A' "
        f"and fare_class = '{fare_class}'"
    ) == [(seats,)]
    airline.sql(f"delete from bookings {where} and booked_on > '{day(0)}'")
    airline.sql(
        f"update bookings set cancelled_on = '{day(1)}' {where} and cancelled_on is null "
        f"and rowid = (select min(rowid) from bookings {where} and cancelled_on is null)"
    )
    ((left,),) = airline.sql(f"select count(*) from bookings {where} and cancelled_on = '{day(1)}'")
    summary = airline.optimize(1, "demand.controls_in_force=authorizations", "drift.false_alarms=0")
    assert ("A", 12) not in airline.reasons(summary)
    assert airline.sql(f"select seats from open_fares {where}") == [(seats + left,)]


def test_a_party_pays_for_the_class_that_seats_all_of_it(airline):
    project = Project(airline.path)
    alone = project.open_fares(day(12), "A", booked=0).iloc[0]
    assert alone.fare_class == "Q"
    fits = project.open_fares(day(12), "A", party=alone.seats, booked=0).iloc[0]
    larger = project.open_fares(day(12), "A", party=alone.seats + 1, booked={"A/ECO": 0}).iloc[0]
    assert (fits.fare, larger.fare) == (80, 200)
    assert project.open_fares(day(12), "A", booked=alone.seats).fare.item() == 200
    assert project.open_fares(day(12), "A", party=31, booked=0).fare_class.isna().all()


def test_booking_limits_count_the_products_own_bookings(own_copy):
    fill_at_random(own_copy, "levels")
    asked = SATURDAY, "LHR-VIE"
    cheapest = own_copy.open_fares(*asked).query("pos == @WEB and seats > 0").iloc[0]
    after = own_copy.open_fares(*asked, class_booked={cheapest.fare_class: 999})
    assert cheapest.fare_class not in set(after.fare_class)
    assert WEB in set(after.pos)


@pytest.mark.parametrize(
    ("itinerary", "options", "complaint"),
    [
        ("LHR-XXX", {}, "No controls are published for 'LHR-XXX'"),
        ("LHR-VIE", {"party": 0}, "party: 0 is not a whole number of 1 or more"),
        ("LHR-VIE", {"booked": 5}, "booked: name .*/.* or "),
        ("LHR-VIE", {"class_booked": {"Y": 1.5}}, "1.5 is not a whole number"),
    ],
)
def test_a_question_without_one_meaning_is_refused(published, itinerary, options, complaint):
    with pytest.raises(InputError, match=complaint):
        published.open_fares(FRIDAY, itinerary, **options)


def test_the_hand_over_has_the_view_however_it_is_cut(published, tmp_path, monkeypatch):
    monkeypatch.setattr(handover, "_PRODUCTS_PER_PART", 1)
    (file,) = (each for each in published.hand_over(tmp_path) if "open_fares" in each.name)
    assert rows(pd.read_csv(file, dtype={"pos": str})) == rows(published.read("open_fares"))
    without = Project(published.warehouse, settings={"handover.open_fares": False})
    assert len(without.hand_over(tmp_path / "other")) == 4


@pytest.mark.parametrize("seed", range(5))
def test_the_simulator_sells_as_many_as_the_rule_says(seed):
    random, asked = np.random.default_rng(seed), np.zeros(40, int)
    prices = np.cumsum(random.uniform(-3, 12, (2, 25)), axis=1)
    limits, level = random.integers(5, 30, (2, 2)), int(random.integers(1, 30))
    seats = [Seat(0, *limits[r].tolist(), prices[r].tolist()) for r in range(2)]
    offer = Offer(True, 0, level, 150.0, seats)
    given = {
        "levels": Controls(protection_level=np.array([level]), authorized=limits[:, 0]),
        "authorizations": Controls(authorizations=limits[:, 1:]),
        "bid_prices": Controls(adjusted_fare=np.array([150.0]), bid_prices=prices[None]),
    }
    for control, controls in given.items():
        requests = Requests(asked, asked, asked + NEVER, asked > 0, asked > 0)
        stock = Stock(sparse.csr_array(np.ones((1, 2))), asked[:1], 1)
        inventory = Inventory(stock, requests, np.ones(1, bool))
        inventory.sell(controls, 0, 0)
        assert inventory.accepted.sum() == offer.seats_left(control)
    covered = np.append(prices.sum(axis=0) <= 150, False)
    assert offer.seats_left("bid_prices") == covered.argmin()
