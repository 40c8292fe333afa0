"""Schematic HUC-4 outlines: the land nearest to each watershed's rough centre."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from outlooks.resources import data_file

SOURCE = "Schematic cells around rough HUC-4 centres, cut to the US Census Bureau's outline"
# A degree of longitude is this much shorter than one of latitude in the middle of the country.
_SQUEEZE = np.array([np.cos(np.radians(39.0)), 1.0])


def schematic_watersheds() -> gpd.GeoDataFrame:
    """`name` and `geometry`, indexed by `watershed`, for `write_boundaries(schematic=True)`."""
    centres = pd.read_csv(data_file("huc4_centres.csv"), comment="#", dtype={"code": str})
    nation = _national_outline()
    cells = shapely.voronoi_polygons(
        shapely.multipoints(centres[["longitude", "latitude"]].to_numpy() * _SQUEEZE),
        extend_to=shapely.transform(nation, lambda points: points * _SQUEEZE),
        ordered=True,
    )
    in_degrees = shapely.transform(shapely.get_parts(cells), lambda points: points / _SQUEEZE)
    return gpd.GeoDataFrame(
        {"name": centres["name"].to_numpy()},
        geometry=shapely.intersection(in_degrees, nation),
        index=pd.Index(centres["code"], name="watershed"),
        crs="EPSG:4326",
    )


def _national_outline() -> shapely.Geometry:
    states = json.loads(data_file("states.geojson").read_text(encoding="utf-8"))["features"]
    return shapely.union_all([shapely.geometry.shape(state["geometry"]) for state in states])
