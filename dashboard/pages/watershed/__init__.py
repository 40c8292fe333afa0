"""One watershed: every lead, every model, its past forecasts and its rivers."""

import math
from typing import Any

import pandas as pd

from dashboard import ui
from dashboard.climate import blocks, choices, words
from dashboard.climate.choices import Issue
from dashboard.figures.climate import departures_figure, leads_figure, past_figure
from dashboard.page import Page
from dashboard.pages.picker import pick_a_watershed
from dashboard.pages.watershed import tables
from dashboard.pages.watershed.rivers import river_card
from dashboard.units import format_chance, format_number, values_in
from dashboard.view import View
from outlooks.climate.periods import parse_lead
from outlooks.climate.variables import variable_named
from outlooks.errors import NotAvailableError


def render(view: View) -> list[Any]:
    if view.watershed is None:
        return pick_a_watershed(view, "Watershed", "to see every lead, model and past forecast")
    issue, _ = tables.choose(view)
    lead = choices.choose_lead(view, issue)
    rows = tables.every_lead(view)
    row = rows[rows["lead"] == lead].iloc[0]
    name = variable_named(issue.variable).label
    facts = blocks.value_facts(issue, row, issue.unit(view, lead))
    period = words.period_label(issue.init, lead)
    return [
        ui.heading(view.watershed_label, f"{name} {blocks.provenance(view, issue, row)}"),
        ui.controls(view, "family", "variable", "lead", "model", "method", "init"),
        *blocks.notices(view, issue, row),
        ui.columns(
            _leads_chart(view, issue, rows),
            ui.card(f"{name}, {period}", *facts, *_typed_chance(view, row)),
            layout="wide-left",
        ),
        _leads_table(view, issue, rows),
        ui.columns(_models_chart(view, issue), _past_chart(view, issue)),
        river_card(view, compact=False),
    ]


def _labelled(issue: Issue, rows: pd.DataFrame) -> pd.DataFrame:
    lengths = [parse_lead(lead).length for lead in rows["lead"]]
    labels = [words.short_period(issue.init, lead) for lead in rows["lead"]]
    return rows.assign(label=labels, length=lengths)


def _axis_title(view: View, issue: Issue, what: str = "") -> str:
    unit = issue.unit(view, issue.leads[0])
    return f"{what or variable_named(issue.variable).label} ({unit.label})"


def _leads_chart(view: View, issue: Issue, rows: pd.DataFrame) -> Any:
    title = "Every lead against its normal range"
    if rows["value"].isna().all():
        why = "This outlook has no full values here. `outlooks backfill` gets what it lacks."
        return ui.card(title, ui.empty(why))
    shown = _labelled(issue, values_in(view.units, rows))
    panels = [panel for _, panel in shown.groupby("length")]
    return ui.chart(
        "leads",
        title,
        leads_figure(panels, y_title=_axis_title(view, issue)),
        csv=tables.LEADS.address(view),
        how_to_read="The blue dot is the forecast, and its whisker holds 8 outcomes in 10. The "
        "grey bar holds 8 past years in 10, and the dash is their average. A forecast tells you "
        "something when its whisker is shifted from the bar, or shorter. Click a lead to pick it.",
        synthetic=issue.model.synthetic,
    )


def _typed_chance(view: View, row: pd.Series) -> list[Any]:
    if not math.isfinite(row["q50"]):
        return []
    table = tables.chance(view)
    if table is None:
        return [ui.controls(view, "above")]
    link = ui.download_link("Download CSV", tables.CHANCE.address(view))
    answer = ui.facts(("Chance of passing it", format_chance(table["chance"].iloc[0])))
    return [ui.controls(view, "above"), answer, link]


def _leads_table(view: View, issue: Issue, rows: pd.DataFrame) -> Any:
    cells = [
        [
            words.lead_option(issue.init, row["lead"]) + " (13 of 14 days)" * row["partial"],
            *blocks.number_cells(row, issue.unit(view, row["lead"])),
            format_number(row["correlation"], 2),
            blocks.status_badge(row["status"]),
        ]
        for _, row in rows.iterrows()
    ]
    low, _, high = variable_named(issue.variable).terciles
    header = [
        "Lead",
        _axis_title(view, issue, "Forecast"),
        "10–90% range",
        "Normal",
        "Departure",
        f"{low} / near / {high.lower()}",
        "Correlation",
        "Skill",
    ]
    listed = ui.table(*blocks.without_empty_columns(header, cells), label="The outlook by lead")
    downloads = {"Download CSV": tables.LEADS.address(view)}
    return ui.card("The outlook by lead", listed, downloads=downloads)


def _models_chart(view: View, issue: Issue) -> Any:
    rows = _labelled(issue, tables.side_by_side(view))
    rows = rows[(rows["length"] == rows["length"].min()) & rows["anomaly"].notna()]
    by_model = rows["model"].nunique() > 1
    title = f"The {'models' if by_model else 'methods'} side by side"
    if rows.empty:
        why = "Departures need a normal. `outlooks backfill` gets the observations for it."
        return ui.card(title, ui.empty(why))
    if by_model:
        names = rows["model"].map(lambda model: words.model_label(model, synthetic=False))
        bold = words.model_label(issue.model.name, synthetic=False)
    else:
        names, bold = rows["method"].map(words.METHODS), words.METHODS[view.chosen["method"]]
    series = {str(name): part for name, part in rows.groupby(names, sort=False)}
    return ui.chart(
        "models",
        title,
        departures_figure(series, bold=bold, y_title=_axis_title(view, issue, "Departure")),
        csv=tables.MODELS.address(view),
        how_to_read="Each line is a forecast’s departure from normal, and the heavy one is the "
        "forecast chosen above. Lines that agree are reassuring, but agreement is not skill.",
        synthetic=issue.model.synthetic,
    )


def _past_chart(view: View, issue: Issue) -> Any:
    title = "Past forecasts against what happened"
    try:
        rows = tables.past(view)
    except NotAvailableError as reason:
        return ui.card(title, ui.empty(str(reason)))
    if rows.empty:
        why = "No past forecast started at this time of year."
        return ui.card(title, ui.empty(why), ui.controls(view, "span"))
    return ui.chart(
        "past",
        title,
        past_figure(rows, y_title=_axis_title(view, issue)),
        ui.controls(view, "span"),
        csv=tables.PAST.address(view),
        how_to_read="The line is what this method would have forecast at this lead, trained "
        "without the year in question. The dots are what happened. About 8 in 10 should fall in "
        "the shaded range.",
        synthetic=issue.model.synthetic,
    )


PAGE = Page(
    "/watershed", "Watershed", render, (tables.LEADS, tables.MODELS, tables.PAST, tables.CHANCE)
)
