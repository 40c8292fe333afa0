"""The first screen: one outlook on the national map."""

from functools import partial
from typing import Any

import pandas as pd
from dash import html

from dashboard import ui
from dashboard.climate import blocks, choices, words
from dashboard.climate.choices import Issue
from dashboard.climate.shading import SHOWS, available_shows, shade
from dashboard.figures.maps import watershed_map
from dashboard.geometry import map_shapes
from dashboard.page import Download, Page
from dashboard.pages.watershed.rivers import river_card
from dashboard.units import Unit, format_chance, values_in
from dashboard.view import View
from outlooks.climate.variables import variable_named
from outlooks.errors import NotAvailableError
from outlooks.products.climate.tables import outlook_table

_HOW_TO_READ = (
    "Each shape is a watershed, coloured by its average forecast for the period. White is normal; "
    "green is wetter and brown drier; red is warmer and blue cooler. A tercile is a third of past "
    "years, so with no forecast each has a 33% chance. A dot marks a watershed where past "
    "forecasts had little or no skill, or where skill is unverified: give its colour little weight."
)
_MOST_LISTED = 4
_SHORT = {"anomaly": "Departure", "percent": "% of normal", "tercile": "Tercile"}


def render(view: View) -> list[Any]:
    issue, rows = _choose(view)
    first = rows.iloc[0]
    shows = available_shows(rows)
    if not shows:
        raise NotAvailableError("This method has no values at this lead. Choose another method.")
    show = view.select("show", "Show", {name: _SHORT.get(name, shows[name]) for name in shows})
    unit = issue.unit(view, first["lead"])
    shading = shade(issue, rows, show, unit)
    unverified = (rows["status"] == "unverified").all()
    figure = watershed_map(
        map_shapes(view.store),
        shading.values,
        shading.scale,
        hover=_hover(rows, unit),
        dotted=(rows["status"] != "usable skill").to_numpy(),
        dot_meaning="Skill unverified" if unverified else "Little, no or unverified skill",
        picked=view.watershed,
    )
    period, count = words.period_label(issue.init, first["lead"]), shading.values.notna().sum()
    return [
        ui.heading(
            f"{variable_named(issue.variable).label} outlook for {period}",
            f"{SHOWS[show]} in {count:,} watersheds, {blocks.provenance(view, issue, first)}",
        ),
        ui.controls(view, "family", "variable", "lead", "model", "show", "method", "init"),
        *blocks.notices(view, issue, first),
        ui.columns(
            ui.map_chart(
                "outlook",
                f"{SHOWS[show]}, {period}",
                figure,
                csv=MAP_TABLE.address(view),
                how_to_read=_HOW_TO_READ,
                synthetic=issue.model.synthetic,
            ),
            ui.stack(*_side(view, issue, rows, unit)),
            layout="wide-left",
        ),
    ]


def _choose(view: View) -> tuple[Issue, pd.DataFrame]:
    issue = choices.choose_issue(view)
    lead, method = choices.choose_lead(view, issue), choices.choose_method(view, issue.outlook)
    return issue, outlook_table(view.store, issue.key, methods=[method], leads=[lead])


def _hover(rows: pd.DataFrame, unit: Unit) -> list[str]:
    difference = unit.for_differences
    low, _, high = variable_named(rows["variable"].iloc[0]).terciles
    columns = ("value", "normal", "anomaly", "p_below", "p_above", "status")
    return [
        f"Forecast {unit.text(value)}, normal {unit.text(normal)}\n"
        f"Departure {difference.text(anomaly, signed=True)}\n"
        + f"{low} {format_chance(below)}, {high.lower()} {format_chance(above)}\n" * (above >= 0)
        + status.capitalize()
        for value, normal, anomaly, below, above, status in zip(
            *(rows[name].tolist() for name in columns), strict=True
        )
    ]


def _side(view: View, issue: Issue, rows: pd.DataFrame, unit: Unit) -> list[Any]:
    if view.watershed is None:
        return [_invitation(view, issue, rows, unit)]
    row = rows[rows["watershed"] == view.watershed].iloc[0]
    same = {name: view.chosen[name] for name in ("family", "model", "variable", "lead", "method")}
    links = [
        html.A("Every lead", href=view.link("/watershed", init=view.query.get("init"), **same)),
        html.A("Past skill", href=view.link("/skill", **same)),
        html.A("Briefing", href=view.link("/briefing")),
    ]
    facts = blocks.value_facts(issue, row, unit)
    return [
        ui.card(view.watershed_label, *facts, html.Div(links, className="links")),
        river_card(view, compact=True),
    ]


def _invitation(view: View, issue: Issue, rows: pd.DataFrame, unit: Unit) -> Any:
    """The extremes of the map as links, which also serve a visitor with no mouse."""
    low, _, high = variable_named(issue.variable).terciles
    if view.chosen["show"] == "value":
        ranked = rows.dropna(subset="value").sort_values("value")
        column, shown = "Forecast", ranked["value"].map(unit.text)
        extremes = {f"{high[:-1]}st": ranked[::-1], f"{low[:-1]}st": ranked}
    else:
        ranked = rows.dropna(subset="anomaly").sort_values("anomaly")
        column = "Departure"
        shown = ranked["anomaly"].map(partial(unit.for_differences.text, signed=True))
        extremes = {
            f"{high} than normal": ranked[ranked["anomaly"] > 0][::-1],
            f"{low} than normal": ranked[ranked["anomaly"] < 0],
        }
    lists = [
        ui.table(
            [title, column],
            [
                [html.A(row.name, href=view.link_here("/", watershed=row.watershed)), shown[row[0]]]
                for row in part.head(_MOST_LISTED).itertuples()
            ],
            label=title,
        )
        for title, part in extremes.items()
        if len(part)
    ]
    prompt = "Click the map, or search above, for a watershed’s outlook, skill and streamflow."
    return ui.card("Pick your watershed", ui.remark(prompt), *lists)


def _map_table(view: View) -> pd.DataFrame:
    return values_in(view.units, _choose(view)[1])


MAP_TABLE = Download(
    "outlook",
    "One climate outlook at one lead, for every watershed",
    choices.ISSUE_PARAMETERS | choices.LEAD | choices.METHOD,
    _map_table,
)
PAGE = Page("/", "Outlook", render, (MAP_TABLE,))
