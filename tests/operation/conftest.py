import datetime as dt

import pytest

from outlooks.jobs.ingest import boundaries
from tests.support.fake_climate import FakeClimate
from tests.support.jobs import run_step


@pytest.fixture
def climate(services):
    return FakeClimate(services, dt.date(2024, 7, 20), first_year=2022)


@pytest.fixture
def root(tmp_path, services, climate):
    """A store that has its watersheds."""
    run_step(boundaries.STEP, tmp_path / "store", services.settings(), climate.day)
    services.forget_requests()
    return tmp_path / "store"
