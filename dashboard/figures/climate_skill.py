"""Diagrams of a watershed's past climate forecasts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dashboard.figures import style
from dashboard.figures.style import Figure, Trace, figure, numbers

_GUIDE = {"color": style.GREY, "width": 1, "dash": "dash"}


def scatter_figure(rows: pd.DataFrame, *, unit: str) -> Figure:
    both = rows[["anomaly", "observed_anomaly"]].to_numpy(float)
    low, high = float(np.nanmin(both)), float(np.nanmax(both))
    points = {
        "type": "scatter",
        "mode": "markers",
        "x": numbers(rows["anomaly"], 2),
        "y": numbers(rows["observed_anomaly"], 2),
        "text": rows["init"].tolist(),
        "marker": {"color": style.translucent(style.BLUE, 0.55), "size": 6},
        "hovertemplate": "Started %{text}<br>forecast %{x}, observed %{y}<extra></extra>",
    }
    layout = {"shapes": [_line(low, low, high, high)], "showlegend": False}
    return figure(
        [points],
        layout,
        x_title=f"Forecast departure ({unit})",
        y_title=f"Observed departure ({unit})",
    )


def reliability_figure(curves: Mapping[str, pd.DataFrame]) -> Figure:
    traces = [
        {
            "type": "scatter",
            "name": name,
            "mode": "lines+markers",
            "x": numbers(rows["forecast_probability"]),
            "y": numbers(rows["observed_frequency"]),
            "text": rows["cases"].tolist(),
            "error_y": _interval(rows, "observed_frequency", colour),
            "line": {"color": colour},
            "hovertemplate": "Said %{x}, happened %{y} (%{text} cases)<extra></extra>",
        }
        for (name, rows), colour in zip(curves.items(), (style.ORANGE, style.BLUE), strict=False)
    ]
    axis = {"range": [-0.02, 1.02], "tickformat": ".0%"}
    layout = {"xaxis": axis, "yaxis": axis, "shapes": [_line(0, 0, 1, 1)]}
    return figure(traces, layout, x_title="Forecast chance", y_title="How often it happened")


def rank_figure(rows: pd.DataFrame) -> Figure:
    bars = {
        "type": "bar",
        "x": numbers((rows["rank_from"] + rows["rank_to"]) / 2),
        "y": numbers(rows["share"]),
        "error_y": _interval(rows, "share", style.MUTED),
        "marker": {"color": style.translucent(style.BLUE, 0.6)},
        "hovertemplate": "%{y} of cases<extra></extra>",
    }
    even, percent = 1 / len(rows), {"tickformat": ".0%"}
    layout = {"xaxis": percent, "yaxis": percent, "shapes": [_line(0, even, 1, even)]}
    return figure(
        [bars],
        layout | {"bargap": 0.08},
        x_title="Where the observation fell in the forecast",
        y_title="Share of cases",
    )


def lines_figure(series: Mapping[str, pd.DataFrame], *, y_title: str) -> Figure:
    """`value` by `label`, with `lower` and `upper` where the rows have them."""
    traces: list[Trace] = [
        {
            "type": "scatter",
            "name": name,
            "mode": "lines+markers",
            "x": rows["label"].tolist(),
            "y": numbers(rows["value"]),
            "line": {"color": colour},
            "marker": {"symbol": position},
            **({"error_y": _interval(rows, "value", colour)} if "lower" in rows else {}),
        }
        for position, ((name, rows), colour) in enumerate(
            zip(series.items(), style.SERIES, strict=False)
        )
    ]
    layout = {
        "xaxis": {"type": "category"},
        "yaxis": {"zerolinecolor": style.GREY, "rangemode": "tozero"},
        "scattermode": "group",
        "scattergap": 0.7,
        "showlegend": True,
    }
    return figure(traces, layout, y_title=y_title)


def loadings_figure(grid: pd.DataFrame, lines: list[list[list[float]]]) -> Figure:
    """`grid` has latitudes as its index and longitudes, 0 to 360, as its columns."""
    cells = {
        "type": "heatmap",
        "x": numbers(grid.columns),
        "y": numbers(grid.index),
        "z": numbers(grid, 2),
        "zmin": -1,
        "zmax": 1,
        "colorscale": style.colour_scale(style.BLUE_TO_RED),
        "colorbar": {"title": {"text": "Correlation"}, "thickness": 11, "outlinewidth": 0},
        "hoverongaps": False,
        "hovertemplate": "%{y}°N, %{x}°E: %{z}<extra></extra>",
    }
    path = np.concatenate([[*ring[::4], ring[0], [np.nan, np.nan]] for ring in lines])
    states = {
        "type": "scatter",
        "mode": "lines",
        "x": numbers(path[:, 0] % 360, 1),
        "y": numbers(path[:, 1], 1),
        "line": {"color": style.INK, "width": 0.5},
        "hoverinfo": "skip",
    }
    layout = {
        "xaxis": {"constrain": "domain", "showgrid": False},
        "yaxis": {"scaleanchor": "x", "constrain": "domain", "showgrid": False},
        "plot_bgcolor": style.GRID,
        "showlegend": False,
    }
    return figure([cells, states], layout, x_title="Degrees east", y_title="Degrees north")


def _interval(rows: pd.DataFrame, centre: str, colour: str) -> dict[str, Any]:
    return {
        "array": numbers(rows["upper"] - rows[centre]),
        "arrayminus": numbers(rows[centre] - rows["lower"]),
        "color": colour,
        "thickness": 1,
        "width": 0,
    }


def _line(x0: float, y0: float, x1: float, y1: float) -> dict[str, Any]:
    return {"type": "line", "x0": x0, "y0": y0, "x1": x1, "y1": y1, "line": _GUIDE}
