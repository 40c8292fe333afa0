"""One watershed's climate outlook. Tables come in the reader's units."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from dashboard.figures import style
from dashboard.figures.style import Figure, Trace, figure, numbers, plain_text

_NORMAL_RANGE = "#dfe6ea"


def leads_figure(panels: list[pd.DataFrame], *, y_title: str) -> Figure:
    """The forecast over its normal range, by `label`. Periods of unlike length get a panel each."""
    total = sum(len(panel) for panel in panels)
    traces: list[Trace] = []
    layout: dict[str, Any] = {"barmode": "overlay"}
    left = 0.0
    for number, panel in enumerate(panels, start=1):
        suffix = "" if number == 1 else str(number)
        right = left + len(panel) / total
        domain = [left + 0.06 * (number > 1), min(right, 1)]
        layout[f"xaxis{suffix}"] = {"domain": domain, "anchor": f"y{suffix}", "type": "category"}
        layout[f"yaxis{suffix}"] = {"anchor": f"x{suffix}"}
        placed = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "showlegend": number == 1}
        traces += [each | placed | {"legendgroup": each["name"]} for each in _lead_traces(panel)]
        left = right
    return figure(traces, layout, y_title=y_title, click_sets="lead")


def _lead_traces(rows: pd.DataFrame) -> list[Trace]:
    common = {"x": rows["label"].tolist(), "customdata": rows["lead"].tolist()}
    traces = []
    if rows["normal_q10"].notna().any():
        span = {
            "base": numbers(rows["normal_q10"]),
            "y": numbers(rows.normal_q90 - rows.normal_q10),
        }
        look = {"marker": {"color": _NORMAL_RANGE}, "width": 0.6, "hoverinfo": "none"}
        traces.append(common | span | look | {"type": "bar", "name": "Past years, 10–90%"})
    points = common | {"type": "scatter", "mode": "markers"}
    if rows["normal"].notna().any():
        dash = {"symbol": "line-ew", "size": 14, "line": {"color": style.MUTED, "width": 2}}
        traces.append(points | {"name": "Normal", "y": numbers(rows["normal"], 2), "marker": dash})
    forecast = points | {"name": "Forecast", "y": numbers(rows["value"], 2)}
    forecast["marker"] = {"color": style.BLUE, "size": 10}
    if rows["q10"].notna().any():
        forecast |= {"name": "Forecast, 10–90%", "error_y": _range_bars(rows)}
    return [*traces, forecast]


def _range_bars(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "array": numbers(rows["q90"] - rows["value"], 2),
        "arrayminus": numbers(rows["value"] - rows["q10"], 2),
        "color": style.BLUE,
        "thickness": 1.5,
        "width": 3,
    }


def departures_figure(series: Mapping[str, pd.DataFrame], *, bold: str, y_title: str) -> Figure:
    """`anomaly` by `label`, a line for each series."""
    colours = iter(style.SERIES * len(series))
    traces = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": plain_text(name),
            "x": rows["label"].tolist(),
            "y": numbers(rows["anomaly"], 2),
            "line": {"color": style.INK, "width": 3}
            if name == bold
            else {"color": next(colours), "width": 1.5},
            "marker": {"symbol": position % 8},
        }
        for position, (name, rows) in enumerate(series.items())
    ]
    layout = {
        "xaxis": {"type": "category"},
        "yaxis": {"zerolinecolor": style.GREY, "rangemode": "tozero"},
        "hovermode": "x unified",
        "showlegend": True,
    }
    return figure(traces, layout, y_title=y_title)


def past_figure(rows: pd.DataFrame, *, y_title: str) -> Figure:
    """Past forecasts and what was then observed, by the start of their period."""
    dates = rows["valid_start"].tolist()
    line = {"type": "scatter", "x": dates}
    shade = style.translucent(style.BLUE, 0.16)
    has_range = rows["q10"].notna().any()
    traces = [
        *(style.band(dates, rows["q10"], rows["q90"], "10–90%", shade) if has_range else []),
        line
        | {"name": "Normal", "y": numbers(rows["normal"], 2), "mode": "lines"}
        | {"line": {"color": style.GREY, "width": 1, "dash": "dot"}},
        line
        | {"name": "Forecast", "y": numbers(rows["value"], 2), "mode": "lines"}
        | {"line": {"color": style.BLUE}},
        line
        | {"name": "Observed", "y": numbers(rows["observed"], 2), "mode": "markers"}
        | {"marker": {"color": style.INK, "size": 7}},
    ]
    layout = {"hovermode": "x unified", "legend": {"traceorder": "normal"}}
    return figure(traces, layout, y_title=y_title)
