import pytest

from outlooks.sources.watersheds import read_watersheds
from outlooks.store import writing
from outlooks.store.boundaries import write_boundaries
from tests.grids.samples import write_basins


@pytest.fixture
def basins(tmp_path):
    return write_basins(tmp_path / "basins.geojson")


@pytest.fixture
def root(tmp_path, basins):
    """A store that holds the two sample basins."""
    with writing(tmp_path / "store") as writer:
        write_boundaries(writer, read_watersheds(basins), source=basins.name)
    return tmp_path / "store"


@pytest.fixture(scope="session")
def huc4_file(archive):
    return archive / "watersheds" / "huc4.geojson"
