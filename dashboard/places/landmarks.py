"""What a map shows around the reader's area, so that they can tell where they are."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import shapely

from dashboard.geometry import map_shapes
from dashboard.places import coordinates, gazetteer
from dashboard.provider import Snapshot
from dashboard.view import View

_TOWNS_INSIDE, _TOWNS_AROUND = 8, 10


def surroundings(view: View, *, close: bool, gauges: Iterable[str] = ()) -> dict[str, Any]:
    """The parts of a map's figure that place the reader. `gauges` are sites to draw at any zoom.

    A mark is [kind, x, y, label]. The browser labels as many as fit, in this order.
    """
    every = gazetteer.gauges(view.store)
    figure: dict[str, Any] = {"gauges": _spots(every[every["site"].isin(list(gauges))])}
    if not view.area:
        return figure
    box, marks = view.store.remember(around, view.area)
    searched = _searched_place(view)
    marks = [*searched, *(each for each in marks if all(each[1:3] != own[1:3] for own in searched))]
    return figure | {"area": view.area, "box": box, "close": close, "marks": marks}


def around(store: Snapshot, area: tuple[str, ...]) -> tuple[list[int], list[list[Any]]]:
    """The area's box, as west, top, east and bottom, and its marks. Their y runs south."""
    shapes = map_shapes(store)
    west, south, east, north = shapely.total_bounds(shapes.outlines[list(area)].to_numpy())
    top, bottom = shapes.size[1] - north, shapes.size[1] - south
    margin = max(east - west, north - south) / 2

    def in_sight(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        x, y = table["x"].to_numpy(), table["y"].to_numpy()
        seen = table[
            (x > west - margin) & (x < east + margin) & (y > top - margin) & (y < bottom + margin)
        ]
        inside = np.array([code.startswith(area) for code in seen["watershed"].tolist()], bool)
        return seen[inside], seen[~inside]

    own_gauges, other_gauges = in_sight(gazetteer.gauges(store))
    own_towns, other_towns = in_sight(gazetteer.towns(store))
    marks = [
        *_marks("gauge", own_gauges[:1]),
        *_marks("town", _spread(own_towns, _TOWNS_INSIDE, margin / 3)),
        *_neighbours(store, area, shapely.box(west, south, east, north).buffer(margin / 2)),
        *_marks("town", _spread(other_towns, _TOWNS_AROUND, margin / 1.5)),
        *(["gauge", *spot, ""] for spot in _spots(pd.concat([own_gauges[1:], other_gauges]))),
    ]
    return [round(edge) for edge in (west, top, east, bottom)], marks


def _neighbours(store: Snapshot, area: tuple[str, ...], sight: shapely.Polygon) -> list[list[Any]]:
    """Each is named in the part of it that is in sight, if that is more than a corner."""
    shapes = map_shapes(store)
    others = shapes.outlines.drop(list(area))
    others = others[shapely.intersects(others.to_numpy(), sight)]
    parts = shapely.intersection(shapely.make_valid(others.to_numpy()), sight)
    large = shapely.area(parts) > sight.area / 60
    x, y = shapely.get_coordinates(shapely.point_on_surface(parts[large])).T
    names = [store.watershed_names[code] for code in others.index[large]]
    return _marks("neighbour", pd.DataFrame({"x": x, "y": shapes.size[1] - y, "name": names}))


def _spread(towns: pd.DataFrame, most: int, apart: float) -> pd.DataFrame:
    """The largest, leaving out their suburbs."""
    spots, kept = towns[["x", "y"]].to_numpy(), list[int]()
    free = np.ones(len(spots), bool)
    while free.any() and len(kept) < most:
        kept.append(int(free.argmax()))
        free &= np.hypot(*(spots - spots[kept[-1]]).T) > apart
    return towns.iloc[kept]


def _searched_place(view: View) -> list[list[Any]]:
    if site := view.query.get("site"):
        gauges = gazetteer.gauges(view.store)
        return _marks("place", gauges[gauges["site"] == site])
    if not (place := view.query.get("place")):
        return []
    for latitude, longitude in coordinates.readings(place)[:1]:
        x, y = map_shapes(view.store).place([longitude], [latitude])
        name = coordinates.label(latitude, longitude)
        return _marks("place", pd.DataFrame({"x": x, "y": y, "name": name}))
    towns = gazetteer.towns(view.store)
    named = towns[towns["label"] == place]
    return _marks("place", named[named["watershed"].isin(view.area)][:1])


def _marks(kind: str, table: pd.DataFrame) -> list[list[Any]]:
    rows = zip(*(table[name].tolist() for name in ("x", "y", "name")), strict=True)
    return [[kind, round(x), round(y), name] for x, y, name in rows if np.isfinite(x + y)]


def _spots(table: pd.DataFrame) -> list[list[int]]:
    return [[x, y] for _, x, y, _ in _marks("", table)]
