"""Watersheds coloured by a value."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dashboard.figures.style import INK, MUTED, Figure, Trace, colour_scale, figure, numbers
from dashboard.geometry import MapShapes

NO_DATA_COLOUR = "#c9d0d4"
_DOTS_SHRINK_FROM = 600


@dataclass(frozen=True)
class Scale:
    title: str
    colours: Sequence[str]
    low: float
    high: float
    ticks: Mapping[float, str] | None = None


def round_up(value: float) -> float:
    """To a number that reads well at the end of a legend."""
    power = 10 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 1.5, 2, 3, 4, 6, 8, 10) if step * power >= value)


def reach(values: ArrayLike, *, at_least: float) -> float:
    """How far a scale must go to hold nine in ten of `values`."""
    sizes = np.abs(np.asarray(values, dtype=float))
    sizes = sizes[np.isfinite(sizes)]
    return round_up(max(float(np.percentile(sizes, 90)) if sizes.size else 0, at_least))


def watershed_map(
    shapes: MapShapes,
    values: pd.Series,
    scale: Scale,
    *,
    hover: Sequence[str],
    dotted: ArrayLike | None = None,
    dot_meaning: str = "",
    picked: str | None = None,
) -> Figure:
    """`values` is indexed by watershed; `hover` and `dotted` follow its order."""
    known = np.isfinite(values.to_numpy(float))
    codes, texts = values.index.to_numpy(str), np.asarray(hover, dtype=object)
    coloured = _polygons(shapes, codes[known]) | {
        "name": "values",
        "z": numbers(values.to_numpy()[known]),
        "text": texts[known].tolist(),
        "zmin": scale.low,
        "zmax": scale.high,
        "colorscale": colour_scale(scale.colours),
        "colorbar": _colour_bar(scale),
    }
    unknown = shapes.centres.index.difference(codes[known]).to_numpy(str)
    blank = _flat(shapes, unknown, NO_DATA_COLOUR) | {"name": "No value", "text": "No value"}
    blank["showlegend"] = bool(len(unknown))
    outline = _flat(shapes, np.array([picked] if picked else []), "rgba(0,0,0,0)")
    outline |= {"marker": {"line": {"color": INK, "width": 2.5}}, "hoverinfo": "skip"}
    del outline["hovertemplate"]
    marked = codes[known & np.asarray(dotted)] if dotted is not None else codes[:0]
    traces = [coloured, blank, outline, _dots(shapes, marked, dot_meaning)]
    return figure(traces, _layout(shapes), shape="map", click_sets="watershed")


def picker_map(shapes: MapShapes) -> Figure:
    """A plain map to pick a watershed from."""
    plain = _flat(shapes, shapes.centres.index.to_numpy(str), "#d5e6f0") | {"text": "Click to pick"}
    return figure([plain], _layout(shapes), shape="map", click_sets="watershed")


def _polygons(shapes: MapShapes, codes: np.ndarray) -> Trace:
    return {
        "type": "choropleth",
        "geojson": shapes.address,
        "locations": codes.tolist(),
        "marker": {"line": {"color": "rgba(60,75,85,0.3)", "width": 0.5}},
        "hovertemplate": "<b>%{properties.label}</b><br>%{text}<extra></extra>",
    }


def _flat(shapes: MapShapes, codes: np.ndarray, colour: str) -> Trace:
    return _polygons(shapes, codes) | {
        "z": [0] * len(codes),
        "colorscale": [[0, colour], [1, colour]],
        "showscale": False,
    }


def _dots(shapes: MapShapes, codes: np.ndarray, meaning: str) -> Trace:
    centres = shapes.centres.loc[codes]
    size = 4 if len(shapes.centres) < _DOTS_SHRINK_FROM else 2
    return {
        "type": "scattergeo",
        "name": meaning,
        "lon": numbers(centres["longitude"]),
        "lat": numbers(centres["latitude"]),
        "mode": "markers",
        "marker": {"size": size, "color": INK, "line": {"width": 0}, "opacity": 0.75},
        "hoverinfo": "skip",
        "showlegend": bool(len(codes)),
    }


def _colour_bar(scale: Scale) -> dict[str, Any]:
    bar = {
        "title": {"text": scale.title, "side": "top", "font": {"size": 12}},
        "orientation": "h",
        "thickness": 11,
        "len": 0.8,
        "y": 0,
        "yanchor": "top",
        "ypad": 0,
        "outlinewidth": 0,
        "tickangle": 0,
        "tickfont": {"size": 11},
    }
    if scale.ticks:
        bar |= {"tickvals": list(scale.ticks), "ticktext": list(scale.ticks.values())}
    return bar


def _layout(shapes: MapShapes) -> dict[str, Any]:
    west, south, east, north = shapes.bounds
    height = north - south
    margin = height / 60
    geo = {
        "projection": {
            "type": "conic equal area",
            "parallels": [south + height / 6, north - height / 6],
            "scale": 0.97,  # The northern corners curve up past the box that Plotly fits.
            "rotation": {"lon": (west + east) / 2},
        },
        "fitbounds": False,
        "lonaxis": {"range": [west - margin, east + margin]},
        "lataxis": {"range": [south - margin, north + margin]},
        "visible": False,
        "showrivers": True,  # the state lines: see dashboard.geometry
        "rivercolor": "rgba(28,43,51,0.4)",
        "riverwidth": 0.7,
    }
    legend = {"x": 0, "y": 0.02, "orientation": "v", "bgcolor": "rgba(0,0,0,0)"}
    legend |= {"font": {"size": 11, "color": MUTED}, "itemclick": False, "itemdoubleclick": False}
    layout: dict[str, Any] = {
        "geo": geo,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 56},
        "legend": legend,
        "showlegend": True,
        "uirevision": shapes.address,
    }
    if shapes.schematic:
        place = {"xref": "paper", "yref": "paper", "x": 1, "y": 0.02, "xanchor": "right"}
        words = {"text": "Schematic outlines", "font": {"size": 11, "color": MUTED}}
        layout["annotations"] = [place | words | {"showarrow": False}]
    return layout
