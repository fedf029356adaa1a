"""Fare families, from files to controls, and the closed loop."""

import numpy as np
import pandas as pd
import pytest

from tests.families import FARES, MARKETS
from tests.flows.flights import AS_OF, QUICK, Airline, day
from yieldtree.flows.api import Project
from yieldtree.flows.backtest import backtest
from yieldtree.tasks.reporting.months import monthly_results
from yieldtree.tasks.settings.files import LoadSettings
from yieldtree.tasks.simulation.records import recorded_history
from yieldtree.tasks.warehouse.connection import open_warehouse

MARKET = MARKETS["price-led, 0.9 a seat"]
CLASSES = MARKET.network.fare_class
KEYS = {"itinerary": "X", "pos": "W"}


def tables(flown=120):
    """Bookings run on past the as-of day."""
    rng, days, bookings, closures = np.random.default_rng(0), [*range(-flown, 0), 5, 40], [], []
    for date in days:
        sold = MARKET.sold_by_rule_of_thumb(rng, all_open=date > 0)
        for product, lead in zip(
            sold.product[sold.accepted], sold.requests.day[sold.accepted], strict=True
        ):
            bookings.append((day(date), CLASSES[product], day(date - int(lead))))
        spells = recorded_history(
            MARKET.network, np.array([AS_OF], "datetime64[D]"), [sold]
        ).closures
        for product, first, last in zip(
            spells.scope, spells.first_day.tolist(), spells.last_day.tolist(), strict=True
        ):
            closures += [(day(date), CLASSES[product], day(date - first), day(date - last))] * (
                date < 0
            )
    dated = ["departure_date", "fare_class"]
    return {
        "legs": pd.DataFrame({"leg": ["L"], "compartment": "Y", "capacity": 100}),
        "itineraries": pd.DataFrame({"itinerary": ["X"], "leg": "L"}),
        "fare_classes": pd.DataFrame(
            {"fare_class": CLASSES, "compartment": "Y", "family": "LIGHT"}
        ),
        "fares": pd.DataFrame({"fare_class": CLASSES, "fare": FARES, **KEYS}),
        "dcps": pd.DataFrame({"days_before": MARKET.dcps}),
        "departures": pd.DataFrame({"departure_date": [day(date) for date in days]}),
        "bookings": pd.DataFrame(bookings, columns=[*dated, "booked_on"]).assign(**KEYS),
        "closures": pd.DataFrame(closures, columns=[*dated, "closed_from", "closed_until"]),
    }


@pytest.fixture(scope="module")
def optimized(tmp_path_factory, prefect_server):
    airline = Airline.loaded(tmp_path_factory.mktemp("family"), tables())
    airline.sql("delete from bookings where departure_date = ? and booked_on <= ?", day(5), AS_OF)
    airline.optimize()
    return airline


@pytest.fixture
def airline(optimized, tmp_path):
    return optimized.copy(tmp_path / "airline")


def open_classes(airline, date):
    """By each of the three controls, on the first selling day."""
    queries = (
        "select fare_class from protection_levels where departure_date = $1 "
        "and protection_level > booked",
        "select fare_class from authorizations a join compartment_limits c using (departure_date) "
        "where departure_date = $1 and a.authorized > booked",
        "select fare_class from protection_levels where departure_date = $1 and adjusted_fare >= ("
        "select arg_max(bid_price, days_before) from bid_prices join compartment_limits "
        "using (departure_date, booked) where departure_date = $1)",
    )
    return [sorted(name for (name,) in airline.sql(query, day(date))) for query in queries]


def test_cheap_classes_close_on_an_empty_flight_and_explain_says_why(airline, tmp_path):
    levels, authorizations, bid_prices = open_classes(airline, 5)
    assert levels == authorizations == bid_prices
    assert levels in (["C3", "C4", "C5"], ["C2", "C3", "C4", "C5"], ["C4", "C5"])
    text = Project(airline.path).explain(day(5), "X", "C0")
    assert "C0 is closed although seats are free: " in text
    assert "in 10 of its buyers would pay for C1." in text
    Project(airline.path).report(tmp_path / "report.html")
    assert '"family":"LIGHT"' in (tmp_path / "report.html").read_text()


def test_revenue_and_loads_are_those_of_real_bookings(airline):
    ((revenue, load),) = airline.sql(
        "select expected_revenue, expected_load from solves join compartment_limits "
        "using (departure_date) where departure_date = ?", day(5),
    )  # fmt: skip
    cheapest = FARES[list(CLASSES).index(open_classes(airline, 5)[0][0])]
    assert revenue / load == pytest.approx(cheapest, rel=0.25)
    assert airline.sql(
        "select max(mean) from protection_plan where fare_class = 'C0' and departure_date = ?",
        day(5),
    ) == [(0,)]


def test_the_view_has_frat5_by_dcp_with_its_interval(airline):
    rows = Project(airline.path).read("sell_up")
    assert rows.days_before.tolist() == list(MARKET.dcps[1:])
    assert ((rows.frat5_low < rows.frat5) & (rows.frat5 < rows.frat5_high)).all()
    assert rows.frat5[[2, 8]].tolist() == pytest.approx([1.9, 2.7], rel=0.2)
    assert rows.price_led.min() > 0.9


def test_a_scale_of_zero_is_no_family_and_then_an_alert_names_the_column(airline, tmp_path):
    plain = airline.copy(tmp_path / "plain")
    plain.sql("update fare_classes set family = null")
    summary = plain.optimize()
    airline.optimize(0, "demand.sell_up_scale=0")
    assert airline.controls() == plain.controls()
    assert open_classes(plain, 5)[0][0] == "C0"
    (alert,) = [each for each in summary.alerts if each.kind == "buy_down"]
    assert "fare_classes.family" in alert.message


@pytest.mark.parametrize(
    ("place", "control"), list(enumerate(["levels", "authorizations", "bid_prices"]))
)
def test_controls_in_force_are_the_record_of_what_was_closed(airline, place, control):
    shut = sorted(set(CLASSES) - set(open_classes(airline, 5)[place]))
    airline.sql("delete from bookings where departure_date = ?", day(5))
    for days in 1, 2, 2:
        airline.optimize(days, f"demand.controls_in_force={control}")
    spells = airline.sql(
        "select fare_class, closed_from, closed_until from closed_by_controls "
        "where departure_date = ? order by all", day(5),
    )  # fmt: skip
    assert [name for name, first, _ in spells if first == day(1)] == shut
    assert spells[0] == ("C0", day(1), day(2))
    ((final,),) = airline.sql(
        "select arg_max(mean, run_id) from forecasts where departure_date = ?", day(5)
    )
    to_come = Project(airline.path).read("protection_levels", day(5)).demand_to_come.sum()
    assert final > to_come + 0.2  # by what was turned away


def test_the_backtest_replays_customers_who_buy_down(airline):
    policies = "backtest.policies=actual,bid_prices,fcfs,ladder,emsr_b_marginal"
    scores = backtest(
        day(-6), day(-1), airline.path, assignments=[*QUICK, policies, "backtest.refit_days=60"]
    )
    rows = {row["policy"]: row for row in scores.results}
    assert abs(rows["actual"]["replay_error"]) < 0.03
    assert rows["fcfs"]["yield"] == pytest.approx(FARES[0], rel=0.03)
    assert (
        rows["hindsight"]["revenue"] > rows["bid_prices"]["revenue"] > 1.1 * rows["fcfs"]["revenue"]
    )


def test_the_months_give_the_revenue_and_load_that_were_sold(airline):
    sold = tables()["bookings"]
    sold = sold[(sold.departure_date >= day(-30)) & (sold.departure_date < day(0))]
    with open_warehouse(airline.path) as warehouse:
        *_, before, march = monthly_results(warehouse, AS_OF, LoadSettings())
    assert (before["month"].month, march["month"].month, march["before"]) == (2, 3, None)
    revenue = sold.fare_class.map(dict(zip(CLASSES, FARES, strict=True))).sum()
    assert march["now"] == pytest.approx(
        {"revenue": revenue, "per_seat": revenue / 3000, "load_factor": len(sold) / 3000}
    )


def test_the_forecast_of_sales_is_what_the_plan_expects_to_sell(airline):
    ((sales, load),) = airline.sql(
        "select sales, expected_load from forecasts join compartment_limits using (departure_date) "
        "where departure_date = ?", day(5),
    )  # fmt: skip
    assert 0 < sales == pytest.approx(load, abs=0.01)
