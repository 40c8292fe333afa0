"""Both variables at every lead, as tables that also print."""

import math
from typing import Any

import pandas as pd
from dash import html

from dashboard import ui
from dashboard.climate import blocks, choices, timeline, words
from dashboard.climate.timeline import Stretch
from dashboard.page import Download
from dashboard.story.evidence import Row, Weather, gather
from dashboard.units import values_in
from dashboard.view import View
from outlooks.climate.variables import variable_named
from outlooks.errors import NotAvailableError

_SOURCE = ("model", "init", "method")


def leads_card(view: View, weather: Weather) -> Any:
    variable = variable_named(weather.variable)
    low, _, high = variable.terciles
    unit = view.units.climate(weather.variable, 1).label
    has_chances = any(math.isfinite(row["p_near"]) for row in weather.rows.values())
    chances = [f"{low} / {high.lower()}"] * has_chances
    rows: list[list[Any]] = []
    for stretch in weather.stretches:
        rows.append([f"{timeline.SPANS[stretch.span]}, from {blocks.origin(view, stretch.issue)}"])
        shown = (weather.rows[lead] for lead in stretch.leads if lead in weather.rows)
        rows += [_cells(view, stretch, row, has_chances=has_chances) for row in shown]
    header = ["Period", f"Forecast ({unit})", "Normal", *chances, "Skill"]
    source = {name: view.query.get(name) for name in _SOURCE}
    return ui.card(
        variable.label,
        ui.table(header, rows, label=f"{variable.label} at every lead"),
        downloads={"Download CSV": AREA_LEADS.address(view, "csv", **source)},
    )


def _cells(view: View, stretch: Stretch, row: Row, *, has_chances: bool) -> list[Any]:
    lead, issue = row["lead"], stretch.issue
    unit, period = issue.unit(view, lead), words.short_period(issue.init, lead)
    if stretch.span != "weeks":
        period += f" {words.period(issue.init, lead)[1].year}"
    period += " (13 days)" * bool(row["partial"])
    closer = view.link_here(
        "/watershed", variable=issue.variable, lead=lead, family=None, above=None
    )
    shares = [row[name] for name in ("p_below", "p_near", "p_above")]
    return [
        html.A(period, href=f"{closer}#detail"),
        unit.number(row["value"]),
        unit.number(row["normal"]),
        *[ui.small_thirds(shares, palette=issue.variable)] * has_chances,
        ui.skill_mark(row["status"]),
    ]


def _table(view: View) -> pd.DataFrame:
    view.need_watershed()
    story = gather(view, view.area)
    if not story.weather:
        raise NotAvailableError("There is no climate outlook yet.")
    table = pd.DataFrame([row for each in story.weather for row in each.rows.values()])
    for name in _SOURCE:
        # One that fits nothing is left unread, and so is refused.
        if view.query.get(name) in set(table[name]):
            view.text(name)
    return values_in(view.units, table)


AREA_LEADS = Download(
    "outlook-area",
    "Both variables at every lead, for one watershed or averaged over several",
    choices.WATERSHED
    | {"also": "More watersheds' codes, with commas between them"}
    | {name: (choices.ISSUE_PARAMETERS | choices.METHOD)[name] for name in _SOURCE},
    _table,
)
