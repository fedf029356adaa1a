import numpy as np
import pytest
from scipy import optimize, sparse

from yieldtree.tasks.domain.errors import TimeLimitError
from yieldtree.tasks.model.randomised_lp import DECOMPOSE_FROM, solve_paths
from yieldtree.tasks.settings.model import ModelSettings


@pytest.mark.parametrize("connecting", [0, 0.4])
@pytest.mark.parametrize("seed", range(8))
def test_each_path_gets_the_optimum_and_prices_that_prove_it(seed, connecting):
    rng, columns, rows = np.random.default_rng(seed), 12, 4
    uses = np.eye(rows)[rng.integers(0, rows, columns)] + (rng.random((columns, rows)) < connecting)
    uses, fare = np.minimum(uses, 1), rng.uniform(-20, 300, columns)
    cost = np.array([np.inf, np.inf, 150, 400])
    free, demand = rng.integers([0, 0, -3, -3], 12) * 1.0, rng.poisson(3, (5, columns)) * 1.0
    found = solve_paths(sparse.csr_array(uses), free, cost, fare, demand, ModelSettings())
    for asked, sold, price in zip(demand, found.sold, found.prices, strict=True):
        bounds = [(0, each) for each in (*asked, 0, 0, None, None)]
        matrix = np.hstack([uses.T, -np.eye(rows)])
        best = -optimize.linprog([*-fare, 0, 0, *cost[2:]], matrix, free, bounds=bounds).fun
        denied = np.maximum(sold @ uses - free, 0)
        assert denied[:2] == pytest.approx(0, abs=1e-7)
        assert fare @ sold - cost[2:] @ denied[2:] == pytest.approx(best)
        assert price @ free + asked @ np.maximum(fare - uses @ price, 0) == pytest.approx(best)


def large():
    """A ring of legs, with journeys over one and two of them."""
    rng, own = np.random.default_rng(0), np.eye(DECOMPOSE_FROM)
    uses = sparse.csr_array(np.vstack([own, own, own + np.roll(own, 1, axis=1)]))
    fare = rng.uniform(50, 150, 3 * len(own)) * uses.sum(axis=1)
    return (
        uses,
        np.full(len(own), 10.0),
        np.full(len(own), 400.0),
        fare,
        rng.gamma(4, 1, (3, len(fare))),
    )


def test_a_large_one_is_decomposed_to_nearly_the_same_prices():
    exact, quick = (solve_paths(*large(), ModelSettings(method=m)) for m in ("cvxpy", "auto"))
    fare = large()[3]
    assert quick.sold @ fare == pytest.approx(exact.sold @ fare, rel=0.005)
    assert 0 < np.abs(quick.prices - exact.prices).mean() < 0.05 * exact.prices.mean()


@pytest.mark.parametrize("method", ["cvxpy", "auto"])
def test_the_time_limit_is_an_error_that_names_its_setting(method):
    with pytest.raises(TimeLimitError, match=r"model\.time_limit"):
        solve_paths(*large(), ModelSettings(method=method, time_limit=1e-9))
