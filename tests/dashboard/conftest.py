import importlib.util
import os
from datetime import date
from pathlib import Path

import pytest

from outlooks.jobs.demo.building import build_demo
from outlooks.report import Report
from tests.dashboard import small_store
from tests.support.needs import missing


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each demo is slow to build, so all of its tests go to one worker."""
    for item in items:
        for name in ("demo", "real_demo"):
            if name in getattr(item, "fixturenames", ()):
                item.add_marker(pytest.mark.xdist_group(name))


def _built(tmp_path_factory, name, archives=()):
    """Set OUTLOOKS_KEEP_DEMOS to a folder to keep the demos between runs."""
    kept = os.environ.get("OUTLOOKS_KEEP_DEMOS")
    root = Path(kept) / name if kept else tmp_path_factory.mktemp(name)
    return build_demo(
        root,
        Report(),
        archives=archives,
        today=date(2026, 10, 20),
        rivers_in=("0204", "0708", "1402", "1802"),
    )


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's store, as a first run builds it."""
    return _built(tmp_path_factory, "plain")


@pytest.fixture(scope="session")
def real_demo(tmp_path_factory, archive, national_archive):
    """The demo's store, with both real archives beside its models."""
    return _built(tmp_path_factory, "real", (archive, national_archive))


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """Three watersheds with awkward names, and two raw issues whose numbers are known."""
    return small_store.build(tmp_path_factory.mktemp("small"))


@pytest.fixture
def with_streamflow_model():
    if not importlib.util.find_spec("nwsrfs_py"):
        missing("nwsrfspy is not installed, so the demo has no streamflow")
