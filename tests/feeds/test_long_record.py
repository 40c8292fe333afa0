"""Observations are added to the store's record a few watersheds at a time."""

import tracemalloc

import numpy as np
import pandas as pd
import xarray as xr

from outlooks.feeds.observations.records import put_observed
from outlooks.store import Store, writing
from outlooks.store.inputs import OBSERVED

KEY = ("nclimgrid", "pr", "daily")


def record(days, watersheds):
    value = np.random.default_rng(0).random((days, watersheds), dtype="f4")
    dims = ("time", "watershed")
    return xr.Dataset(
        {"value": (dims, value), "coverage": (dims, np.full_like(value, 0.5))},
        coords={
            "time": pd.date_range("1991-01-01", periods=days),
            "watershed": [f"{number:04}" for number in range(watersheds)],
        },
        attrs={"origin": KEY[0], "variable": KEY[1], "step": KEY[2], "source": "a test"},
    )


def save(root, *batches):
    with writing(root) as writer:
        for batch in batches:
            put_observed(writer, [batch])
    return Store(root)


def test_batches_in_any_order_give_the_file_of_one_save(tmp_path):
    whole = record(90, 37)
    whole["value"][:40, 16:32] = np.nan
    whole["value"][:, 32:] = np.nan
    batches = [whole.isel(time=days) for days in (slice(60, 90), slice(35), slice(30, 65))]
    found, expected = save(tmp_path / "parts", *batches), save(tmp_path / "whole", whole)
    xr.testing.assert_identical(found.read(OBSERVED, *KEY), expected.read(OBSERVED, *KEY))
    assert found.read(OBSERVED, *KEY)["value"].dtype == "f4"


def test_a_revision_wins_a_gap_erases_nothing_and_a_repeat_changes_nothing(tmp_path):
    whole = record(30, 37)
    before = save(tmp_path, whole).revision
    last = whole.isel(time=[-1]).copy(deep=True)
    assert save(tmp_path, last).revision == before
    last["value"][0, [0, 36]] = [np.nan, 7]
    expected = whole["value"].values.copy()
    expected[-1, 36] = 7
    np.testing.assert_array_equal(save(tmp_path, last).read(OBSERVED, *KEY)["value"], expected)


def test_adding_a_day_never_holds_the_whole_record(tmp_path):
    whole = record(4000, 400)
    save(tmp_path, whole.isel(time=slice(-2)), whole.isel(time=[-2]))
    tracemalloc.start()
    try:
        save(tmp_path, whole.isel(time=[-1]))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < whole.nbytes / 2
