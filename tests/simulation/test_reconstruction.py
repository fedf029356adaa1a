import numpy as np
import pytest

from tests.controls.cases import flight
from yieldtree.tasks.domain.attrition import Attrition
from yieldtree.tasks.simulation.reconstruction import with_unrecorded
from yieldtree.tasks.simulation.requests import NEVER, Requests


def test_unrecorded_requests_fall_on_closed_days_and_cancel_at_the_rates():
    rng, network = np.random.default_rng(0), flight().network
    recorded = Requests.arriving(rng, np.array([18, 18, 5]), np.array([1, 0, 1]))
    demand = np.array([[2, 0], [1, 2001], [300, 1], [0, 0]], dtype=float).ravel()
    closed = np.zeros((20, 2), dtype=bool)
    closed[[12, 13], 1] = True
    rates = Attrition(np.full((3, 2), 0.1), np.full((3, 2), 0.2), np.full(2, 0.05))
    found = with_unrecorded(rng, network, recorded, demand, closed, rates)

    cell = network.interval_of(found.day) * 2 + found.product
    assert np.bincount(cell, minlength=8).tolist() == demand.tolist()
    assert (np.diff(found.day) <= 0).all()
    assert (found.cancel_day <= found.day).all()
    assert set(found.day[cell == 3]) == {12, 13, 18}
    assert set(found.day[cell == 4]) == set(range(4, 10))  # no closure says when
    assert np.mean(found.cancel_day[cell == 3] == NEVER) == pytest.approx(0.8 * 0.9**2, abs=0.03)
    assert found.no_show.mean() == pytest.approx(0.05, abs=0.015)
