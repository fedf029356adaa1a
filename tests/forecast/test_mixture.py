import numpy as np
import pytest
from scipy import stats

from tests.shapes import weeks
from yieldtree.tasks.forecast.update.mixture import Mixture

DATES = 364


def fitted(probability, rates, cv=0.0, party=1, is_open=1.0):
    """With the true regime of each date. Every date is expected to bring the overall mean."""
    rng, rates = np.random.default_rng(0), np.array(rates).swapaxes(1, 2)
    regime = rng.choice(len(rates), DATES, p=probability)
    level = rng.gamma(cv**-2, cv**2, (DATES, 1, 1)) if cv else 1
    actual = party * rng.poisson(rates[regime] * level * is_open / party)
    mean = np.tensordot(probability, rates, 1)
    expected = np.broadcast_to(mean * is_open, actual.shape)
    return Mixture.fit(1.0 * actual, expected, np.ones(DATES)), mean, regime


@pytest.mark.parametrize(("cv", "party"), [(0, 1), (0.35, 1), (0.2, 5)])
def test_noise_a_smooth_level_and_parties_are_one_regime(cv, party):
    mixture, *_ = fitted([1.0], [weeks(30)], cv, party)
    assert len(mixture.probability) == 1
    assert mixture.level_variance**0.5 == pytest.approx(cv, abs=0.05)
    assert mixture.dispersion == pytest.approx(party, rel=0.2)


@pytest.mark.parametrize("dear", [(8, 70), (20, 130), (5, 40, 95)])
def test_humps_are_found_with_their_shares_and_rates(dear):
    probability = np.arange(len(dear), 0, -1.0) ** 2
    mixture, mean, regime = fitted(probability / probability.sum(), [weeks(y) for y in dear])
    found = (mixture.factor * mean)[:, 0].sum(axis=1)
    assert np.sort(found) == pytest.approx(dear, rel=0.08)
    assert mixture.probability[np.argsort(found)] == pytest.approx(
        np.bincount(regime) / DATES, abs=0.01
    )
    assert np.all(mixture.factor[:, 1:] == 1)  # the other classes do not differ


def test_closed_days_do_not_pass_for_a_quiet_regime():
    is_open = np.ones((DATES, 3, 5))
    is_open[::2, 2, 1:] = 0.2
    assert len(fitted([1.0], [weeks(30)], is_open=is_open)[0].probability) == 1


def test_the_posterior_is_bayes_rule_on_the_open_days():
    factor = np.array([[[0.5, 2.0]], [[1.5, 0.2]]])
    mixture = Mixture(np.array([0.3, 0.7]), factor, 1e-8, 1.0)
    posterior = mixture.posterior(np.array([[[4.0, 9]]]), np.array([[[5.0, 0]]]))[0]
    joint = np.array([0.3, 0.7]) * stats.poisson.pmf(4, [2.5, 7.5])
    assert posterior == pytest.approx(np.tile(joint / joint.sum(), (2, 1)), abs=1e-4)
