"""Watershed boundaries: a code, a name and a valid outline in degrees for each."""

import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from outlooks.errors import InputError
from outlooks.sources.polygon_files import features_in_degrees, read_polygons

_HUC_COLUMN = re.compile(r"(?:wbd)?huc?(\d{0,2})(?:code|cd|id)?")
_CODE_COLUMNS = (
    *("watershed", "code", "watershedcode", "watershedid", "basincode", "basinid"),
    *("siteid", "siteno", "site", "gageid", "gaugeid", "staid", "id"),
)


def read_watersheds(path: Path | str) -> gpd.GeoDataFrame:
    """`name` and `geometry`, sorted by the index `watershed`. Rows with one code are joined."""
    return _as_watersheds(read_polygons(Path(path)), path)


def watersheds_from_features(features: list[dict[str, Any]], source: str) -> gpd.GeoDataFrame:
    """As `read_watersheds`, from GeoJSON features in degrees."""
    return _as_watersheds(features_in_degrees(features, source), source)


def _as_watersheds(polygons: gpd.GeoDataFrame, source: Path | str) -> gpd.GeoDataFrame:
    columns: dict[str, pd.Series] = {}
    for label, column in polygons.drop(columns=polygons.geometry.name).items():
        texts = column.map(_as_text)
        if (texts != "").any():
            columns.setdefault(re.sub(r"[^a-z0-9]", "", str(label).lower()), texts)
    names = _names(columns)
    codes = _codes(columns, names, source)
    if codes is None:
        numbers = [str(n + 1).zfill(len(str(len(polygons)))) for n in range(len(polygons))]
        codes = pd.Series(numbers, index=polygons.index)
    watersheds = gpd.GeoDataFrame(
        {"name": (codes if names is None else names.where(names != "", codes)).to_numpy(str)},
        geometry=polygons.geometry.to_numpy(),
        index=pd.Index(codes.to_numpy(str), name="watershed"),
        crs="EPSG:4326",
    )
    if watersheds.index.has_duplicates:
        watersheds = watersheds.dissolve(level="watershed")[["name", "geometry"]]
    if (empty := watersheds.index[~(shapely.area(watersheds.geometry.values) > 0)]).size:
        cause = f"watershed {empty[0]} has no outline, or one with no area"
        raise InputError.in_file(source, cause, "Redraw it or remove it")
    return watersheds.sort_index()


def _as_text(value: object) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else np.format_float_positional(value, trim="-")
    return " ".join(re.sub(r"\x1b\[[\d;]*m|[\x00-\x08]", "", str(value)).split())


def _names(columns: dict[str, pd.Series]) -> pd.Series | None:
    """`name` itself, else the most detailed column that is called something like it."""
    if "name" in columns:
        return columns["name"]
    alike = [c for label, c in columns.items() if re.search("name|^(label|title|basin)$", label)]
    return max(alike, key=pd.Series.nunique, default=None)


def _codes(
    columns: dict[str, pd.Series], names: pd.Series | None, source: Path | str
) -> pd.Series | None:
    """The finest HUC column, else a likely code column, else the names."""
    levels = {
        label: int(match[1] or 0) for label in columns if (match := _HUC_COLUMN.fullmatch(label))
    }
    hucs = [_with_leading_zero(columns[label], level) for label, level in levels.items()]
    candidates = sorted(hucs, key=lambda codes: -codes.str.len().max())
    candidates += [columns[label] for label in _CODE_COLUMNS if label in columns]
    for codes in [*candidates, *([] if names is None else [names])]:
        # Sub-basins that share their parent's HUC are not pieces of one watershed.
        if names is not None and names[names != ""].groupby(codes).nunique().max() > 1:
            continue
        if (blank := codes.index[codes == ""]).size:
            cause = f"feature {blank[0] + 1} has no code, though others have"
            raise InputError.in_file(source, cause, "Give it one")
        return codes
    return None


def _with_leading_zero(codes: pd.Series, level: int) -> pd.Series:
    """A HUC has an even number of digits, and only its first can have been lost."""
    codes = codes.str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
    lost = codes.str.fullmatch(rf"\d{{{level - 1}}}" if level else r"\d(\d\d)*")
    return codes.where(~lost, "0" + codes)
