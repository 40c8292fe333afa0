"""A store small enough to work its numbers out by hand."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from outlooks.products.updating import update_products
from outlooks.report import Report
from outlooks.store import writing
from outlooks.store.boundaries import write_boundaries
from outlooks.store.inputs import MONTHLY_RUNS, OBSERVED

SCRIPT, FORMULA = "<script>alert(1)</script> <a href='/x'>Río</a>", "=SUM(A1)"
NAMES = {"0101": SCRIPT, "0102": FORMULA, "1402": "Gunnison"}
# In mm/day, for each watershed. Every month of every year was observed at NORMAL.
NORMAL, JUNE_ISSUE, JULY_ISSUE = np.array([2.0, 4, 1]), np.array([2.0, 4, 2]), np.array([3, 2, 1.5])


def build(root):
    # The second is three times as wide as the first.
    outlines = [shapely.box(west, 38, east, 40) for west, east in ((-110, -109), (-109, -106))]
    watersheds = gpd.GeoDataFrame(
        {"name": list(NAMES.values())},
        geometry=[*outlines, shapely.box(-110, 40, -106, 42)],
        index=pd.Index(NAMES, name="watershed"),
        crs=4326,
    )
    time = pd.date_range("1991-01", "2020-12", freq="MS")
    observed = xr.Dataset(
        {
            "value": (("time", "watershed"), np.tile(NORMAL, (len(time), 1)), {"units": "mm/day"}),
            "coverage": (("time", "watershed"), np.ones((len(time), 3))),
        },
        coords={"time": time, "watershed": list(NAMES)},
    )
    with writing(root) as writer:
        write_boundaries(writer, watersheds, source="made up")
        writer.put(OBSERVED, "nclimgrid", "pr", "monthly", dataset=observed, sources=[], method="")
    add_issue(root, "2024-06-01", JUNE_ISSUE)
    add_issue(root, "2024-07-01", JULY_ISSUE)
    return root


def add_issue(root, init, values):
    leads = [f"month-{month}" for month in range(1, 8)]
    runs = xr.Dataset(
        {
            "value": (
                ("init", "lead", "watershed"),
                np.tile(values, (1, 7, 1)),
                {"units": "mm/day"},
            ),
            "coverage": ("watershed", np.ones(3)),
        },
        coords={"init": pd.to_datetime([init]), "lead": leads, "watershed": list(NAMES)},
    )
    with writing(root) as writer:
        key = ("CanESM5", "pr", "cpc", "value")
        writer.merge(MONTHLY_RUNS, *key, dataset=runs, sources=["made up"], method="")
        update_products(writer, Report())
