"""How things stand in a watershed: a table for pages, and its download."""

from typing import Any

import numpy as np
import pandas as pd
from dash import html

from dashboard import ui
from dashboard.climate import choices, words
from dashboard.page import Download
from dashboard.units import NO_VALUE, Unit, UnitSystem, format_chance, format_percent
from dashboard.view import View
from outlooks.dates import day_label, month_label
from outlooks.errors import NotAvailableError
from outlooks.products.conditions import conditions_table

TITLE = "How things stand"
_MILLIMETRES = Unit("mm", "mm", decimals=1)


def block(view: View, code: str) -> list[Any]:
    """The water year's chance and a table of every figure, to go in a card."""
    try:
        rows = _rows(view, code)
    except NotAvailableError as reason:
        return [ui.empty(str(reason))]
    records = [row for _, row in rows.iterrows()]
    ranked = [row for row in records if row["indicator"] != "water-year"]
    header = ("Measure", "Period", "Observed", "Against normal", "Percentile", "Class")
    return [
        *(html.P(water_year_sentence(row, view.units)) for row in records[len(ranked) :]),
        ui.table(header, [_cells(row, view.units) for row in ranked], label=TITLE),
        ui.remark(
            ui.badge("Synthetic", "synthetic") if rows["synthetic"].any() else None,
            " A percentile ranks a figure among the same dates of earlier years. The classes use "
            "the U.S. Drought Monitor’s percentiles, but are not its map. ",
            ui.download_link("Download CSV", CONDITIONS.address(view, watershed=code)),
        ),
    ]


def water_year_sentence(row: pd.Series, units: UnitSystem) -> str:
    model, _, issue = row["outlook"].rpartition(", ")
    basis = "past years alone"
    if model:
        basis = f"{words.model_label(model, synthetic=row['synthetic'])} ({month_label(issue)})"
    chance = (
        f"The chance that water year {row['end'][:4]} ends with normal precipitation or more is "
        f"{format_chance(row['chance'])}, going by {basis}."
    )
    if row["as_of"] < row["start"]:
        return chance
    fallen, percent = _unit(units, row["units"]).text(row["value"]), row["percent_of_normal"]
    share = f", {format_percent(percent)} of normal for the date" * bool(np.isfinite(percent))
    return f"From October 1 to {day_label(row['as_of'])}, {fallen} fell{share}. {chance}"


def _rows(view: View, code: str | None) -> pd.DataFrame:
    rows = view.store.remember(conditions_table)
    if code is not None and (rows := rows[rows["watershed"] == code]).empty:
        raise NotAvailableError("There are no observations of this watershed.")
    return rows


def _cells(row: pd.Series, units: UnitSystem) -> list[str]:
    unit, is_station = _unit(units, row["units"]), row["indicator"] in ("snow", "flow")
    departure = format_percent(row["percent_of_normal"])
    if row["units"] == "degC":
        departure = unit.for_differences.text(row["anomaly"], signed=True)
    percentile = row["percentile"]
    return [
        row["label"] + f": {row['source']}" * is_station,
        _period(row["start"], row["end"]),
        unit.text(row["value"]),
        departure,
        f"{np.clip(percentile, 1, 99):.0f}" if np.isfinite(percentile) else NO_VALUE,
        (row["category_label"] or NO_VALUE) + f" ({row['category']})" * ("D" in row["category"]),
    ]


def _period(start: str, end: str) -> str:
    if start == end:
        return day_label(end)
    return "–".join(dict.fromkeys(month_label(day) for day in (start, end)))


def _unit(units: UnitSystem, code: str) -> Unit:
    return {"mm": units.depth or _MILLIMETRES, "degC": units.temperature, "kaf": units.volume}[code]


def _table(view: View) -> pd.DataFrame:
    rows = _rows(view, view.watershed)
    units = [_unit(view.units, code) for code in rows["units"]]
    scale, offset = np.array([(unit.scale, unit.offset) for unit in units]).T
    return rows.assign(
        value=rows["value"] * scale + offset,
        normal=rows["normal"] * scale + offset,
        anomaly=rows["anomaly"] * scale,
        units=[unit.code for unit in units],
    )


CONDITIONS = Download(
    "conditions",
    "How things stand: recent weather, snow and flow. Every watershed, or one",
    choices.WATERSHED,
    _table,
)
