import numpy as np
import pytest

from yieldtree.tasks.domain.result import Pace
from yieldtree.tasks.scheduling.drift import drift_band

DEPARTURES = 2000


def pace(watched, mean, party):
    # Parties of geometric size make the variance 2 * party - 1 times the mean.
    return Pace(
        *(np.full(watched, value, dtype=float) for value in (100, mean, mean, 10, 2 * party - 1))
    )


def net_bookings(watched, mean, party, elapsed):
    rng = np.random.default_rng(0)

    def seats(expected):
        parties = rng.poisson(expected * elapsed / party, (DEPARTURES, watched))
        return parties + rng.negative_binomial(np.maximum(parties, 1), 1 / party) * (parties > 0)

    return 100 + seats(mean) - seats(10)


@pytest.mark.parametrize(
    ("watched", "mean", "party"), [(1, 20, 1), (1, 5, 8), (300, 0.2, 1), (300, 20, 3)]
)
@pytest.mark.parametrize("elapsed", [0.1, 0.9])
def test_false_alarms_stay_rare_whatever_the_size_and_the_groups(watched, mean, party, elapsed):
    low, high = drift_band(pace(watched, mean, party), elapsed, 0.05)
    booked = net_bookings(watched, mean, party, elapsed)
    assert ((booked < low) | (booked > high)).any(axis=1).mean() <= 0.05


@pytest.mark.parametrize("factor", [0, 2.5])
def test_a_surge_and_a_halt_are_seen(factor):
    low, high = drift_band(pace(1, 60, 1), 0.6, 0.05)
    booked = net_bookings(1, 60 * factor, 1, 0.6)
    assert ((booked < low) | (booked > high)).mean() > 0.9
