"""The map's outlines, served once as cacheable files so that a change of view sends only values."""

import functools
import hashlib
import json
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from flask import Blueprint, Response

from dashboard.figures.style import plain_text
from dashboard.provider import Provider, Snapshot
from outlooks.errors import NotAvailableError
from outlooks.resources import data_file

# Finer detail than this share of the map's width is under a pixel.
_DETAIL = 1 / 2500
_A_YEAR = "public, max-age=31536000, immutable"


@dataclass(frozen=True)
class MapShapes:
    address: str
    geojson: bytes
    outlines: gpd.GeoSeries
    centres: pd.DataFrame
    bounds: tuple[float, float, float, float]
    schematic: bool


def map_shapes(store: Snapshot) -> MapShapes:
    return store.remember(_prepare)


@functools.cache
def state_lines() -> list[list[list[float]]]:
    """Each state's rings, as lists of [longitude, latitude]."""
    states = shapely.get_parts(shapely.from_geojson(data_file("states.geojson").read_bytes()))
    rings = shapely.get_rings(shapely.get_parts(states))
    return [shapely.get_coordinates(ring).round(2).tolist() for ring in rings]


def blueprint(provider: Provider) -> Blueprint:
    routes = Blueprint("geometry", __name__, url_prefix="/geometry")

    @routes.get("/<digest>/watersheds.json")
    def watersheds(digest: str) -> Response:
        try:
            shapes = map_shapes(provider.current())
        except NotAvailableError as error:
            return Response(str(error), 404, mimetype="text/plain")
        lasting = _A_YEAR if f"/{digest}/" in shapes.address else "no-cache"
        return Response(
            shapes.geojson, mimetype="application/json", headers={"Cache-Control": lasting}
        )

    @routes.get("/base/world_110m.json")
    def base() -> Response:
        headers = {"Cache-Control": "public, max-age=86400"}
        return Response(_base_topology(), mimetype="application/json", headers=headers)

    return routes


@functools.cache
def _base_topology() -> str:
    """State lines are filed as rivers, the one line layer that Plotly draws over a choropleth."""
    arcs = state_lines()
    lines = {"type": "MultiLineString", "arcs": [[index] for index in range(len(arcs))]}
    objects = {"rivers": {"type": "GeometryCollection", "geometries": [lines]}}
    return json.dumps({"type": "Topology", "arcs": arcs, "objects": objects}, separators=(",", ":"))


def _prepare(store: Snapshot) -> MapShapes:
    watersheds = store.watersheds
    west, south, east, north = watersheds.total_bounds
    tolerance = max(east - west, north - south) * _DETAIL
    decimals = int(np.ceil(-np.log10(tolerance))) + 1
    simple = shapely.simplify(watersheds.geometry.values, tolerance)
    rounded = shapely.set_precision(shapely.make_valid(simple, method="structure"), 10.0**-decimals)
    # Plotly fills the whole globe except the watershed unless its outer ring runs clockwise.
    outlines = shapely.orient_polygons(
        np.where(shapely.is_empty(rounded), simple, rounded), exterior_cw=True
    )
    features = [
        {
            "type": "Feature",
            "id": code,
            "properties": {"label": plain_text(f"{name} ({code})")},
            "geometry": json.loads(shapely.to_geojson(outline)),
        }
        for code, name, outline in zip(watersheds.index, watersheds["name"], outlines, strict=True)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    geojson = json.dumps(collection, separators=(",", ":")).encode()
    inside = shapely.get_coordinates(shapely.point_on_surface(watersheds.geometry.values))
    return MapShapes(
        address=f"/geometry/{hashlib.sha256(geojson).hexdigest()[:12]}/watersheds.json",
        geojson=geojson,
        outlines=gpd.GeoSeries(outlines, index=watersheds.index),
        centres=pd.DataFrame(inside.round(decimals), watersheds.index, ["longitude", "latitude"]),
        bounds=(float(west), float(south), float(east), float(north)),
        schematic=watersheds.attrs["schematic"],
    )
