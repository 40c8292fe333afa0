import pytest

from tests.support.climate_store import Inputs, every_year
from tests.support.pages import check_page, draw, fetch_table


@pytest.fixture(scope="module")
def verified(tmp_path_factory):
    inputs, julys = Inputs(tmp_path_factory.mktemp("verified")), every_year("07-01", 2000, 2024)
    for variable in ("pr", "tas"):
        inputs.observed("2024-06", variable=variable, coverage=[1, 1, 0.1])
        inputs.monthly(julys, variable=variable)
    inputs.monthly(julys, variable="pr", model="Noise", signal=0)
    inputs.monthly(julys, variable="pr", model="Mine", service="table", noise=1.0)
    inputs.update()
    return inputs.root


def test_the_page_opens_on_the_gain_and_says_it_first(verified):
    drawn = check_page(verified, "/skill?model=A&watershed=1402")
    assert drawn.view.chosen["score"] == "crpss"
    gain = fetch_table(verified, "/api/v1/skill.csv?model=A&score=crpss")["value"][1]
    assert f"over 24 years, these outlooks missed by {gain:.0%} less than past" in drawn.text[:150]
    assert "Usable skill" in drawn.text[:250]
    assert drawn.maps["skill"]["dotted"] == []


def test_temperature_opens_on_the_gain_over_its_trend(verified):
    drawn = check_page(verified, "/skill?model=A&variable=tas")
    assert drawn.view.chosen["score"] == "crpss_trend"
    assert "than the warming trend alone" in drawn.text


def test_noise_is_dotted_on_the_map_and_in_its_table(verified):
    assert draw(verified, "/skill?model=Noise").maps["skill"]["dotted"] == ["0101", "1402"]
    table = fetch_table(verified, "/api/v1/skill.csv?model=Noise")
    assert set(table["score"]) == {"correlation"}
    assert not table["beyond_chance"].any()
    own = fetch_table(verified, "/api/v1/skill-scores.csv?model=A&watershed=1402")
    clear = own.loc[own["beyond_chance"], "score"]
    assert {"correlation", "crpss"} <= set(clear) and "mae" not in set(clear)


def test_a_single_value_is_judged_by_its_error_and_an_unobserved_watershed_not_at_all(verified):
    drawn = check_page(verified, "/skill?model=A&method=raw")
    assert drawn.view.chosen["score"] == "mae"
    assert "more than the normal did" in drawn.text
    assert "too few past outlooks" in draw(verified, "/skill?model=A&watershed=1807").text


def test_the_blend_is_ranked_beside_its_models(verified):
    card = check_page(verified, "/skill?model=calibrated-blend").text.split("beside its models")[1]
    assert card.index(" A +") < card.index(" Mine +") < card.index(" Noise ")
    assert "blend +" in card
