"""The towns and gauges, each with its watershed, and the `key` that names it in an address."""

import functools

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from dashboard.provider import Snapshot
from dashboard.wording import river_name
from outlooks.resources import data_file
from outlooks.store.streamflow import SUMMARY, best_first, read_summary

# In degrees. Outlines are simplified, so a town on the coast may lie just off its watershed.
_OFFSHORE = 0.1


def towns(store: Snapshot) -> pd.DataFrame:
    """Most populous first. `watershed` is "" for one that lies in none."""
    return store.remember(_towns)


def gauges(store: Snapshot) -> pd.DataFrame:
    """Every forecast point, best first."""
    return store.remember(_gauges)


def watersheds_at(store: Snapshot, longitudes: ArrayLike, latitudes: ArrayLike) -> np.ndarray:
    """The code at each point, or "". Of watersheds that overlap, the smallest."""
    outlines = store.watersheds.geometry
    outlines = outlines.iloc[np.argsort(-shapely.area(np.asarray(outlines)))]
    polygons, names = np.asarray(outlines), outlines.index.to_numpy(object)
    points = shapely.points(longitudes, latitudes)
    codes = np.full(len(points), "", dtype=object)
    polygon, point = shapely.STRtree(points).query(polygons, predicate="intersects")
    codes[point] = names[polygon]
    outside = np.flatnonzero(codes == "")
    near = shapely.STRtree(polygons).query_nearest(points[outside], _OFFSHORE, all_matches=False)
    codes[outside[near[0]]] = names[near[1]]
    return codes


@functools.cache
def _shipped_towns() -> pd.DataFrame:
    table = pd.read_csv(data_file("towns.csv.gz"), keep_default_na=False)
    return table.assign(key=table["name"] + ", " + table["state"])


def _towns(store: Snapshot) -> pd.DataFrame:
    table = _shipped_towns()
    codes = watersheds_at(store, table["longitude"], table["latitude"])
    return table.assign(watershed=codes)


def _gauges(store: Snapshot) -> pd.DataFrame:
    columns = ["site", "name", "watershed", "latitude", "longitude"]
    table = best_first(read_summary(store)) if store.has(SUMMARY) else pd.DataFrame(columns=columns)
    names = [
        river_name(name) or site for name, site in zip(table["name"], table["site"], strict=True)
    ]
    return table[columns].assign(name=names, key=table["site"])
