"""SNOTEL readings, the stations, and which stations serve which site."""

import numpy as np
import pandas as pd
import xarray as xr

from outlooks.sources.sites import LATITUDE_NAMES, SITE_NAMES, places, site_ids
from outlooks.sources.table import Source, Table, has_columns, read_table
from outlooks.sources.table.limits import USUAL_LIMITS
from outlooks.sources.time_steps import DATE_NAMES, TIME_NAMES

_STATION_NAMES = ("station", "station_triplet", "station_id")
INCHES_IN = {"in": 1.0, "inches": 1.0, "mm": 1 / 25.4, "cm": 1 / 2.54, "m": 1 / 0.0254}
_FEET_IN = {"ft": 1.0, "feet": 1.0, "m": 1 / 0.3048}
_STEMS = {"swe": ("swe", "wteq"), "precip": ("precip", "prec", "precipitation")}
_SWE_NAMES = tuple(f"{stem}_{unit}" for stem in _STEMS["swe"] for unit in (*INCHES_IN, ""))


def is_snow_table(source: Source) -> bool:
    return has_columns(source, _STATION_NAMES, DATE_NAMES, _SWE_NAMES)


def is_station_table(source: Source) -> bool:
    return _lists_stations(source, LATITUDE_NAMES) and not _lists_stations(source, SITE_NAMES)


def is_site_station_table(source: Source) -> bool:
    return _lists_stations(source, SITE_NAMES)


def read_snow(source: Source) -> xr.Dataset:
    table = read_table(source, _STATION_NAMES, DATE_NAMES, _SWE_NAMES)
    date = table.find(*DATE_NAMES) or "date"
    inches = {name: _measure(table, stems, INCHES_IN) for name, stems in _STEMS.items()}
    readings = pd.DataFrame({"station": _stations(table), "time": table.dates(date), **inches})
    if (repeats := readings.duplicated(["station", "time"])).any():
        clashes = (repeats & ~readings.duplicated()).to_numpy()
        table.refuse(
            clashes, date, "comes twice for its station, with different values", "Keep one"
        )
    cells = readings["station"].nunique() * readings["time"].nunique()
    USUAL_LIMITS.check_cells(table.name, cells)
    return snow_dataset(readings)


def snow_dataset(readings: pd.DataFrame) -> xr.Dataset:
    """As SNOW holds it, from rows of `station`, `time`, `swe` and `precip` in inches."""
    station_of_row, stations = pd.factorize(readings["station"], sort=True)
    time_of_row, times = pd.factorize(readings["time"], sort=True)
    snow = xr.Dataset(
        coords={"station": stations.to_numpy(str), "time": times.to_numpy("datetime64[ns]")}
    )
    for name in _STEMS:
        inches = np.full((len(stations), len(times)), np.nan)
        inches[station_of_row, time_of_row] = readings[name].to_numpy(float)
        inches[inches < 0] = np.nan  # A missing code, or a sensor's drift.
        snow[name] = (("station", "time"), inches, {"units": "in"})
    return snow


def read_stations(source: Source) -> pd.DataFrame:
    """The variables of SNOW_STATIONS, by station."""
    table = read_table(source, _STATION_NAMES, LATITUDE_NAMES)
    stations = places(table, _STATION_NAMES, _stations(table)).rename_axis("station")
    return stations.assign(elevation=_measure(table, ("elevation", "elev"), _FEET_IN))


def read_site_stations(source: Source) -> pd.DataFrame:
    """Rows of `site`, `station` and `in_basin`, which is true where the file does not say."""
    table = read_table(source, SITE_NAMES, _STATION_NAMES)
    in_basin = table.flags("in_basin") if table.find("in_basin") else True
    pairs = pd.DataFrame(
        {"site": site_ids(table), "station": _stations(table), "in_basin": in_basin}
    )
    clashes = (pairs.duplicated(["site", "station"]) & ~pairs.duplicated()).to_numpy()
    if clashes.any():
        table.refuse(clashes, "in_basin", "contradicts an earlier row", "Keep one")
    return pairs.drop_duplicates()


def _lists_stations(source: Source, other: tuple[str, ...]) -> bool:
    return has_columns(source, _STATION_NAMES, other) and not has_columns(
        source, _STATION_NAMES, TIME_NAMES
    )


def _stations(table: Table) -> np.ndarray:
    column = table.find(*_STATION_NAMES) or "station"
    which, names = pd.factorize(table.texts(column))
    table.refuse((names == "")[which], column, "names no station", "Give every row its station")
    return np.array([name.upper() if ":" in name else name for name in names], object)[which]


def _measure(table: Table, stems: tuple[str, ...], factors: dict[str, float]) -> np.ndarray:
    """The column named for one of `stems` and a unit, converted; NaN if there is none."""
    for unit, factor in factors.items():
        if column := table.find(*(f"{stem}_{unit}" for stem in stems)):
            return table.numbers(column) * factor
    if (column := table.find(*stems)) is None:
        return np.full(len(table), np.nan)
    below = table.units[table.position(column)].strip("()[]").lower()
    if below not in factors:
        remedy = f"Name it {' or '.join(f'{stems[0]}_{unit}' for unit in factors if len(unit) < 3)}"
        raise table.header_error(f"column {column!r} names no units, so it is ambiguous", remedy)
    return table.numbers(column) * factors[below]
