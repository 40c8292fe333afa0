import pytest


@pytest.fixture
def root(basin_root):
    return basin_root
