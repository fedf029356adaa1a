"""The generator, against its own stated rates and the product's reading of its tables."""

import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.proving_ground.__main__ import main
from benchmarks.proving_ground.summary import report
from benchmarks.proving_ground.traits import draw_traits
from benchmarks.proving_ground.trial import ALL, Trial
from benchmarks.proving_ground.truth import TrueDemand
from yieldtree.flows.api import Project
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.requests import NEVER

SETTINGS = read_settings(None, ["tree.leaves=10", "backtest.rlp_samples=10"])
PLAIN = replace(
    draw_traits(0),
    network="leg",
    size=1,
    compartments=1,
    departures=1,
    seats=30,
    demand_per_seat=1.6,
    classes=3,
    fare_ratio=3,
    order="cheap first",
    fares="independent",
    horizon=28,
    level_cv=0.2,
    change="none",
    cancellations=0.2,
    no_shows=0.1,
    overbooks=True,
    parties="singles",
    rule="by load",
    history_days=42,
    kept="bookings",
    availability="closures",
)
SMALL = {
    "train": replace(PLAIN, network="line", size=8, cancellations=0, no_shows=0, overbooks=False),
    "hotel": replace(PLAIN, network="hotel", size=7, classes=2, rule="emsr_b", parties="small"),
    "competing": replace(
        PLAIN, departures=2, movers=0.5, fares="mixed", kept="snapshots", availability="readings"
    ),
}


@pytest.fixture(scope="module", params=SMALL)
def trial(request):
    return Trial(SMALL[request.param], SETTINGS, dates=14)


def test_seeds_reach_over_every_range_and_repeat():
    drawn = pd.DataFrame(asdict(draw_traits(seed)) for seed in range(600))
    assert draw_traits(7) == draw_traits(7)
    for name, low, high in [
        ("seats", 10, 650),
        ("demand_per_seat", 0.62, 3.4),
        ("classes", 2, 12),
        ("fare_ratio", 1.35, 7.8),
        ("departures", 1, 8),
        ("cancellations", 0, 0.44),
        ("history_days", 22, 700),
        ("size", 1, 21),
    ]:
        assert drawn[name].min() <= low < high <= drawn[name].max()
    assert len(drawn.groupby(["network", "fares", "rule"])) > 85  # of 90


def test_the_generator_knows_nothing_of_the_demand_model():
    modules = "traits", "market", "customers", "operator", "records", "textbook", "truth"
    program = "".join(f"import benchmarks.proving_ground.{name}; " for name in modules)
    program += "import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "yieldtree.tasks.simulation.selling" in loaded
    assert "yieldtree.tasks.forecast" not in loaded


@pytest.mark.parametrize("willingness", ["exponential", "lognormal", "two segments"])
def test_the_true_demand_is_that_of_the_customers(willingness):
    traits = replace(PLAIN, seats=400, level_cv=0.1, fares="mixed", classes=4, history_days=21)
    trial = Trial(replace(traits, willingness=willingness, change="sales"), SETTINGS, dates=56)
    requests, (flown,) = trial.simulation.requests, trial.flown
    forecasts = [TrueDemand(trial.market, flown.network).forecast(d) for d in flown.departures]
    ceilings = trial.product[requests.choices.max(axis=1)]
    assert np.bincount(ceilings) == pytest.approx(
        sum(f.mean.sum(axis=0) for f in forecasts), rel=0.06
    )
    held = sum((f.mean * f.attrition.survival_new).sum() for f in forecasts)
    asked = sum(f.mean.sum() for f in forecasts)
    assert np.mean(requests.cancel_day == NEVER) == pytest.approx(held / asked, abs=0.01)


def test_the_warehouse_holds_what_the_operator_sold(trial):
    market, past = trial.market, trial.past
    seats = market.seats_taken(market.dates)[past.date * market.products + past.sold.product]
    by_date = seats.sum(axis=0).reshape(-1, len(market.capacity)).sum(axis=1)
    rows = [
        (h.bookings @ np.tile(network.seats, len(network.dcps)), h.dates)
        for network, h in trial.histories.items()
    ]
    scored = market.date(market.scored)
    stored = sum(sold[np.isin(dates, scored)] for sold, dates in rows)
    assert stored.tolist() == by_date[market.scored].tolist()
    assert all(len(h.closures.departure) for h in trial.histories.values())


def test_no_policy_passes_the_ceiling_and_control_beats_none(trial):
    row = trial.row()
    assert all(0 < row[name] <= 100 for name in ALL)
    assert row["true_bid_prices"] > row["no_control"] + 3
    assert row["true_lead_high"] > 0
    assert row["lead_low"] < row["lead"] < row["lead_high"]
    assert row["lead"] == pytest.approx(row["bid_prices"] - row[row["best_baseline"]], abs=0.01)
    losses = row["controls_loss"] + row["forecast_loss"]
    assert losses == pytest.approx(100 - row["bid_prices"], abs=0.01)
    assert "loss in the forecast" in report(pd.DataFrame([row | {"is_long": False}]))


def test_the_ceiling_is_the_simulators_hindsight_and_more_where_customers_move(trial):
    hindsight = sum(outcome.revenue for outcome in trial.simulation.hindsight())
    if trial.market.traits.departures == 1:
        assert trial.ceiling() == pytest.approx(hindsight)
    else:
        assert hindsight < trial.ceiling() < 1.2 * hindsight


def test_the_command_writes_a_row_a_chart_and_tables_that_load(tmp_path, capsys):
    out, inputs = tmp_path / "results.csv", tmp_path / "inputs"
    words = ["--seeds=1046:1047", "--dates=7", "--policies=bid_prices,operator"]
    main([*words, f"--out={out}", f"--inputs={inputs}"])
    (row,) = pd.read_csv(out).itertuples()
    assert (row.seed, row.network, row.best_baseline) == (1046, "leg", "operator")
    assert f"{row.lead:.1f}" in capsys.readouterr().out
    assert "lead from history" in out.with_suffix(".html").read_text(encoding="utf-8")
    project = Project(tmp_path / "market.duckdb")
    project.load(inputs)
    assert len(project.read("fare_classes")) == row.classes
    with pytest.raises(SystemExit):
        main([*words, f"--inputs={inputs}"])
    assert "is not empty" in capsys.readouterr().err


def test_a_ladder_is_beaten_on_its_own_history_and_on_ours(tmp_path):
    out = tmp_path / "results.csv"
    words = ["--ladders", "--seeds=3057:3058", "--policies=bid_prices,operator", f"--out={out}"]
    main([*words, "--claims", "--dates=14"])
    (row,) = pd.read_csv(out).itertuples()
    assert row.true_gain > 5
    assert row.claimed_gain == pytest.approx(row.true_gain, abs=8)
    assert abs(row.replay_error) < 0.03
    main([*words, "--loop", "--dates=63"])
    assert pd.read_csv(out).lead_low[0] > 0


def first_fit(traits):
    trial = Trial(traits, SETTINGS, dates=7)
    first_day = trial.market.date(trial.market.first_day).item()
    return trial, trial.planner_on(trial.flown[0].network, first_day).source


@pytest.mark.parametrize("availability", ["readings", "none"])
def test_parties_that_straddle_the_steps_of_a_small_cabin_leave_sell_up_as_it_is(availability):
    trial, model = first_fit(replace(draw_traits(9033, ladder=True), availability=availability))
    departure = trial.flown[0].departures[0]
    truth, fare_class = TrueDemand(trial.market, departure.network), departure.network.classes[1]
    ours, true = (
        np.bincount(fare_class, each.forecast(departure).mean.sum(axis=0))[::-1].cumsum()[::-1]
        for each in (model, truth)
    )
    assert (ours / ours[0])[:4] == pytest.approx((true / true[0])[:4], abs=0.06)


def test_customers_who_seldom_saw_a_dear_price_are_not_taken_for_loyal_to_the_cheap_one():
    """All of them are led by price, and 99 in 100 tickets are in the cheaper of two classes."""
    _, model = first_fit(draw_traits(3098, ladder=True))
    assert model.sell_up.estimate.price_led[1:].mean() > 0.8
    assert "no_buy_down" not in {alert.kind for alert in model.alerts}
