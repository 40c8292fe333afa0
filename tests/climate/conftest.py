import pytest

from tests.support.climate_store import Inputs


@pytest.fixture
def inputs(tmp_path):
    return Inputs(tmp_path / "store")
