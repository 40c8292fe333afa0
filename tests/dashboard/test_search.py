"""Finding one's place by a name, a code or coordinates."""

import pytest

from dashboard.places.coordinates import readings
from tests.support.pages import client, draw


def found(root, text):
    return client(root).get("/search.json", query_string={"q": text}).json


@pytest.mark.parametrize(
    "text",
    ["Rock Springs", "rock springs, WY", "ROCK SPRINGS wyoming", "  rock spr ", "springs rock"],
)
def test_a_town_leads_to_the_watershed_that_it_lies_in(small, text):
    # Rock Springs is at 41.59 N, 109.20 W. Its namesakes lie outside the three watersheds.
    assert found(small, text)[0]["choice"] == {"watershed": "1402", "place": "Rock Springs, WY"}


@pytest.mark.parametrize(
    ("text", "code"), [("gunnison", "1402"), ("1402", "1402"), ("101", "0101"), ("rio", "0101")]
)
def test_a_watershed_is_found_by_its_name_or_its_code(small, text, code):
    assert found(small, text)[0]["choice"] == {"watershed": code}


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("st louis", "St. Louis, MO"),
        ("saint louis mo", "St. Louis, MO"),
        ("canon city", "Cañon City, CO"),
        ("coeur dalene", "Coeur d'Alene, ID"),
        ("ft collins", "Fort Collins, CO"),
        ("helena mt", "Helena, MT"),
        ("25.8, -80.2", "25.8° N, 80.2° W"),
    ],
)
def test_a_place_in_no_watershed_is_named_but_cannot_be_picked(small, text, label):
    first = found(small, text)[0]
    assert (first["label"], first["choice"]) == (label, None)


@pytest.mark.parametrize(
    "text",
    [
        "38.5, -106.25",
        "38.5 106.25",
        "-106.25,38.5",
        "(38.5°N, 106.25°W)",
        "38°30'N 106°15'00\"W",
        "38.5, −106.25",
        "38.5, 253.75",
    ],
)
def test_coordinates_are_read_however_they_are_written(small, text):
    (only,) = found(small, text)
    assert only["choice"] == {"watershed": "0102", "place": "38.5° N, 106.25° W"}
    assert readings(only["label"]) == [(38.5, -106.25)]


@pytest.mark.parametrize("text", ["", "?!", "zzzzqq", "999, 999", "x" * 5000])
def test_nonsense_finds_nothing(small, text):
    assert found(small, text) == []


def test_a_close_map_marks_the_place_searched_for_with_towns_and_neighbours(small):
    figure = draw(small, "/?watershed=0102&zoom=close&place=Montrose,+CO").maps["outlook"]
    marks = {name: (kind, x, y) for kind, x, y, name in figure["marks"]}
    assert (marks["Montrose"][0], marks["Grand Junction"][0]) == ("place", "town")
    assert marks["Gunnison"][0] in ("town", "neighbour")
    assert "neighbour" in {kind for kind, *_ in figure["marks"]}
    # Montrose, at 38.48 N and 107.88 W, in a box of 38 to 40 N and 109 to 106 W.
    (west, north, east, south), (_, x, y) = figure["box"], marks["Montrose"]
    assert (x - west) / (east - west) == pytest.approx(1.12 / 3, abs=0.02)
    assert (south - y) / (south - north) == pytest.approx(0.48 / 2, abs=0.02)
