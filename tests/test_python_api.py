import doctest
import importlib
import inspect
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dashboard.pages.own_files.templates import templates
from outlooks import api
from tests.dashboard import small_store
from tests.support.commands import outlooks

PROJECT = Path(__file__).parents[1]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, template in templates().items():
        Path(f"{kind}-template.csv").write_text(template.text)


def test_every_docstring_example_runs(files):
    small_store.build(Path("my-store"))
    runner = doctest.DocTestRunner()
    for package in ("outlooks", "dashboard"):
        for file in sorted((PROJECT / package).rglob("*.py")):
            if ">>> " in file.read_text(encoding="utf-8"):
                parts = file.relative_to(PROJECT).with_suffix("").parts
                module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
                # An example may use the public names as well as its module's own.
                for test in doctest.DocTestFinder().find(module, globs=vars(api) | vars(module)):
                    runner.run(test)
    assert runner.tries >= 20 and not runner.failures


@pytest.mark.parametrize("name", [name for name in api.__all__ if not name.endswith("Error")])
def test_a_public_function_describes_each_argument(name):
    public = getattr(api, name)
    described = re.findall(r"^    (\w+): \S", inspect.getdoc(public), re.MULTILINE)
    assert described == list(inspect.signature(public).parameters)


def test_every_public_name_and_command_is_documented():
    page = (PROJECT / "docs/api.md").read_text(encoding="utf-8")
    commands = re.findall(r"^  ([a-z-]+)  ", outlooks("--help").stdout, re.MULTILINE)
    assert len(commands) > 15
    names = [name for name in (*api.__all__, *commands) if not name.startswith("-")]
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []


def test_the_documented_arguments_are_exactly_the_functions_own():
    page = (PROJECT / "docs/api.md").read_text(encoding="utf-8")
    documented = dict(re.findall(r"`(\w+)\(([^)]*)\)`", page))
    assert set(documented) == {name for name in api.__all__ if not name.endswith("Error")}
    for name, arguments in documented.items():
        own = list(inspect.signature(getattr(api, name)).parameters)
        assert arguments.replace("=", "").split(", ") == own, name


def test_every_documented_attribute_of_an_outlook_is_there(files):
    outlook = api.make_outlook(api.make_point([api.read_traces("traces-template.csv")]))
    for each in (outlook.forecast, outlook.equal):
        (median,) = each.quantiles([0.5])
        assert each.chance_above(median) == pytest.approx(0.5, abs=0.05)
        assert each.mean > 0 and each.density([median])[0] > 0
    assert (outlook.status, outlook.synthetic) == ("unverified", True)  # It is a template.
    assert outlook.issue.startswith("2026-") and outlook.notes and np.isnan(outlook.normal)


def test_a_site_of_the_store_verifies_as_the_same_file_does_without_one(files):
    table = pd.read_csv("flow-template.csv", skiprows=1).assign(site="MINE")
    table.to_csv("flow.csv", index=False)
    assert outlooks("load", "flow.csv", "--store", "store").status == 0
    points = (
        api.stored_point("MINE", store="store"),
        api.make_point(flow=api.read_flow_record("flow.csv")),
    )
    stored, alone = (api.hindcast(each, 4, weighting=api.Weighting("equal")) for each in points)
    april_to_july = table["volume_kaf"].to_numpy().reshape(-1, 12)[:, 3:7].sum(axis=1)
    np.testing.assert_allclose(stored.observed, april_to_july, rtol=1e-6)
    np.testing.assert_allclose(stored.crps, alone.crps, rtol=1e-5)


def test_operate_on_an_empty_store_says_what_is_missing(tmp_path):
    with pytest.raises(api.OutlooksError, match=r"outlooks (load|ingest)"):
        api.operate("2023-05", "2007", store=tmp_path)


def test_remap_gives_the_published_check_value(archive):
    grid = archive / "nmme/CFSv2.prate.202407.ENSMEAN.fcst.nc"
    table = api.remap(str(grid), str(archive / "watersheds/huc4.geojson"))
    first = table[table["watershed"] == "1402"].iloc[0]
    assert first["value"] == pytest.approx(2.017, abs=0.002)
