import json

import pytest
import shapely

from outlooks.errors import ServiceError
from outlooks.feeds.boundaries import FEED
from outlooks.sources.watersheds import read_watersheds
from outlooks.store import Store
from outlooks.store.boundaries import read_boundaries
from tests.support import faults
from tests.support.fake_climate import WATERSHEDS, as_features, boundary_service
from tests.support.jobs import run_step


def test_every_conterminous_unit_comes_through_cut_pages_and_only_once(root, services, climate):
    watersheds = read_boundaries(Store(root))
    assert list(watersheds.index) == ["0101", "1401", "1402"]
    assert all(watersheds.geometry[code].equals(outline) for code, outline in WATERSHEDS.items())
    run_step(FEED, root, services.settings(), climate.day)
    assert not services.requests


def test_huc8_units_of_a_chosen_basin(tmp_path, services, climate):
    codes = ["14010001", "14010002", "14020001"]
    outlines = {code: shapely.box(-109 + n, 39, -108 + n, 40) for n, code in enumerate(codes)}
    services["boundaries"].handler = boundary_service(as_features(outlines | WATERSHEDS))
    settings = services.settings(watersheds={"huc_level": 8, "prefixes": ["1401"]})
    job = run_step(FEED, tmp_path / "store", settings, climate.day)
    assert list(read_boundaries(Store(tmp_path / "store")).index) == codes[:2]

    later = run_step(FEED, tmp_path / "store", services.settings(), climate.day, memory=job.memory)
    assert "huc_level = 8" in later.failures[0]


def test_real_outlines_arrive_unchanged(tmp_path, services, climate, archive):
    file = archive / "watersheds" / "huc4.geojson"
    features = json.loads(file.read_text())["features"]
    services["boundaries"].handler = boundary_service(features, most=7)
    run_step(FEED, tmp_path / "store", services.settings(), climate.day)
    fetched, expected = read_boundaries(Store(tmp_path / "store")), read_watersheds(file)
    assert list(fetched["name"].items()) == list(expected["name"].items())
    assert fetched.geom_equals(expected).all()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda service: service.fail(faults.error_object, path="query"), "Error performing"),
        (lambda service: setattr(service, "handler", boundary_service([])), "no HUC-4"),
        (
            lambda service: setattr(
                service, "handler", boundary_service(as_features(WATERSHEDS), most=0)
            ),
            "gives no outline",
        ),
    ],
)
def test_a_part_of_the_set_is_never_kept(tmp_path, services, climate, spoil, cause):
    spoil(services["boundaries"])
    with pytest.raises(ServiceError, match=cause):
        run_step(FEED, tmp_path / "store", services.settings(), climate.day)
    assert Store(tmp_path / "store").is_empty
