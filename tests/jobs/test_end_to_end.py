"""From an empty store to a dashboard, against loopback services with synthetic values."""

import datetime as dt
import io

import httpx
import numpy as np
import pandas as pd
import pytest

from outlooks.store import Store
from outlooks.store.inputs import DAILY_RUNS
from tests.support import fake_cfsv2, fake_rivers
from tests.support.browser import serving
from tests.support.fake_climate import BIAS, FakeClimate, forecast, truth
from tests.support.grib import TMP2M
from tests.support.operation import run

FIRST, SECOND = dt.date(2011, 7, 19), dt.date(2011, 7, 20)
YEARS = range(2000, 2011)


def shown(base, family, model, variable, lead):
    reply = httpx.get(f"{base}/api/v1/watersheds/1402.csv?units=metric", timeout=120)
    assert reply.status_code == 200, reply.text
    table = pd.read_csv(io.StringIO(reply.text)).set_index(["family", "model", "variable", "lead"])
    return table.sort_index().loc[family, model, variable, lead]


def succeed(*command_line):
    outcome = run(*command_line)
    assert outcome.status == 0, outcome.stderr
    return outcome


@pytest.mark.slow
def test_backfill_and_two_days_reach_a_running_dashboard(tmp_path, services):
    root, out = tmp_path / "store", tmp_path / "briefings"
    climate = FakeClimate(services, FIRST, first_year=YEARS[0], models=["CFSv2"])
    rivers = fake_rivers.install(services, day=FIRST, first_year=2009)
    cfs = fake_cfsv2.install(services, reforecast_days=[FIRST.replace(year=y) for y in YEARS])
    cfs.until, cfs.absent = FIRST, {(dt.datetime(2011, 7, 19, 18), 4)}
    sound_values = cfs.values
    cfs.values = lambda product, *run: sound_values(product, *run) + 15 * (product is TMP2M)
    services.settings(
        observations={"first_year": YEARS[0]},
        fields={"names": []},
        rivers={"cbrfc_points": ["BMDC2"]},
        briefings={"folder": str(out), "watersheds": ["1402"], "formats": ["html"]},
    )
    with serving(root, demo_while_empty=False) as base:
        assert httpx.get(f"{base}/healthz", timeout=120).status_code == 503
        succeed("backfill", root, services, FIRST, "--today-only")

        assert "waiting" in succeed("ingest", root, services, FIRST).stdout
        first = shown(base, "cfsv2", "CFSv2", "tas", "weeks-3-4")
        assert (first["init"], first["members"]) == (str(FIRST), 15)

        climate.move_to(SECOND)
        rivers.day, cfs.until, cfs.absent = SECOND, SECOND, set()
        succeed("ingest", root, services, SECOND)
        second = shown(base, "cfsv2", "CFSv2", "tas", "weeks-3-4")
        seasonal = shown(base, "nmme", "CFSv2", "tas", "month-2")
        assert httpx.get(f"{base}/healthz", timeout=120).status_code == 200

    assert (second["init"], second["members"]) == (str(SECOND), 16)
    runs = Store(root).read(DAILY_RUNS, "CFSv2", "tas", "2011-07")["value"].sel(watershed="1402")
    weeks_3_4 = runs.sel(lead=slice(15, 28))
    assert weeks_3_4.notnull().all(), "the run that was missing on the first day came on the second"

    # The model is far too warm and has no skill, so the corrected outlook is near the normal.
    normal = np.mean([truth("tas", dt.date(year, 8, 1)) for year in YEARS])
    assert float(weeks_3_4.mean()) > normal + 8
    assert "raw" not in (second["method"], seasonal["method"])
    assert second["value"] == pytest.approx(normal, abs=2)
    unbiased = forecast("tas", dt.date(2011, 7, 1), 1) - BIAS["tas"]
    assert seasonal["value"] == pytest.approx(unbiased, abs=0.6)
    assert any("1402" in file.name for file in out.rglob("*.html"))

    services.forget_requests()
    succeed("ingest", root, services, SECOND)
    assert not services.requests
