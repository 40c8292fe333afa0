"""The watershed map: its outlines, its colours, and its answers to the mouse and the keyboard."""

import re
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from PIL import Image
from plotly.colors import sample_colorscale, unlabel_rgb

from dashboard.figures import style
from dashboard.figures.maps import Scale
from dashboard.geometry import map_shapes
from tests.dashboard import small_store
from tests.support.browser import PHONE, serving, visiting
from tests.support.pages import client, draw

GUNNISON = "[data-code='1402']"


def shapes_of(*polygons):
    watersheds = gpd.GeoDataFrame({"name": "any"}, range(len(polygons)), geometry=list(polygons))
    watersheds.attrs["schematic"] = False
    store = SimpleNamespace(watersheds=watersheds, remember=lambda prepare: prepare(store))
    return map_shapes(store)


@pytest.fixture
def visitor(browser, small):
    with serving(small) as base, visiting(browser, base) as someone:
        yield someone


def test_the_outlines_are_one_file_that_a_browser_may_keep(small):
    address = draw(small, "/").maps["outlook"]["outlines"]
    reply = client(small).get(address)
    assert "immutable" in reply.headers["Cache-Control"]
    assert {each["code"] for each in reply.json["watersheds"]} == set(small_store.NAMES)
    assert client(small).get("/geometry/older/map.json").headers["Cache-Control"] == "no-cache"


@pytest.mark.parametrize(
    "boxes",
    [
        [(-124, 45, -120, 49), (-83, 25, -80, 30), (-100, 35, -90, 37)],
        [(177, 51, 179, 53), (-179, 51, -170, 54)],
        [(30, -4, 33, -1), (30, 1, 35, 4)],
    ],
    ids=["the US", "across the date line", "across the equator"],
)
def test_areas_on_the_map_are_in_proportion_to_those_on_the_globe(boxes):
    polygons = [shapely.box(*each).segmentize(0.1) for each in boxes]
    shapes = shapes_of(*polygons)
    true = np.array(
        [pyproj.Geod(ellps="WGS84").geometry_area_perimeter(each)[0] for each in polygons]
    )
    drawn = shapely.area(shapes.outlines.sort_index().to_numpy())
    np.testing.assert_allclose(drawn / drawn.sum(), true / true.sum(), rtol=0.01)
    assert drawn.sum() > 0.03 * np.prod(shapes.size), "the watersheds fill the frame"


def test_a_watershed_within_another_is_drawn_over_it():
    inner, outer = shapely.box(-101, 39, -100, 40), shapely.box(-105, 35, -95, 45)
    assert list(shapes_of(inner, outer).outlines.index) == [1, 0]


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (-0.9, 0.9, "−0.9 −0.6 −0.3 0 0.3 0.6 0.9"),
        (-4, 4, "−4 −2 0 2 4"),
        (13, 86, "20 30 40 50 60 70 80"),
        (0.6, 1.0, "0.6 0.7 0.8 0.9 1"),
    ],
)
def test_a_legend_has_round_labels_at_their_true_places(low, high, labels):
    places, texts = zip(*Scale("", style.BLUE_TO_RED, low, high).legend(), strict=True)
    assert " ".join(texts) == labels
    values = [float(text.replace("−", "-")) for text in texts]
    assert np.interp(places, [0, 1], [low, high]) == pytest.approx(values, abs=0.01)


@pytest.mark.browser
def test_colours_match_plotlys_and_north_is_up_with_no_plotly_started(visitor):
    visitor.open("/?show=percent")
    percents = {"0101": 150, "0102": 50, "1402": 150}
    for code, colour in visitor.colours("outlook").items():
        (expected,) = sample_colorscale(list(style.BROWN_TO_GREEN), percents.pop(code) / 200)
        assert colour == pytest.approx(unlabel_rgb(expected), abs=1)
    assert not percents
    west, east, north = (
        visitor.page.locator(f"[data-code='{code}']").bounding_box() for code in small_store.NAMES
    )
    assert west["x"] < east["x"] and north["y"] < east["y"]
    assert east["width"] == pytest.approx(3 * west["width"], rel=0.06)
    assert "Precipitation, percent of normal" in visitor.text
    assert visitor.page.evaluate("window.Plotly") is None


@pytest.mark.browser
def test_a_new_issue_repaints_colours_and_words_and_a_gap_turns_grey(browser, tmp_path):
    small_store.build(tmp_path)
    small_store.add_issue(tmp_path, "2024-08-01", [np.nan, 40, 1])
    with serving(tmp_path) as base, visiting(browser, base) as visitor:
        visitor.open("/?show=percent&units=metric&init=2024-07-01")
        assert "Forecast 93.0 mm" in visitor.hover_watershed("outlook", "0101")
        assert "No value" not in visitor.text
        visitor.choose("init", "August")
        assert visitor.colours("outlook") == {
            "0101": (201, 208, 212),
            "0102": (1, 102, 94),  # 1,000% stops at the scale's end
            "1402": (247, 247, 245),
        }
        assert "No value" in visitor.text
        assert "Forecast" not in visitor.hover_watershed("outlook", "0101")
        assert len(re.findall("M", visitor.page.locator(".dots").get_attribute("d"))) == 2


@pytest.mark.browser
def test_the_arrow_keys_walk_the_map_and_enter_picks(visitor):
    visitor.open("/?watershed=0101")
    page = visitor.page
    page.get_by_role("application").focus()
    for key, code in (("Right", "0102"), ("Up", "1402"), ("Up", "1402")):
        page.keyboard.press(f"Arrow{key}")
        assert code in page.locator(".map-tip").inner_text()
    page.keyboard.press("Enter")
    visitor.settle()
    assert visitor.query == {"watershed": "1402"}
    assert page.locator(".picked").get_attribute("d") == page.locator(GUNNISON).get_attribute("d")
    assert page.evaluate("document.activeElement.role") == "application"


@pytest.mark.browser
def test_a_zoom_outlasts_a_change_of_lead_and_a_drag_picks_nothing(visitor):
    visitor.open("/")
    page, shape = visitor.page, visitor.page.locator(GUNNISON)
    whole = shape.bounding_box()
    page.get_by_label("Zoom in").click()
    zoomed = shape.bounding_box()
    assert zoomed["width"] == pytest.approx(2 * whole["width"], rel=0.01)
    x, y = whole["x"] + whole["width"] / 2, whole["y"] + whole["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x, y + 60, steps=4)
    page.mouse.up()
    assert shape.bounding_box()["y"] == pytest.approx(zoomed["y"] + 60, abs=1)
    visitor.choose("lead", "Month 2")
    assert visitor.query == {"lead": "month-2"}
    assert shape.bounding_box()["width"] == pytest.approx(zoomed["width"], rel=0.01)
    page.mouse.click(x, y)
    visitor.settle()
    assert visitor.query["watershed"] == "1402"


@pytest.mark.browser
def test_a_finger_drags_a_zoomed_map_and_not_the_page(browser, small):
    with serving(small) as base, visiting(browser, base, PHONE, touch=True) as visitor:
        visitor.open("/")
        page, shape = visitor.page, visitor.page.locator(GUNNISON)
        page.get_by_label("Zoom in").tap()
        frame = page.get_by_role("application")
        frame.scroll_into_view_if_needed()
        box, before, scrolled = frame.bounding_box(), shape.bounding_box(), page.evaluate("scrollY")
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        screen = page.context.new_cdp_session(page)
        for kind, down in (("Start", 0), ("Move", 20), ("Move", 40), ("End", None)):
            fingers = [] if down is None else [{"x": x, "y": y + down}]
            screen.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers}
            )
        visitor.settle()
        assert shape.bounding_box()["y"] == pytest.approx(before["y"] + 40, abs=1)
        assert (page.evaluate("scrollY"), visitor.query) == (scrolled, {})


@pytest.mark.browser
def test_a_saved_image_has_the_screens_colours(visitor):
    visitor.open("/?show=percent")
    with visitor.page.expect_download() as started:
        visitor.page.get_by_label("Save the map").click()
    image = Image.open(started.value.path()).convert("RGB")
    commonest = [colour for _, colour in sorted(image.getcolors(10**6))[-3:]]
    assert set(commonest) == {(255, 255, 255), *visitor.colours("outlook").values()}


@pytest.mark.browser
def test_outlines_that_fail_to_arrive_are_asked_for_again(visitor):
    visitor.page.route("**/map.json", lambda route: route.fulfill(body="cut off"), times=1)
    visitor.page.goto(visitor.base)
    visitor.page.get_by_text("did not arrive").wait_for()
    visitor.settle()
    assert len(visitor.colours("outlook")) == 3
