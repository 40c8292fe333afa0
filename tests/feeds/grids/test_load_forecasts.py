import datetime as dt

import numpy as np
import pytest
import xarray as xr

from outlooks.errors import InputError
from outlooks.store import Store
from outlooks.store.inputs import DAILY_RUNS, MONTHLY_RUNS, OBSERVED, PREDICTOR_RUNS
from tests.support.grib import APCP, PRATE, PRODUCTS, TMP2M, message
from tests.support.grid_samples import (
    LAT,
    LON,
    cf_dataset,
    load,
    saved,
    snapshot,
    write_cpc,
    write_iri,
)

INIT = dt.datetime(2017, 5, 31, 12)


def write_run(path, product, hours, value_at, *, grid=(LAT, LON), **options):
    steps = [message(product, INIT, hour, value_at(hour), *grid, **options) for hour in hours]
    path.write_bytes(b"".join(steps))
    return path


def daily(root, variable):
    values = Store(root).read(DAILY_RUNS, "CFSv2", variable, "2017-05")["value"]
    return values.sel(init="2017-05-31", watershed="1402").to_series().dropna().to_dict()


def monthly(root, *key):
    return Store(root).read(MONTHLY_RUNS, *key)["value"].sel(watershed="0101")


def test_cfsv2_steps_make_whole_utc_days_across_files(tmp_path, root):
    (folder := tmp_path / "cfs").mkdir()
    write_run(
        folder / "prate.01.2017053112.daily.grb2", PRATE, range(6, 73, 6), lambda h: h / 86400
    )
    write_run(folder / "apcp.03.2017053112.grb2", APCP, range(18, 37, 6), float, total_hours=6)
    for part, hours in (("a", [18, 24]), ("b", [30, 36])):
        write_run(folder / f"tmp2m.02.2017053112.{part}.grb2", TMP2M, hours, lambda h: 273.15 + h)
    load(root, folder)
    # Day 2 of a 12Z run is hours 18, 24, 30 and 36; hour 12, at 00Z, closes day 1.
    expected = {("12Z-01", 2): 27, ("12Z-01", 3): 51, ("12Z-03", 2): 108}
    assert daily(root, "pr") == pytest.approx(expected, abs=1e-3)
    assert daily(root, "tas") == pytest.approx({("12Z-02", 2): 27}, abs=1e-3)
    revision = Store(root).revision
    load(root, folder)
    assert Store(root).revision == revision


def test_a_step_of_zeros_is_missing_and_takes_its_day_with_it(tmp_path, root):
    globe = (np.array([60.0, 40, 20]), np.arange(0.0, 360, 4))
    path = tmp_path / "prate.2017053112.time.grb2"
    write_run(path, PRATE, range(18, 61, 6), lambda hour: (hour != 48) / 86400, grid=globe)
    assert "1 steps hold only zeros" in load(root, path)
    assert daily(root, "pr") == pytest.approx({("12Z-01", 2): 1})


def test_members_that_names_do_not_tell_apart_are_refused(tmp_path, root):
    one = write_run(tmp_path / "one.grb2", TMP2M, range(18, 37, 6), lambda _: 280)
    other = write_run(tmp_path / "other.grb2", TMP2M, range(18, 37, 6), lambda _: 281)
    with pytest.raises(InputError, match="which member"):
        load(root, one, other)
    assert "taken as member 01" in load(root, one)


def test_another_model_is_not_taken_for_cfsv2(tmp_path, root, basins):
    path = write_run(tmp_path / "gfs.t12z.grb2", TMP2M, range(18, 37, 6), lambda _: 280, process=96)
    assert f"Not read: {path}" in load(root, basins, path)


def test_predictor_files_bring_the_predictands_own_fields_with_them(tmp_path, root):
    hours = range(6, 700, 6)
    tmp2m = write_run(tmp_path / "tmp2m.01.2017053112.grb2", TMP2M, hours, lambda _: 280.15)
    load(root, tmp2m)
    assert Store(root).keys(PREDICTOR_RUNS) == []
    z500 = write_run(tmp_path / "z500.01.2017053112.grb2", PRODUCTS["z500"][0], hours, float)
    load(root, tmp2m, z500)
    heights, warmth = (
        Store(root).read(PREDICTOR_RUNS, "CFSv2", n, "2017-05") for n in ("hgt", "tmp")
    )
    # Days 8-21 are hours 162 to 492, and days 15-28 are 330 to 660.
    np.testing.assert_allclose(heights["value"].sel(lat=39, lon=252), [[327, 495]])
    assert np.nanmax(warmth["value"]) == pytest.approx(7, abs=1e-3)
    assert (warmth["lon"].values[[0, -1]].tolist(), heights.sizes["lat"]) == ([185, 305], 28)


def test_cpc_values_anomalies_and_padded_leads(tmp_path, root):
    load(
        root,
        write_cpc(tmp_path, np.array([2, 3, 0]) / 86400),
        write_cpc(tmp_path, [-1.5, 0, 0], name="tmp2m", units="K", form="anom"),
    )
    rain = monthly(root, "GEM5.2_NEMO", "pr", "cpc", "value").sel(init="2024-07-01")
    assert rain.to_series().to_dict() == pytest.approx({"month-1": 2, "month-2": 3})
    assert monthly(root, "GEM5.2_NEMO", "tas", "cpc", "anomaly").values.tolist() == [[-1.5]]


def test_iri_hindcasts_with_unsorted_and_doubled_leads_and_members_in_several_files(tmp_path, root):
    layout = {"starts": [372.0, 384.0], "leads": [2.5, 0.5, 0.5]}
    by_start = np.array([[3.0, 1, 1], [6, 4, 4]])[..., None]
    load(
        root,
        write_iri(
            tmp_path / "prec_GFDL-SPEAR_1991_a.nc",
            by_start + np.array([0, 1]),
            members=[1, 2],
            **layout,
        ),
        write_iri(tmp_path / "prec_GFDL-SPEAR_1991_b.nc", by_start + 5, members=[3], **layout),
    )
    values = monthly(root, "GFDL_SPEAR", "pr", "iri", "value")
    assert list(values["lead"].values) == ["month-1", "month-3"]
    assert list(values["init"].dt.strftime("%Y-%m").values) == ["1991-01", "1992-01"]
    np.testing.assert_allclose(values, [[3, 5], [6, 8]])


def test_a_hindcast_of_one_season_is_read_from_its_description(tmp_path, root):
    described = {"units": "mm", "long_name": "December-February precipitation"}
    hindcast = cf_dataset(["1990-11-01"], {"source": "Model-X (a centre)"}, pr=([180], described))
    load(root, saved(hindcast.rename(time="init"), tmp_path / "h.nc"))
    assert monthly(root, "Model-X", "pr", "file", "value").sel(lead="months-2-4").item() == 2
    assert Store(root).keys(OBSERVED) == []


def cut(path, keep):
    path.write_bytes(path.read_bytes()[:keep])
    return path


def changed(path, change):
    return saved(change(xr.load_dataset(path, decode_times=False)), path)


def grib_file(folder):
    return write_run(folder / "tmp2m.01.2017053112.grb2", TMP2M, range(18, 61, 6), lambda _: 280)


def page(path):
    path.write_text("<html><body>404</body></html>")
    return path


def faint(forecast):
    return forecast.assign_coords(lat=[80.0, 60, 40, 20, 0])


BAD_FILES = {
    "message 8 is cut": lambda folder: cut(grib_file(folder), -9),
    "after GRIB message 7": lambda f: cut(p := grib_file(f), p.stat().st_size * 7 // 8 + 2),
    "it is empty": lambda folder: cut(grib_file(folder), 0),
    "NetCDF file is cut": lambda folder: cut(write_cpc(folder, [1e-5, 1e-5]), -8),
    "HTML": lambda folder: page(folder / "CFSv2.prate.202407.ENSMEAN.fcst.nc"),
    "unknown unit 'furlongs'": lambda folder: write_cpc(folder, [1], units="furlongs"),
    "look like mm/s": lambda f: changed(write_cpc(f, [1e-5], units="mm/d", form="anom"), faint),
    "misses every watershed": lambda folder: changed(
        write_cpc(folder, [1e-5]), lambda forecast: forecast.assign_coords(lon=LON - 200)
    ),
    "month 1 twice": lambda folder: write_iri(
        folder / "x.nc", [[[1], [2]]], starts=[372.0], leads=[0.5, 0.5], members=[1]
    ),
    "6-hour steps": lambda folder: write_run(
        folder / "apcp.01.2017053112.grb2", APCP, [24], float, total_hours=24
    ),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_named_and_the_store_stays_as_it_was(tmp_path, root, cause):
    good, bad = write_cpc(tmp_path, [1e-5], model="Good"), BAD_FILES[cause](tmp_path)
    before = snapshot(root)
    with pytest.raises(InputError, match=f"{bad.name}: .*{cause}"):
        load(root, good, bad)
    assert snapshot(root) == before
