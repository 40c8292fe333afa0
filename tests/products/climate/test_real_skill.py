"""The figures of docs/skill.md, on the real winter hindcasts."""

import numpy as np
import pytest

from benchmarks import winter_hindcasts as winter
from outlooks.store.climate import BLEND

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def winters(reference_data, national_archive, tmp_path_factory):
    return winter.winter_histories(reference_data, tmp_path_factory.mktemp("winters"))


@pytest.fixture
def nmme(winters):
    return winters[1][winter.NMME]


def test_pooling_finds_skill_in_most_watersheds_and_harms_few(nmme):
    scores = winter.crpss(nmme)
    assert len(scores) == 201, "the border basins are scored too"
    mean, gain, lose = winter.summary(scores)
    assert mean >= 0.05 and gain >= 0.62 and lose <= 0.05
    assert winter.crpss(winter.alone(nmme)).mean() < 0.045


@pytest.mark.parametrize("together", [True, False])
def test_noise_scores_about_zero_whether_or_not_it_is_correlated_in_space(nmme, together):
    scores = [winter.crpss(winter.shuffled(nmme, seed, together=together)) for seed in range(6)]
    assert -0.006 < np.mean(scores) < 0.002


def test_pooling_helps_huc8s(winters, nmme, reference_data, tmp_path):
    history = winter.on_huc8s(reference_data, tmp_path, winters[0], nmme)
    mean, gain, _ = winter.summary(winter.crpss(history))
    assert mean > 0.047 and gain > 0.62


def test_pooling_does_a_few_polygons_no_harm(nmme):
    stores = winter.few_polygons(nmme, 4, groups=12)
    alone = np.mean([winter.crpss(winter.alone(each)) for each in stores])
    assert np.mean([winter.crpss(each) for each in stores]) > alone - 0.001


def test_the_blend_comes_close_to_the_better_model(winters):
    histories = winters[1]
    years = histories[winter.ECMWF].timeline.year
    better, worse, blend = (
        winter.crpss(histories[name], years).mean() for name in (winter.NMME, winter.ECMWF, BLEND)
    )
    assert blend > better - 0.008 and blend > worse + 0.015


def test_real_skill_stands_out_from_chance_and_noise_seldom_does(nmme):
    assert winter.beyond_chance_counts(nmme)["correlation"] > 100
    lucky = [winter.beyond_chance_counts(winter.shuffled(nmme, seed)) for seed in range(10)]
    assert sum(any(each.values()) for each in lucky) <= 2
