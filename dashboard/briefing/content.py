"""Compose a briefing: its heading, its climate sections and its sources."""

from collections.abc import Sequence

import pandas as pd

from dashboard.briefing import drawings
from dashboard.briefing.evidence import ClimateEvidence, Evidence, gather, resolve_codes
from dashboard.briefing.parts import Briefing, Part, Picture, Section, Table
from dashboard.briefing.sentences import opening
from dashboard.briefing.water_sections import (
    MOST_OTHER_POINTS,
    issued,
    lake_section,
    river_sections,
)
from dashboard.climate import blocks, words
from dashboard.climate.shading import available_shows, shade
from dashboard.geometry import map_shapes
from dashboard.units import UnitSystem
from dashboard.view import View
from outlooks.climate.periods import parse_lead
from outlooks.climate.variables import VARIABLES, variable_named
from outlooks.listing import listed
from outlooks.products.climate.tables import outlook_table

# What the first digits of a hydrologic unit code stand for.
REGION_DIGITS = {2: "Region", 4: "Subregion", 6: "Basin"}
_BRIEFED_LEADS = ("month-1", "month-2", "month-3", "months-1-3", "months-4-6")
_TRACES = {
    "provider": "a forecast centre’s ESP traces",
    "esp": "our own ESP traces",
    "model": "our water-balance model",
    "record": "past years’ flows as traces",
}


def compose(view: View, watersheds: Sequence[str], title: str = "") -> Briefing:
    """`watersheds` are as `resolve_codes` takes them."""
    codes = resolve_codes(view.store, watersheds)
    evidence = gather(view.store, codes)
    named = [f"{view.store.watershed_names[code]} ({code})" for code in codes]
    members = f". Climate is averaged by area over {listed(named)}."
    climate = [_map(view, evidence), _leads(evidence, view.units)] if evidence.climate else []
    water = river_sections(view, evidence.river) if evidence.river else []
    water += [lake_section(view, evidence.lakes)] if evidence.lakes else []
    sources = _sources(view, evidence)
    subtitle = f"Watershed Outlooks briefing, {words.day_label(view.today)}"
    if len(codes) > 1:
        subtitle += members
    elif title:
        subtitle += f". For {named[0]}."
    return Briefing(
        title=title or (named[0] if len(codes) == 1 else _group_title(watersheds, len(codes))),
        subtitle=subtitle,
        warning=_warning(evidence),
        sentences=opening(evidence, view.units, view.today),
        pages=[climate, [*water, sources]] if climate and water else [[*climate, *water, sources]],
    )


def _group_title(watersheds: Sequence[str], count: int) -> str:
    given = ",".join(watersheds)
    kind = REGION_DIGITS.get(len(given)) if given.isdigit() else None
    return f"{kind} {given}: {count} watersheds" if kind else f"{count} watersheds"


def _warning(evidence: Evidence) -> str:
    river = evidence.river
    points = [river.point, *river.others[:MOST_OTHER_POINTS]] if river else []
    flags = {
        "climate": any(each.issue.model.synthetic for each in evidence.climate),
        "streamflow": any(each.synthetic for each in points),
        "reservoir": evidence.lakes is not None and evidence.lakes.synthetic,
    }
    which = " and ".join(name for name, synthetic in flags.items() if synthetic)
    warning = f"SYNTHETIC DEMO DATA: the {which} numbers are made up. Do not plan on them."
    return warning if which else ""


def _map(view: View, evidence: Evidence) -> Section:
    climate, shapes = evidence.climate[0], map_shapes(view.store)
    issue, lead = climate.issue, climate.lead
    method = issue.outlook.attrs["default_method"]
    rows = outlook_table(view.store, issue.key, methods=[method], leads=[lead])
    title = f"{variable_named(issue.variable).label}, {words.period_label(issue.init, lead)}"
    if not (shows := available_shows(rows)):
        return Section(title, ["This outlook has no values to map."])
    shading = shade(issue, rows, next(iter(shows)), issue.unit(view, lead))
    dotted = rows.loc[rows["status"] != "usable skill", "watershed"].tolist()
    picture = drawings.map_drawing(shapes, shading, picked=evidence.codes, dotted=dotted)
    caption = "The briefing’s area is outlined. A dot marks little, no or unverified skill."
    caption += " The outlines are schematic, not real boundaries." * shapes.schematic
    return Section(title, [Picture(picture, f"Map of {shading.scale.title}"), caption])


def _leads(evidence: Evidence, units: UnitSystem) -> Section:
    tables = []
    for variable, name in words.VARIABLES.items():
        shown = [each for each in evidence.climate if each.issue.variable == variable]
        rows = [
            _lead_row(climate, str(lead), row, units)
            for climate in sorted(shown, key=lambda each: each.issue.model.family)
            for lead, row in climate.by_lead.iterrows()
            if _is_briefed(climate, str(lead))
        ]
        if rows:
            first = f"{name} ({units.climate(variable, 1).label})"
            numbers = [
                "Forecast",
                "10–90% range",
                "Normal",
                "Departure",
                variable_named(variable).short_terciles,
            ]
            tables.append(Table(*blocks.without_empty_columns([first, *numbers, "Skill"], rows)))
    parts: list[Part] = [*tables]
    if any(each.short_terciles in table.header for table in tables for each in VARIABLES.values()):
        averaged = ", averaged over the watersheds" * (len(evidence.codes) > 1)
        parts.append(f"The three chances are of each third of past years{averaged}: 33% is usual.")
    return Section("The outlook by lead", parts)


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


def _sources(view: View, evidence: Evidence) -> Section:
    variables: dict[str, list[str]] = {}
    for climate in evidence.climate:
        issue = climate.issue
        source = words.source_label(issue.outlook.attrs["observed_source"])
        normal = f" Normal: {source}, {issue.outlook.attrs['normal_period']}." * bool(source)
        origin = blocks.provenance(view, issue, climate.row) + normal
        variables.setdefault(origin, []).append(variable_named(issue.variable).label)
    lines = [f"{' and '.join(names).capitalize()} {origin}" for origin, names in variables.items()]
    notices = (climate.issue.outlook.attrs["notice"] for climate in evidence.climate)
    lines += dict.fromkeys(filter(None, notices))
    if river := evidence.river:
        when = issued(river.outlook.issue, view.today)
        lines.append(f"Streamflow from {_TRACES[river.point.kind]}, {when}.")
    if lakes := evidence.lakes:
        rules = f"{lakes.rules.title}, {lakes.method_label.lower()}"
        lines.append(f"Reservoirs under the {rules}, {issued(lakes.issue, view.today)}.")
    lines.append("Built on public data. This is not an official forecast of any agency.")
    return Section("Sources and dates", lines)
