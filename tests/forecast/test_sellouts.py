import datetime as dt

import numpy as np
import pytest

from benchmarks.recorded import read_recorded
from tests.controls.cases import flight
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.forecast.observed.sellouts import Sellouts
from yieldtree.tasks.settings import read_settings
from yieldtree.tasks.simulation.records import uncensored_history
from yieldtree.tasks.simulation.requests import NEVER, Requests

NETWORK = flight([100]).network
MEAN = 100


def history(seats, level_cv, seed=0, flown=300):
    """First come, first served up to `seats`, with no closure recorded."""
    rng, requests = np.random.default_rng(seed), []
    for count in rng.poisson(MEAN * rng.gamma(level_cv**-2, level_cv**2, flown)):
        day = np.sort(rng.integers(0, NETWORK.dcps[0], count))[::-1][:seats]
        no = np.zeros(len(day), dtype=bool)
        requests.append(Requests(day, 0 * day, np.full(len(day), NEVER), no, no))
    return uncensored_history(NETWORK, np.datetime64("2024-01-01") + np.arange(flown), requests)


def test_demand_behind_an_unrecorded_ceiling_is_restored():
    full = history(seats=85, level_cv=0.25)
    inferred, literal = (
        fit_demand(NETWORK, full, read_settings(None, [f"demand.sellouts={on}"]))
        for on in ("true", "false")
    )
    assert inferred.sellouts.ceiling.tolist() == [85]
    assert "inferred_sellouts" in {alert.kind for alert in inferred.alerts}
    assert literal.demand.sum() / len(full) < 85
    assert inferred.demand.sum() / len(full) == pytest.approx(MEAN, rel=0.08)


@pytest.mark.parametrize("level_cv", [0.01, 0.3])
def test_chance_alone_makes_no_ceiling(level_cv):
    found = [Sellouts.of(NETWORK, history(None, level_cv, seed)).ceiling for seed in range(10)]
    assert not np.concatenate(found).size


def test_the_soft_ceiling_of_a_real_hotel_is_found(outside_data):
    hotel = read_recorded(outside_data / "hotel-nights", dt.date(2017, 8, 31))
    nights = uncensored_history(hotel.network, hotel.dates, hotel.requests)
    assert Sellouts.of(hotel.network, nights).ceiling == pytest.approx([220], abs=6)
