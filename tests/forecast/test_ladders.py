"""Sell-up, prices and misfit under an operator's own ladder. True FRAT5 is 2."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.ladders import DCPS, FARES, NETWORK, Ladder
from tests.markets import DatePlanner, make_departure
from yieldtree.tasks.domain.fares import Fares
from yieldtree.tasks.forecast.checks.misfit import _alerts
from yieldtree.tasks.forecast.choice.alerts import sell_up_alerts
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.settings import Settings

DATES = 200
EVERYWHERE = np.ones((DATES, len(FARES)), bool)


@cache
def history(ladder):
    return ladder.history(DATES)


@cache
def fitted(ladder):
    return fit_demand(NETWORK, history(ladder), Settings())


def frat5(model):
    """Over the last ten days, with its interval."""
    return model.estimate.frat5[:, -5:, 0].mean(axis=1)


def empty(fares=FARES, days_before=DCPS[0]):
    departure = make_departure(NETWORK, [56], history(Ladder()).dates[-1] + DCPS[0])
    listed = Fares(NETWORK.dcps[:1], fares[None], fares[None])
    return replace(departure, fares=listed, days_before=days_before)


@pytest.mark.parametrize(
    "ladder",
    [
        Ladder(),
        Ladder(has_hours=True),
        Ladder(record=0.5),
        Ladder(record=1),
        Ladder(daily=True),
        Ladder(daily=True, record=0.5),
        Ladder(by_days=True),
    ],
)
def test_sell_up_is_found_whatever_the_ladder_and_its_record(ladder):
    estimate, low, high = frat5(fitted(ladder).sell_up)
    assert estimate == pytest.approx(2, abs=0.35)
    assert low < 2 < high
    assert not {"model_misfit", "sell_up_assumed"} & {alert.kind for alert in fitted(ladder).alerts}


def test_a_record_that_begins_late_takes_nothing_from_the_tickets_before_it():
    whole = history(Ladder(record=1))
    is_recorded = np.arange(DATES) >= 0.6 * DATES
    late = replace(
        whole,
        closures=whole.closures.only(is_recorded[whole.closures.departure]),
        selling=replace(whole.selling, recorded_from=np.where(is_recorded, DCPS[0], -1)),
    )
    model = fit_demand(NETWORK, late, Settings())
    assert frat5(model.sell_up)[0] == pytest.approx(2, abs=0.35)
    assert model.rate.sum(axis=(1, 2)).mean() == pytest.approx(Ladder().customers, rel=0.2)
    assert "model_misfit" not in {alert.kind for alert in model.alerts}


@pytest.mark.parametrize("true", [1.4, 3.2])
def test_tickets_alone_carry_the_estimate_most_of_the_way_from_its_prior(true):
    """That is 1.85."""
    ladder = Ladder(frat5=true, customers=150 / true)
    fits = [
        SellUpModel.fit(NETWORK, ladder.history(DATES, seed), Settings().demand)
        for seed in range(3)
    ]
    estimate = np.mean([frat5(each)[0] for each in fits])
    assert abs(np.log((estimate - 1) / (true - 1))) < 0.5 * abs(np.log(0.85 / (true - 1)))


@pytest.mark.parametrize("daily", [False, True])
def test_it_learns_when_the_price_moves(daily):
    rule = fitted(Ladder(daily=daily)).sell_up.families[0].fit.rules[False]
    assert rule.at_sale == pytest.approx(0 if daily else 1, abs=0.1)


def test_with_times_of_day_a_price_moves_at_the_sale_that_fills_its_step():
    past, fit = (
        history(Ladder(has_hours=True)),
        fitted(Ladder(has_hours=True)).sell_up.families[0].fit,
    )
    ((_, is_open),) = fit.offers(past, EVERYWHERE, np.zeros((DATES, 1)))
    errors = []
    for row, date in enumerate(past.dates):
        eighth = past.selling.tickets.between(date, date).only(slice(7, 8))
        (period,) = fit.periods.of_day(eighth.booked_days_before)
        errors.append(is_open[row, 0, period, 0] - eighth.hour[0] / 24)
    assert np.quantile(np.abs(errors), 0.9) < 0.03


@pytest.mark.parametrize("product", [0, 6])
def test_a_few_tickets_that_contradict_the_record_move_it_little(product):
    ladder = Ladder(daily=True, record=0.5)
    tickets = history(ladder).selling.tickets
    odd = np.flatnonzero(tickets.product == 3)[::100]
    changed = replace(tickets, product=tickets.product.copy(), paid=tickets.paid.copy())
    changed.product[odd], changed.paid[odd] = product, FARES[product]
    past = replace(history(ladder), selling=replace(history(ladder).selling, tickets=changed))
    model = SellUpModel.fit(NETWORK, past, Settings().demand)
    assert len(odd) > 10
    assert frat5(model)[0] == pytest.approx(frat5(fitted(ladder).sell_up)[0], abs=0.08)
    assert model.estimate.price_led[1:].min() > 0.95


def test_demand_falls_with_the_fares_as_the_estimate_says():
    model = fitted(Ladder(daily=True, record=0.5))
    usual, dearer = (model.forecast(empty(FARES * rise)).mean[-5:].sum() for rise in (1, 1.2))
    assert dearer / usual == pytest.approx(0.5**0.2, abs=0.05)


def test_prices_paid_and_not_the_listed_fares_are_what_the_history_answered_to():
    ladder = Ladder(daily=True, record=0.5, dearer=1.3)
    model = fitted(ladder)
    assert "fares_moved" in {alert.kind for alert in model.alerts}
    at_paid, at_listed = (model.forecast(empty(FARES * rise)).mean.sum() for rise in (1.3, 1))
    assert at_paid == pytest.approx(ladder.customers * 0.5**0.3, rel=0.12)
    assert at_listed / at_paid == pytest.approx(2**0.3, abs=0.1)


@pytest.mark.parametrize("ladder", [Ladder(), Ladder(record=0.5)])
def test_on_an_empty_departure_the_price_moves_a_step_at_a_time(ladder):
    planner = DatePlanner(fitted(ladder), Settings())
    plans = [planner.plan(empty(days_before=day)).controls for day in DCPS[:-1]]
    cheapest = [np.argmax(each.protection_level > 0) for each in plans]
    assert np.abs(np.diff(cheapest)).max() <= 1
    assert 1 <= cheapest[-1] <= 3  # the best price is 14.4


def test_without_any_variation_dearer_classes_are_taken_to_sell_less_than_the_curve_says():
    past = Ladder(seats=7000).history(60)
    cautious = SellUpModel.fit(NETWORK, past, Settings().demand)
    buyers = [
        each.estimate.sell_up.buyers()[-1, 0] for each in (cautious, replace(cautious, caution=0))
    ]
    assert "sell_up_assumed" in {alert.kind for alert in sell_up_alerts(cautious)}
    assert (buyers[0][1:] < buyers[1][1:]).all()


def test_sales_that_the_model_cannot_give_back_are_named():
    """On the latest dates nobody books in the last two days."""
    past = history(Ladder(daily=True, record=0.5))
    tickets, bookings = past.selling.tickets, past.bookings.tolil()
    kept = tickets.only((tickets.date < past.dates[-28]) | (tickets.booked_days_before > 1))
    bookings[-28:, -2 * len(FARES) :] = 0
    past = replace(past, bookings=bookings.tocsr(), selling=replace(past.selling, tickets=kept))
    (alert,) = [a for a in fit_demand(NETWORK, past, Settings()).alerts if a.kind == "model_misfit"]
    assert "before departure sold 0 seats against" in alert.message


def test_parties_that_book_neighbouring_dates_are_not_many_signs_of_a_misfit():
    """The same extra seats name a misfit only where they are spread over the dates."""

    def misfits(rows):
        due = np.ones((28, len(DCPS), len(FARES)))
        sold = due.copy()
        sold[rows, -1, -1] += 30
        return len(list(_alerts(NETWORK, sold, due)))

    assert (misfits(slice(0, 28, 2)), misfits(slice(14, 28))) == (1, 0)
