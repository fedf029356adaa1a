import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.forecast.flights import fitted, flown, on_sale
from tests.histories import daily, limited_history, one_leg, two_by_two_hub
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.forecast.checks.quality import forecast_by_leg
from yieldtree.tasks.warehouse.connection import empty_warehouse


@pytest.mark.parametrize("days_before", [84, 9])
def test_the_band_covers_nine_in_ten_fresh_departures(days_before):
    hub, rng = two_by_two_hub(departure_cv=0.2, itinerary_cv=0.2), np.random.default_rng(1)
    model, network = fitted(hub, flown(hub, np.ones(300))), hub.network
    fan, inside, error = model.fan(0, network.last_dcp(days_before)), [], []
    for _ in range(150):
        requests = hub.requests(rng)
        departure = on_sale(hub, daily(400)[-1], requests, days_before, Controls())
        forecast = model.forecast(departure)
        legs = forecast_by_leg(departure, fan, forecast, forecast.mean.sum(axis=0))
        final = network.uses @ np.bincount(requests.product, minlength=network.products)
        inside.append((legs.q05 <= final) & (final <= legs.q95))
        error.append(legs.mean - final)
    assert 0.85 <= np.mean(inside) <= 0.95
    assert abs(np.mean(error)) < 5


def test_without_a_record_the_band_allows_for_refusals_that_left_no_trace():
    leg, rng, dates = one_leg(130, departure_cv=0.15), np.random.default_rng(0), daily(50)
    history = limited_history(leg.network, dates, [leg.requests(rng) for _ in dates], 100)
    history = replace(history, closures=history.closures.before(0), has_record=False)

    def band(*settings):
        model, departure = fitted(leg, history, *settings), on_sale(leg, daily(140)[-1])
        forecast = model.forecast(departure)
        fan = model.fan(model.cluster(departure), 0)
        legs = forecast_by_leg(departure, fan, forecast, forecast.mean.sum(axis=0))
        return legs.q05[0], legs.q95[0]

    (low, high), (same_low, of_sales) = band(), band("demand.sellouts=false")
    assert low == same_low
    assert of_sales < 130 < high < 350


def test_the_views_compare_the_latest_forecasts_with_what_flew():
    flew, empty, to_fly = (dt.date(2027, 1, day) for day in (1, 2, 3))
    forecasts = pd.DataFrame(
        [(1, flew, 99, 0, 200), (2, flew, 26, 20, 30), (2, empty, 4, 1, 9), (2, to_fly, 7, 0, 9)],
        columns=["run_id", "departure_date", "mean", "q05", "q95"],
    ).assign(solve_id=1, network="N", leg="A", days_before=7, dcp=3, booked_gross=0, sales=15)
    with empty_warehouse() as warehouse:
        sql = warehouse._connection
        sql.from_df(forecasts).create_view("given")
        sql.execute("""
            insert into forecasts by name select * from given;
            insert into itineraries (itinerary, leg)
                values ('A', 'A'), ('AB', 'A'), ('AB', 'B'), ('B', 'B');
            insert into fitted_products (network, product, itinerary, fare_class, pos)
            values ('N', 0, 'A', 'Y', 'W'), ('N', 1, 'AB', 'Y', 'W'), ('N', 2, 'B', 'Y', 'W');
            insert into fitted_demand values
                ('N', '2027-01-01', [0, 4, 4], [0, 1, 2], [10, 8, 50], [10, 14, 50]),
                ('N', '2027-01-02', [], [], [], []);
        """)
        outcomes = sql.sql("select demand, censored from forecast_outcomes order by 1").fetchall()
        (quality,) = sql.sql("select * from forecast_quality").df().to_dict("records")
    assert outcomes == [(0, False), (24, True)]
    assert quality == pytest.approx(
        {"network": "N", "dcp": 3, "forecasts": 2, "days_before": 7, "demand": 12, "bias": 3}
        | {"mean_absolute_error": 3, "root_mean_square_error": 10**0.5}
        | {"coverage": 0.5, "estimated_share": 0.25}
        | {"sales": 9, "sales_bias": 6, "sales_mean_absolute_error": 9}
    )
