"""The statistical forecast through a season, and its record in past years."""

import pandas as pd

from dashboard.figures.style import BLUE, GREEN, GREY, INK, ORANGE, Figure, Trace, figure, numbers
from dashboard.units import Unit

LABELS = {"statistical": "Statistical", "esp": "ESP", "combined": "Combined"}
_VOLUME_AXIS = {"rangemode": "tozero", "tickformat": ",~r"}
_STYLES = {
    "statistical": (GREEN, "circle"),
    "esp": (BLUE, "square"),
    "combined": (ORANGE, "diamond"),
}


def season_figure(forecasts: pd.DataFrame, unit: Unit) -> Figure:
    """The issues of one season, with each kind of forecast side by side."""
    issues = sorted(set(forecasts["issue"]))
    kinds = [kind for kind in LABELS if (forecasts["forecast"] == kind).any()]
    traces = []
    for place, kind in enumerate(kinds):
        rows = forecasts[forecasts["forecast"] == kind]
        x = [issues.index(issue) + 0.2 * (place - (len(kinds) - 1) / 2) for issue in rows["issue"]]
        traces.append(_ranges(x, rows, unit, LABELS[kind], *_STYLES[kind]))
    ends, latest = [-0.5, len(issues) - 0.5], forecasts.iloc[-1]
    for name, colour, dash in (("normal", GREY, "dash"), ("observed", INK, "solid")):
        if pd.notna(latest[name]):
            level = {"x": ends, "y": numbers([unit.convert(latest[name])] * 2, 1), "mode": "lines"}
            line = {"color": colour, "dash": dash, "width": 1.5}
            traces.append({"type": "scatter", "name": name.title(), "line": line, **level})
    months = [f"{pd.Timestamp(issue):%b}" for issue in issues]
    axis = {"tickvals": list(range(len(issues))), "ticktext": months, "range": ends}
    layout = {
        "xaxis": axis | {"showgrid": False, "zeroline": False},
        "yaxis": _VOLUME_AXIS,
    }
    return figure(traces, layout, x_title="Issued on the 1st of", y_title=f"Volume ({unit.label})")


def hindcast_figure(hindcasts: pd.DataFrame, unit: Unit) -> Figure:
    years = [int(year) for year in hindcasts["year"]]
    observed = {
        "type": "scatter",
        "mode": "markers",
        "name": "Observed",
        "x": years,
        "y": numbers(unit.convert(hindcasts["observed"]), 1),
        "marker": {"color": INK, "symbol": "x", "size": 7},
    }
    forecast = _ranges(years, hindcasts, unit, "Forecast", GREEN, "circle")
    layout = {"yaxis": _VOLUME_AXIS}
    return figure([forecast, observed], layout, y_title=f"Volume ({unit.label})")


def _ranges(
    x: list[float] | list[int], rows: pd.DataFrame, unit: Unit, name: str, colour: str, symbol: str
) -> Trace:
    low, median, high = (unit.convert(rows[column]) for column in ("q10", "q50", "q90"))
    bars = {"array": numbers(high - median, 1), "arrayminus": numbers(median - low, 1)}
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": x,
        "y": numbers(median, 1),
        "error_y": bars | {"type": "data", "symmetric": False, "width": 0, "color": colour},
        "marker": {"color": colour, "symbol": symbol, "size": 8},
        "text": [
            f"{unit.number(a)} to {unit.text(b)}"
            for a, b in zip(rows["q10"], rows["q90"], strict=True)
        ],
        "hovertemplate": "%{y:,} (%{text})",
    }
