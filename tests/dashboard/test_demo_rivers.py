"""The demo's synthetic rivers and lakes, as the pages show them."""

import pytest

from tests.support.pages import check_page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("address", "words"),
    [("/streamflow?watershed=0204", "Synthetic river of Delaware"), ("/reservoirs", "Lake Mead")],
)
def test_the_demos_water_pages_are_full_and_labelled(demo, address, words):
    drawn = check_page(demo, address)
    assert drawn.figures and words in drawn.text and "Synthetic demo data" in drawn.text
