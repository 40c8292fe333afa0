import datetime as dt

import numpy as np
import pyproj
import pytest
import xarray as xr

from tests.support.commands import outlooks
from tests.support.grib import APCP, PRATE, UWND, VWND, message
from tests.support.grid_samples import LAT, LON, cf_dataset, on_grid, saved, write_cpc

INIT = dt.datetime(2017, 5, 15, 6)


def test_the_stable_columns_with_a_padded_lead(tmp_path, basins):
    path = write_cpc(tmp_path, [2 / 86400, 0])
    assert outlooks("remap", path, "--watersheds", basins).stdout.splitlines() == [
        "watershed,variable,time,value,units,coverage",
        "0101,pr,2024-07-01,2,mm/day,1",
        "0101,pr,2024-08-01,,mm/day,0",
        "1402,pr,2024-07-01,2,mm/day,1",
        "1402,pr,2024-08-01,,mm/day,0",
    ]


def test_any_grib2_with_a_bitmap_and_two_fields_in_a_message(tmp_path, basins):
    rain = on_grid(3.0)
    rain[1, 1] = np.nan
    (path := tmp_path / "any").write_bytes(
        message(APCP, INIT, 12, rain, LAT, LON, total_hours=12)
        + message(UWND, INIT, 12, 4, LAT[::-1], LON, also=[(VWND, -1)])
    )
    outcome = outlooks("remap", path, "--watersheds", basins)
    assert outcome.stdout.splitlines()[1:5] == [
        "0101,pr,2017-05-15T18:00:00,,mm/day,0",
        "0101,u,2017-05-15T18:00:00,4,m s**-1,1",
        "0101,v,2017-05-15T18:00:00,-1,m s**-1,1",
        "1402,pr,2017-05-15T18:00:00,6,mm/day,1",
    ]


def test_other_variables_dimensions_and_orders(tmp_path, basins):
    dataset = cf_dataset(["2020-01-01", "2020-01-02"], soil=([1, 2], {}))
    by_depth = dataset["soil"] * xr.DataArray([1, 10], coords={"depth": [0.1, 2.0]})
    dataset["soil"] = by_depth.transpose("lon", "depth", "lat", "time").assign_attrs(units="m3/m3")
    table = outlooks("remap", saved(dataset, tmp_path / "s.nc"), "--watersheds", basins).table()
    assert table.loc[:3, ["variable", "time", "depth", "value", "units"]].values.tolist() == [
        ["soil", "2020-01-01", 0.1, 1, "m3/m3"],
        ["soil", "2020-01-01", 2, 10, "m3/m3"],
        ["soil", "2020-01-02", 0.1, 2, "m3/m3"],
        ["soil", "2020-01-02", 2, 20, "m3/m3"],
    ]


def test_a_forecasts_time_is_its_start_plus_its_lead(tmp_path, basins):
    starts = cf_dataset(["2020-01-01", "2020-01-08"], tas=([1, 2], {"units": "degC"}))
    forecast = starts.rename(time="S").expand_dims(L=[0.5, 1.5], axis=1)
    forecast["L"].attrs["units"] = "days"
    table = outlooks("remap", saved(forecast, tmp_path / "f.nc"), "--watersheds", basins).table()
    assert table["time"][:4].tolist() == [f"2020-01-0{day}T12:00:00" for day in (1, 2, 8, 9)]
    assert table["value"][:4].tolist() == [1, 1, 2, 2]


def test_a_projected_grid_with_no_time(tmp_path, basins):
    x, y = np.meshgrid(np.arange(-1.4e6, -0.6e6, 2e4), np.arange(1.5e6, 2.4e6, 2e4))
    lon, lat = pyproj.Transformer.from_crs(5070, 4326, always_xy=True).transform(x, y)
    dataset = xr.Dataset(
        {"easting": (("y", "x"), lon)}, {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}
    )
    table = outlooks("remap", saved(dataset, tmp_path / "p.nc"), "--watersheds", basins).table()
    assert table["value"].tolist() == pytest.approx([-109, -107], abs=0.005)


@pytest.mark.parametrize(
    "content, cause",
    [(b"<html>404</html>", "HTML"), (b"GRIB\0\0\0\2", "cut"), (None, "no such file")],
)
def test_a_bad_file_gets_a_message_and_no_table(tmp_path, basins, content, cause):
    path = tmp_path / "bad.grb2"
    if content:
        path.write_bytes(content)
    outcome = outlooks("remap", path, "--watersheds", basins)
    assert (outcome.status, outcome.stdout) == (1, "")
    assert cause in outcome.stderr
    assert str(path) in outcome.stderr


def test_grib_totals_since_the_start_say_what_they_cover(tmp_path, basins):
    steps = (message(APCP, INIT, hour, 6, LAT, LON, total_hours=hour) for hour in (6, 12))
    (path := tmp_path / "any").write_bytes(b"".join(steps))
    outcome = outlooks("remap", path, "--watersheds", basins)
    assert outcome.table().loc[:1, ["value", "hours"]].values.tolist() == [[24, 6], [12, 12]]
    assert "differ in length" in outcome.stderr


def test_an_instant_rate_and_a_steps_mean_are_told_apart(tmp_path, basins):
    (path := tmp_path / "any").write_bytes(
        message(PRATE, INIT, 6, 12 / 86400, LAT, LON)
        + message(APCP, INIT, 6, 0.5, LAT, LON, total_hours=6)
    )
    table = outlooks("remap", path, "--watersheds", basins).table()[:2]
    assert table["statistic"].tolist() == ["instant", "accum"]
    assert table["value"].tolist() == pytest.approx([12, 2])


def test_a_running_total_is_not_read_as_each_steps_own(tmp_path, basins):
    def remap(metres):
        days = [f"2020-01-0{day}" for day in range(1, 7)]
        path = saved(cf_dataset(days, tp=(metres, {"units": "m"})), tmp_path / "tp.nc")
        return outlooks("remap", path, "--watersheds", basins)

    daily = np.array([2, 1, 3, 1, 1, 4]) / 1000
    assert remap(daily).table()["value"][:6].tolist() == pytest.approx(1000 * daily)
    refused = remap(daily.cumsum())
    assert (refused.status, refused.stdout) == (1, "")
    assert "running total" in refused.stderr


def test_undeclared_codes_are_missing_in_any_variable(tmp_path, basins):
    days = ["2020-01-01", "2020-01-02", "2020-01-03"]
    path = saved(cf_dataset(days, anomaly=([-9999, 1e20, -1200], {})), tmp_path / "p.nc")
    values = outlooks("remap", path, "--watersheds", basins).table()["value"]
    np.testing.assert_allclose(values[:3], [np.nan, np.nan, -1200])
