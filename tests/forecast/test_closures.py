import numpy as np
import pytest
from scipy import sparse

from tests.histories import two_by_two_hub
from yieldtree.tasks.domain.history import Closures
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.closures import ClosedDays, closed_time, cumulative

NETWORK = two_by_two_hub().network
DEPARTURES, CLUSTER = 4, np.array([0, 1, 1, 0])


def overlapping(seed):
    """Random spells, and (departures, T + 1, P) the closed shares counted day by day."""
    rng, first_day = np.random.default_rng(seed), NETWORK.dcps[0]
    scopes = rng.random((7, NETWORK.products)) < 0.3
    last, first = np.sort(rng.integers(0, first_day, (2, 30)), axis=0)
    departure, scope = np.sort(rng.choice([0, 1, 3], 30)), rng.integers(0, 7, 30)
    closed = np.zeros((DEPARTURES, first_day, NETWORK.products), dtype=bool)
    for row, covered, begin, end in zip(departure, scopes[scope], first, last, strict=True):
        closed[row, end : begin + 1] |= covered
    interval = NETWORK.interval_of(np.arange(first_day))
    shares = np.zeros((DEPARTURES, NETWORK.intervals + 1, NETWORK.products))
    for t in range(1, NETWORK.intervals + 1):
        shares[:, t] = closed[:, interval == t].mean(axis=1)
    closures = Closures(departure, scope, first, last, sparse.csr_array(1.0 * scopes))
    rows = np.arange(DEPARTURES)
    spells = ClosedDays.of(NETWORK, closures, rows, 0 * rows).timed(Clock.even(NETWORK))
    return spells, shares, rng.random((2, *shares.shape[1:]))


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_spells_count_each_closed_day_once(seed):
    spells, shares, rate = overlapping(seed)
    total = cumulative(rate)
    np.testing.assert_allclose(spells.lost(total, CLUSTER), (shares * rate[CLUSTER]).sum(axis=1))

    marks, weight = np.zeros_like(total), np.random.default_rng(1).random(shares[:, 0].shape)
    spells.mark(marks, CLUSTER, weight)
    weighted = [(shares * weight[:, None])[np.equal(CLUSTER, c)].sum(axis=0) for c in (0, 1)]
    np.testing.assert_allclose(closed_time(marks), weighted, atol=1e-12)

    everywhere = sparse.csr_array(np.ones((DEPARTURES, shares[0].size)))
    assert np.array_equal(spells.ever_open(everywhere, NETWORK.products), shares.ravel() < 1)


def test_drawn_requests_fall_in_closed_time_at_the_rate_and_dispersion():
    spells, shares, rate = overlapping(0)
    level, rng = np.full(shares[:, 0].shape, 300.0), np.random.default_rng(0)
    drawn = spells.requests(cumulative(rate), CLUSTER, level, 3.0, rng).toarray().ravel()
    due = (300 * shares * rate[CLUSTER]).ravel()
    assert not drawn[due == 0].any()
    assert drawn.sum() == pytest.approx(due.sum(), rel=0.02)
    assert ((drawn - due) ** 2).sum() / due.sum() == pytest.approx(3.0, rel=0.2)
