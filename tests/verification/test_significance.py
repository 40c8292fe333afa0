import numpy as np
from scipy.stats import false_discovery_control

from outlooks.verification.significance import beyond_chance, discoveries


def test_discoveries_agree_with_scipy_and_a_gap_is_no_test():
    p = np.random.default_rng(0).random((20, 50)) ** 3
    expected = false_discovery_control(p, axis=1) <= 0.1
    assert 0 < expected.mean() < 1
    found = discoveries(np.hstack([p, np.full((20, 30), np.nan)]))
    np.testing.assert_array_equal(found[:, :50], expected)
    assert not found[:, 50:].any()


def test_a_score_that_would_pass_alone_could_be_chance_among_a_hundred():
    value, lower = np.zeros(100), np.zeros(100)
    value[:2], lower[:2] = (0.3, 0.8), (0.05, 0.7)
    assert beyond_chance(value[:1], lower[:1]).all()
    assert np.flatnonzero(beyond_chance(value, lower)).tolist() == [1]
