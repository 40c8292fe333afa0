"""A briefing as plain content, which PDF, HTML and the page each lay out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from reportlab.graphics.shapes import Drawing

from dashboard.briefing import drawings
from dashboard.briefing.evidence import ClimateEvidence, Evidence, RiverEvidence, gather
from dashboard.briefing.sentences import opening
from dashboard.climate import blocks, words
from dashboard.climate.shading import available_shows, shade
from dashboard.geometry import map_shapes
from dashboard.units import NO_VALUE, UnitSystem, format_chance
from dashboard.view import View
from outlooks.climate.periods import parse_lead
from outlooks.jobs.climate_tables import outlook_table
from outlooks.jobs.reservoir_products.outlook import DISCLAIMER, ReservoirOutlook
from outlooks.jobs.staleness import stale_notice
from outlooks.streamflow.seasons import month_number, month_words
from outlooks.streamflow.tables import exceedance_table

SYNTHETIC = "SYNTHETIC DEMO DATA: the climate models are made up, and say nothing of real weather."
_MOST_NAMED, _MOST_OTHER_SITES = 8, 4
_BRIEFED_LEADS = ("month-1", "month-2", "month-3", "months-1-3", "months-4-6")
_LAKE_MONTHS_AHEAD = (6, 12, 24)


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Picture:
    drawing: Drawing
    description: str


@dataclass(frozen=True)
class Section:
    """Text among `parts` is small print."""

    title: str
    parts: Sequence[Table | Picture | str]


@dataclass(frozen=True)
class Briefing:
    title: str
    subtitle: str
    warning: str
    sentences: tuple[str, str, str]
    pages: Sequence[Sequence[Section]]


def compose(view: View, codes: tuple[str, ...], title: str = "") -> Briefing:
    evidence, units = gather(view.store, codes), view.units
    named = [f"{view.store.watershed_names[code]} ({code})" for code in codes]
    unnamed = f" and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
    members = f". Averaged by area over {', '.join(named[:_MOST_NAMED])}{unnamed}"
    climate = [_map(view, evidence), _leads(evidence, units)] if evidence.climate else []
    water = [_river(evidence.river, units)] if evidence.river else []
    water += [_lakes(view, evidence.lakes)] if evidence.lakes else []
    sources = _sources(view, evidence)
    return Briefing(
        title=title or (named[0] if len(codes) == 1 else f"{len(codes)} watersheds"),
        subtitle=f"Watershed Outlooks briefing, {words.day_label(view.today)}"
        + members * (len(codes) > 1),
        warning=SYNTHETIC if _is_synthetic(evidence) else "",
        sentences=opening(evidence, units, view.today),
        pages=[climate, [*water, sources]] if climate and water else [[*climate, *water, sources]],
    )


def _is_synthetic(evidence: Evidence) -> bool:
    others = (evidence.river and evidence.river.outlook, evidence.lakes)
    return any(
        each.synthetic for each in (*(c.issue.model for c in evidence.climate), *others) if each
    )


def _map(view: View, evidence: Evidence) -> Section:
    climate, shapes = evidence.climate[0], map_shapes(view.store)
    issue, lead = climate.issue, climate.lead
    method = issue.outlook.attrs["default_method"]
    rows = outlook_table(view.store, issue.key, methods=[method], leads=[lead])
    title = f"{words.VARIABLES[issue.variable]}, {words.period_label(issue.init, lead)}"
    if not (shows := available_shows(rows)):
        return Section(title, ["This outlook has no values to map."])
    shading = shade(issue, rows, next(iter(shows)), issue.unit(view, lead))
    dotted = rows.loc[rows["status"] != "usable skill", "watershed"].tolist()
    picture = drawings.map_drawing(shapes, shading, picked=evidence.codes, dotted=dotted)
    caption = "The briefing’s area is outlined. A dot marks little, no or unverified skill."
    caption += " The outlines are schematic, not real boundaries." * shapes.schematic
    return Section(title, [Picture(picture, f"Map of {shading.scale.title}"), caption])


def _leads(evidence: Evidence, units: UnitSystem) -> Section:
    header = ["Period", "Forecast", "10–90% range", "Normal", "Departure", "Low/mid/high", "Skill"]
    parts: list[Table | Picture | str] = []
    for variable, name in words.VARIABLES.items():
        shown = [each for each in evidence.climate if each.issue.variable == variable]
        rows = [
            _lead_row(climate, str(lead), row, units)
            for climate in sorted(shown, key=lambda each: each.issue.model.family)
            for lead, row in climate.by_lead.iterrows()
            if _is_briefed(climate, str(lead))
        ]
        if rows:
            label = units.climate(variable, 1).label
            parts.append(Table([f"{name} ({label})", *header[1:]], rows))
    legend = "Low/mid/high are the chances of each third of past years"
    return Section("The outlook by lead", [*parts, legend + _group_note(evidence)])


def _group_note(evidence: Evidence) -> str:
    return ", averaged over the watersheds." if len(evidence.codes) > 1 else "."


def _is_briefed(climate: ClimateEvidence, lead: str) -> bool:
    """Enough leads to cover the range, and few enough for one page."""
    if parse_lead(lead).daily:
        return parse_lead(lead).first % 14 == 1 or lead == climate.lead
    return lead in (*_BRIEFED_LEADS, climate.lead)


def _lead_row(climate: ClimateEvidence, lead: str, row: pd.Series, units: UnitSystem) -> list[str]:
    init = climate.issue.init
    unit = units.climate(climate.issue.variable, words.period_days(init, lead))
    return [
        words.period_label(init, lead) + " (13 of 14 days)" * bool(row["partial"]),
        *blocks.number_cells(row, unit),
        row["status"].capitalize(),
    ]


def _river(river: RiverEvidence, units: UnitSystem) -> Section:
    outlook, unit = river.outlook, units.volume
    table = exceedance_table(outlook)
    percents = [f"{each:.0f}%" if math.isfinite(each) else NO_VALUE for each in table.iloc[:, -1]]
    series = {"forecast": "Forecast", "equal": "Equal traces", "history": "History"}
    rows = [
        [f"{label} ({unit.label})", *map(unit.number, table[name])]
        for name, label in series.items()
        if name in table
    ]
    rows.insert(1, ["Forecast, percent of normal", *percents])
    parts: list[Table | Picture | str] = [
        Picture(drawings.density_drawing(outlook, unit), "How likely each volume is"),
        Table(["Chance of exceedance", *(f"{each}%" for each in table["exceedance"])], rows),
        " ".join([f"{outlook.status.capitalize()}.", *outlook.notes]),
    ]
    if others := [
        [
            f"{site.name}, {site.period}",
            site.issue,
            *map(unit.number, (site.q10, site.q50, site.q90)),
            site.status.capitalize(),
        ]
        for site in river.other_sites.head(_MOST_OTHER_SITES).itertuples()
    ]:
        header = [f"Other points ({unit.label})", "Issue", "90%", "50%", "10%", "Skill"]
        parts.append(Table(header, others))
    return Section(f"Streamflow: {river.name}, {outlook.period}", parts)


def _lakes(view: View, lakes: ReservoirOutlook) -> Section:
    unit, rows = view.units.elevation, []
    for lake, quantiles in lakes.elevations.groupby("lake", sort=False):
        for ahead in (each for each in _LAKE_MONTHS_AHEAD if each <= len(quantiles)):
            row: Any = quantiles.iloc[ahead - 1]
            name = f"Lake {str(lake).capitalize()}, end of {month_words(month_number(row.month))}"
            levels = (lakes.start_ft[str(lake)], row.q10, row.q50, row.q90)
            rows.append([name, *map(unit.number, levels)])
    header = [f"Elevation ({unit.label})", "At issue", "90% exceedance", "Median", "10% exceedance"]
    critical = lakes.critical_levels
    chances = [
        f"{str(row.lake).capitalize()} below {unit.text(row.level)} ({row.meaning}) "
        f"{format_chance(row.chance_below)}"
        for row in critical[critical["year"] == critical["year"].min()].itertuples()
    ]
    in_year = f"Chances in water year {critical['year'].min()}: {'; '.join(chances)}."
    small_print = " ".join([DISCLAIMER, *lakes.cautions])
    return Section("Lake Powell and Lake Mead", [Table(header, rows), in_year, small_print])


def _sources(view: View, evidence: Evidence) -> Section:
    lines = []
    for climate in evidence.climate:
        issue = climate.issue
        source = words.source_label(issue.outlook.attrs["observed_source"])
        normal = f" Normal: {source}, {issue.outlook.attrs['normal_period']}." * bool(source)
        origin = blocks.provenance(view, issue, climate.by_lead.iloc[0])
        lines.append(f"{words.VARIABLES[issue.variable]} {origin}{normal}")
    notices = (climate.issue.outlook.attrs["notice"] for climate in evidence.climate)
    lines += dict.fromkeys(filter(None, notices))
    if river := evidence.river:
        outlook = river.outlook
        normal = f" Normal: {outlook.normal_period}." * bool(outlook.normal_period)
        lines.append(f"Streamflow by {outlook.label}; {_issued(view, outlook.issue)}{normal}")
    if lakes := evidence.lakes:
        rules = f"{lakes.rules.title}, {lakes.method_label.lower()}"
        lines.append(f"Reservoirs under the {rules}; {_issued(view, lakes.issue)}")
    lines.append("Built on public data. This is not an official forecast of any agency.")
    return Section("Sources and dates", lines)


def _issued(view: View, issue: str) -> str:
    stale = " (out of date)" * bool(stale_notice("streamflow", issue, today=view.today))
    return f"issued {month_words(month_number(issue))}{stale}."
