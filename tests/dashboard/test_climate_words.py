"""What the pages say of the climate products."""

import pytest

from tests.support.climate_store import Inputs, every_year
from tests.support.pages import check_page


@pytest.fixture(scope="module")
def no_skill(tmp_path_factory):
    inputs = Inputs(tmp_path_factory.mktemp("no_skill"))
    inputs.monthly(every_year("07-01", 2000, 2024), signal=-1)
    inputs.observed("2024-06", coverage=[1, 1, 0.07])
    return inputs.update().root


@pytest.mark.parametrize(
    ("method", "said"),
    [
        ("best", "So this outlook is the normal, with the warming trend."),
        ("raw", "Raw departures are from the model's own normal"),
    ],
)
def test_a_method_is_explained_and_no_other_is_given_its_words(no_skill, method, said):
    assert said in check_page(no_skill, f"/?watershed=1402&method={method}").text
    assert said not in check_page(no_skill, "/?watershed=1402&method=qm").text


def test_a_map_counts_only_the_watersheds_that_it_colours(no_skill):
    assert "Departure from normal in 2 watersheds" in check_page(no_skill, "/").text
    assert "no forecast here. Raw may have one." in check_page(no_skill, "/?watershed=1807").text


def test_a_temperature_briefing_with_no_skill_still_allows_for_warming(no_skill):
    said = "plan on past years and their warming trend"
    assert said in check_page(no_skill, "/briefing?watershed=1402").text
