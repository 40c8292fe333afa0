import pandas as pd
import pytest

from outlooks.errors import InputError
from outlooks.store import Store
from outlooks.store.inputs import OBSERVED
from tests.support.grid_samples import cf_dataset, load, saved


def write_rain(path, values, first="2020-01-01", **attrs):
    path.parent.mkdir(exist_ok=True)
    days = pd.date_range(first, periods=len(values))
    return saved(cf_dataset(days, attrs, pr=(values, {"units": "mm/day"})), path)


def records(root):
    store = Store(root)
    return {
        key[0]: store.read(OBSERVED, *key)["value"].values[:, 0].tolist()
        for key in store.keys(OBSERVED)
    }


@pytest.mark.parametrize(
    "name, attrs",
    [
        ("prate.01.2020010100.daily.nc", {}),
        ("seas5_members_mean.nc", {}),
        ("rain.nc", {"history": "cdo -f nc copy prate.01.2020010100.daily.grb2 rain.nc"}),
        ("rain.nc", {"title": "Downscaled hindcast"}),
    ],
)
def test_a_past_forecast_with_no_start_time_is_refused(tmp_path, root, name, attrs):
    with pytest.raises(InputError, match="never stored as observations"):
        load(root, write_rain(tmp_path / name, [1, 2], **attrs))


def test_a_reanalysis_is_no_forecast(tmp_path, root):
    load(root, write_rain(tmp_path / "a.nc", [1, 2], title="Climate Forecast System Reanalysis"))
    assert list(records(root).values()) == [[1, 2]]


def test_no_observation_lies_in_the_future_though_padding_may(tmp_path, root):
    yesterday = pd.Timestamp.now("UTC").tz_localize(None).normalize() - pd.Timedelta(days=1)
    with pytest.raises(InputError, match="in the future"):
        load(root, write_rain(tmp_path / "rain.nc", [1, 2, 3, 4], yesterday))
    load(root, write_rain(tmp_path / "rain.nc", [1, -9999, -9999, -9999], yesterday))
    assert records(root) == {"other": [1]}


def test_no_monthly_field_lies_in_the_future(tmp_path, root):
    sea = cf_dataset(["2200-01-01", "2200-02-01"], sst=([10, 11], {"units": "degC"}))
    with pytest.raises(InputError, match="in the future"):
        load(root, saved(sea, tmp_path / "sst.nc"))


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize(
    "first, second, origins",
    [
        ("livneh_prec.nc", "prism_ppt.nc", ["livneh", "prism"]),
        ("ours_2020.nc", "theirs_2020.nc", ["ours", "theirs"]),
        ("precip.nc", "rain.nc", ["other", "other-2"]),
        ("prism_4km.nc", "prism_800m.nc", ["prism", "prism-2"]),
    ],
)
def test_two_data_sets_never_overwrite_each_other(tmp_path, root, first, second, origins, together):
    paths = write_rain(tmp_path / first, [1, 1]), write_rain(tmp_path / second, [5, 5])
    for batch in [paths] if together else [paths[:1], paths[1:], paths[1:]]:
        load(root, *batch)
    assert records(root) == dict(zip(origins, ([1, 1], [5, 5]), strict=True))


def test_namesakes_in_two_folders_are_kept_apart(tmp_path, root):
    paths = [write_rain(tmp_path / f"{n}/pr.nc", [n, n]) for n in (1, 5)]
    assert "kept apart, as other-2" in load(root, *paths)
    assert records(root) == {"other": [1, 1], "other-2": [5, 5]}


def test_one_data_sets_parts_and_revisions_make_one_record(tmp_path, root):
    load(root, write_rain(tmp_path / "ours_provisional_jan.nc", [1, 1], "2020-01-30"))
    load(root, write_rain(tmp_path / "ours_feb.nc", [3, 3], "2020-02-01"))
    stable = write_rain(tmp_path / "ours_stable_jan.nc", [2, 2], "2020-01-30")
    assert "is revised" in load(root, stable)
    assert records(root) == {"ours": [2, 2, 3, 3]}
