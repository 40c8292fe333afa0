import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from outlooks.store import Store, inputs, writing
from outlooks.store.boundaries import write_boundaries
from tests.streamflow import made_up

CODES = ["0101", *(str(code) for code in range(1401, 1409)), "1704"]


@pytest.fixture(scope="session")
def streamflow_store(tmp_path_factory):
    """The twelve points, a river with reforecasts, a gauge, and a site with seasons only."""
    root = tmp_path_factory.mktemp("streamflow")
    generator = np.random.default_rng(0)
    cells = [shapely.box(-120 + n, 40, -119 + n, 41) for n in range(len(CODES))]
    names = {"name": [f"Basin {code}" for code in CODES]}
    watersheds = gpd.GeoDataFrame(names, pd.Index(CODES, name="watershed"), geometry=cells)
    with writing(root) as writer:
        write_boundaries(writer, watersheds, source="invented")
        made_up.put_upper_colorado(writer, ["2023-03", "2023-04", "2023-05"])
        made_up.place(writer, "GLDA3", "1407", "Lake Powell", 40.5, -112.5)
        made_up.place(writer, "BMDC2", "1402", "Blue Mesa", 40.5, -117.5)
        made_up.put_climate(writer, CODES)
        made_up.put_climate(writer, CODES, name="Demo", synthetic=True, seed=5)
        river = made_up.river(years=24)
        made_up.put(writer, inputs.MONTHLY_FLOW, "river", dataset=river["flow"])
        for issue in river["traces"]:
            month = str(issue["time"].values[0])[:7]
            made_up.put(writer, inputs.TRACES, "river", month, dataset=issue)
        made_up.place(writer, "river", "17040213", "<script>=River")
        gauge = made_up.flow("1995-01", generator.gamma(2, 5, 12 * 25 + 2))
        made_up.put(writer, inputs.MONTHLY_FLOW, "09112500", dataset=gauge)
        seasons = xr.Dataset({"volume": ("year", generator.gamma(4, 50, 20))})
        seasons["year"] = np.arange(2001, 2021)
        made_up.put(writer, inputs.SEASONAL_FLOW, "seasons", dataset=seasons)
        index = made_up.index({year: generator.normal() for year in range(1975, 2024)})
        made_up.put(writer, inputs.INDICES, "oni", dataset=index)
        times = pd.date_range("1980-01", "2023-12", freq="MS")
        field = xr.Dataset(
            {"value": (("time", "lat", "lon"), generator.normal(size=(len(times), 2, 2)))},
            {"time": times, "lat": [40.0, 45.0], "lon": [170.0, 180.0]}
            | dict.fromkeys(("first_month", "last_month"), ("time", times)),
        )
        made_up.put(writer, inputs.FIELDS, "sst", dataset=field)
        assert made_up.update(writer) == []
    return Store(root)
