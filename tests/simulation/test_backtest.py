import datetime as dt

import pandas as pd
import pytest

from tests.flows.flights import FARES, QUICK, Airline, day, flights
from yieldtree.flows.backtest import backtest
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.settings.backtest import BacktestSettings
from yieldtree.tasks.simulation.policies import HINDSIGHT

TWO = "backtest.policies=bid_prices,fcfs"


def run(airline, first, last, *assignments):
    return backtest(day(first), day(last), airline.path, assignments=[*QUICK, *assignments])


def outcomes(airline, days):
    return airline.sql(
        "select * exclude (backtest_id) from backtest_outcomes "
        "where departure_date = ? order by all",
        day(days),
    )


@pytest.fixture
def tables(prefect_server):
    return flights(legs=("A",), flown=60)


def test_the_command_prints_and_stores_every_policy(tables, tmp_path):
    airline = Airline.loaded(tmp_path, tables)
    command = airline.start("backtest", "--from", day(-6), "--to", day(0))
    printed = command.communicate()[0]
    assert command.returncode == 0, printed
    assert "7 flight dates" in printed
    assert "as recorded" in printed
    results = dict(airline.sql("select policy, revenue from backtest_results"))
    assert set(results) == {*BacktestSettings().policies, HINDSIGHT}
    assert all(f"{revenue:,.0f}" in printed for revenue in results.values())

    sold = tables["bookings"]
    kept = sold[sold.departure_date.between(day(-6), day(0)) & sold.cancelled_on.isna()]
    best = kept.fare_class.map(FARES).groupby(kept.departure_date).nlargest(30)
    assert results[HINDSIGHT] == pytest.approx(best.sum())
    assert results["actual"] == pytest.approx(kept.fare_class.map(FARES).sum())
    assert printed.index("Gain in % over that: bid_prices") < printed.index("| policy")
    assert airline.sql("select distinct trusted from backtest_results") == [(True,)]
    assert results["fcfs"] < results["bid_prices"] < results[HINDSIGHT]
    [(gain, low, high)] = airline.sql(
        "select gain, gain_low, gain_high from backtest_gains "
        "where policy = 'bid_prices' and baseline = 'fcfs'"
    )
    assert low < gain == pytest.approx(results["bid_prices"] / results["fcfs"] - 1)
    assert gain < high
    assert airline.sql(
        "select load_factor, empty_seats_per_1000, yield from backtest_results where policy = ?",
        HINDSIGHT,
    ) == [pytest.approx((len(best) / 210, 1000 - len(best) / 0.21, best.mean()))]


def test_a_departure_learns_nothing_from_those_that_flew_later(tables, tmp_path):
    plain = Airline.loaded(tmp_path / "plain", tables)
    sold = tables["bookings"]
    later = sold[(sold.departure_date > day(-10)) & (sold.fare_class == "Y")]
    boom = Airline.loaded(tmp_path / "boom", tables | {"bookings": pd.concat([sold, *[later] * 4])})
    run(plain, -10, -10, TWO)
    run(boom, -12, 0, TWO)
    assert outcomes(boom, -10) == outcomes(plain, -10) != []


def test_it_says_when_demand_is_estimated_and_when_history_was_lacking(tables, tmp_path):
    sold, dates = tables["bookings"], [day(-n) for n in range(0, 60, 2)]
    late = (sold.departure_date - sold.booked_on) <= dt.timedelta(days=10)
    closures = pd.DataFrame({"departure_date": dates, "fare_class": "Q", "closed_until": dates})
    closures["closed_from"] = [date - dt.timedelta(days=10) for date in dates]
    kept = sold[~(late & (sold.fare_class == "Q") & sold.departure_date.isin(dates))]
    airline = Airline.loaded(tmp_path, tables | {"bookings": kept, "closures": closures})
    text = str(run(airline, -59, -30, TWO))
    assert "is an estimate" in text
    assert "before there was any history" in text
    [(requests,)] = airline.sql("select sum(requests) from backtest_outcomes where policy = 'fcfs'")
    assert requests == pytest.approx((sold.departure_date <= day(-30)).sum(), rel=0.05)

    within_a_longer_range = outcomes(airline, -40)
    run(airline, -40, -40, TWO)
    assert outcomes(airline, -40) == sorted(2 * within_a_longer_range)


@pytest.mark.parametrize(
    ("first", "last", "message"), [(0, -1, "lies before"), (-400, -300, "No dep")]
)
def test_a_range_without_flown_departures_is_refused(tables, tmp_path, first, last, message):
    with pytest.raises(InputError, match=message):
        run(Airline.loaded(tmp_path, tables), first, last)


def test_history_that_fitted_the_capacity_is_named_first_and_can_be_restored(
    prefect_server, tmp_path
):
    tables = flights(legs=("A",), flown=120)
    asked = tables["bookings"].assign(cancelled_on=None).sort_values("booked_on", kind="stable")
    sold = asked[asked.groupby("departure_date").cumcount() < 30]
    airline = Airline.loaded(tmp_path, tables | {"bookings": sold})
    plain = run(airline, -6, 0, TWO)
    _, cannot, offer, *_ = str(plain).split("\n\n")
    assert "cannot show a gain" in cannot
    revenue = {row["policy"]: row["revenue"] for row in plain.results}
    assert revenue["fcfs"] == pytest.approx(revenue[HINDSIGHT])

    restored = run(airline, -6, 0, TWO, offer.split("--set ")[1].rstrip("`."))
    assert "cannot show" not in str(restored)
    assert "estimated and restored" in str(restored)
    revenue = {row["policy"]: row["revenue"] for row in restored.results}
    assert revenue["fcfs"] < revenue["bid_prices"]


def test_a_replay_that_does_not_give_back_the_real_revenue_is_not_trusted(tables, tmp_path):
    sold = tables["bookings"]
    dearer = sold.assign(fare_paid=1.25 * sold.fare_class.map(FARES))
    airline = Airline.loaded(tmp_path, tables | {"bookings": dearer})
    scores = run(airline, -6, 0, "backtest.policies=actual,bid_prices")
    warning = str(scores).split("\n\n")[1]
    assert "cannot be trusted: at the recorded prices its customers pay 20.0% less" in warning
    kept = dearer[dearer.departure_date.between(day(-6), day(0)) & dearer.cancelled_on.isna()]
    assert airline.sql("select revenue, trusted from backtest_results where policy = 'actual'") == [
        (pytest.approx(kept.fare_paid.sum()), False)
    ]


@pytest.mark.parametrize("closed", [False, True])
def test_a_misfit_spoils_a_backtest_only_if_the_model_adds_customers(
    prefect_server, tmp_path, closed
):
    """On the flights of the last four weeks, nobody books in the last three days."""
    tables = flights(legs=("A",), flown=120)
    sold = tables["bookings"]
    late = sold.booked_on > sold.departure_date - dt.timedelta(days=3)
    tables["bookings"] = sold[~(late & (sold.departure_date > day(-28)))]
    if closed:
        spell = {"closed_from": day(-3), "closed_until": day(-1)}
        tables["closures"] = pd.DataFrame([{"departure_date": day(-1), "fare_class": "Q", **spell}])
    airline = Airline.loaded(tmp_path, tables)
    scores = run(airline, -2, 0, "backtest.policies=actual,bid_prices", "demand.season=false")
    assert ("does not give back recent sales" in str(scores)) == closed
