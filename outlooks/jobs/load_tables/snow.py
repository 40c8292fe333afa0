"""Put snow readings and their stations in the store."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from outlooks.jobs.load_tables.sites import put_places
from outlooks.jobs.loader import Loader
from outlooks.report import Report
from outlooks.sources import snow
from outlooks.store import Writer
from outlooks.store.inputs import SITE_STATIONS, SNOW, SNOW_STATIONS


def put_snow(writer: Writer, readings: xr.Dataset, *, source: str) -> None:
    writer.merge(
        SNOW, dataset=readings, sources=[source], method="readings at the start of the day"
    )


def put_site_stations(writer: Writer, pairs: pd.DataFrame, *, source: str, method: str) -> None:
    """Each site's list is replaced by its rows of `site`, `station` and `in_basin`."""
    for site, rows in pairs.sort_values("station").groupby("site"):
        stations = xr.Dataset(
            {"in_basin": ("station", rows["in_basin"].to_numpy(bool), {"units": "1"})},
            coords={"station": rows["station"].to_numpy(str)},
        )
        writer.put(SITE_STATIONS, str(site), dataset=stations, sources=[source], method=method)


def _load_readings(paths: Sequence[Path], writer: Writer, report: Report) -> None:
    readings = snow.read_snow(paths[0])
    for path in paths[1:]:
        readings = snow.read_snow(path).combine_first(readings)
    put_snow(writer, readings, source="\n".join(path.name for path in paths))


def _load_stations(paths: Sequence[Path], writer: Writer, report: Report) -> None:
    for path in paths:
        put_places(writer, SNOW_STATIONS, snow.read_stations(path), source=path.name)


def _load_site_stations(paths: Sequence[Path], writer: Writer, report: Report) -> None:
    for path in paths:
        put_site_stations(
            writer, snow.read_site_stations(path), source=path.name, method="as listed"
        )


READINGS_LOADER = Loader("snow readings", snow.is_snow_table, _load_readings)
STATIONS_LOADER = Loader("snow stations", snow.is_station_table, _load_stations)
SITE_STATIONS_LOADER = Loader(
    "sites' snow stations", snow.is_site_station_table, _load_site_stations
)
