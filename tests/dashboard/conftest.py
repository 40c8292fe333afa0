import importlib.util
import os
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from outlooks.jobs.demo.building import build_demo
from outlooks.report import Report
from tests.dashboard import small_store
from tests.support.needs import missing


def _folder(tmp_path_factory, name):
    """Set OUTLOOKS_KEEP_DEMOS to a folder to keep the demos between runs."""
    kept = os.environ.get("OUTLOOKS_KEEP_DEMOS")
    return Path(kept) / name if kept else tmp_path_factory.mktemp(name)


def _some_gauges(gauges, folder):
    """Every fourth watershed's and the Delaware's, as each takes half a second to verify."""
    folder.mkdir(parents=True, exist_ok=True)
    sites = pd.read_csv(gauges / "sites.csv", dtype=str)
    kept = sites.loc[sites["huc4"].isin([*sites["huc4"].unique()[::4], "0204"]), "site"]
    for name in ("sites.csv", "monthly.csv.gz"):
        table = pd.read_csv(gauges / name, dtype=str)
        table[table["site"].isin(kept)].to_csv(folder / name, index=False)
    return folder


def _built(tmp_path_factory, name, archives=()):
    return build_demo(
        _folder(tmp_path_factory, name),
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
    gauges = _some_gauges(national_archive / "gauges", _folder(tmp_path_factory, "gauges"))
    national = (national_archive / "cpc", national_archive / "hindcasts", gauges)
    return _built(tmp_path_factory, "real", (archive, *national))


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """Three watersheds with awkward names, and two raw issues whose numbers are known."""
    return small_store.build(tmp_path_factory.mktemp("small"))


@pytest.fixture
def with_streamflow_model():
    if not importlib.util.find_spec("nwsrfs_py"):
        missing("nwsrfspy is not installed, so the demo has no streamflow")
