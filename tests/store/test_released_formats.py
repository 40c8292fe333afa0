"""A store written by a release opens, whole, in every later one.

Each archive in released/ is a small synthetic store, as its release wrote it. Never rewrite one:
for a new format, add another.
"""

import zipfile
from pathlib import Path

import pytest

from dashboard.pages.catalog import PAGES
from outlooks import api
from outlooks.products.updating import update_products
from outlooks.report import Report
from outlooks.store import writing
from outlooks.store.reader import FORMAT_VERSION
from tests.support.pages import page_fails, shown_by_shell


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def root(request, tmp_path):
    with zipfile.ZipFile(Path(__file__).parent / f"released/format-{request.param}.zip") as store:
        store.extractall(tmp_path)
    return tmp_path


def test_its_products_read_as_they_were_written(root):
    def last(product, column):
        return api.export(product, store=root).iloc[-1][column]

    assert last("cfsv2", "value") == 20
    assert last("nmme", "q90") == pytest.approx(11.228387)
    assert last("skill", "value") == pytest.approx(10 / 13)
    assert last("streamflow", "q50") == pytest.approx(6071.45)
    assert last("water-supply", "q50") == pytest.approx(8254.012)
    for page in PAGES:
        assert not page_fails(root, f"{page.path}?watershed=1402")
    assert "January 2023" in shown_by_shell(root, "/reservoirs")


def test_a_job_rebuilds_its_products_from_its_inputs_and_loses_no_file(root):
    before, report = set(root.rglob("*.nc")), Report()
    with writing(root) as writer:
        update_products(writer, report)
    assert report.notes == []
    assert before <= set(root.rglob("*.nc"))
    assert api.export("streamflow", store=root)["equal_mean"].item() == pytest.approx(6071.45)
    assert len(api.operate("2023-01", "2007", store=root)) == 12 * 24
