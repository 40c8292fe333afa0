"""The briefing's sections on rivers and reservoirs."""

from datetime import date
from typing import Any

from dashboard.briefing import drawings
from dashboard.briefing.parts import Part, Picture, Section, Table
from dashboard.briefing.rivers import RiverEvidence, is_beyond_record
from dashboard.units import Unit, format_chance, format_number, format_percent
from dashboard.view import View
from outlooks.products.reservoirs.outlook import DISCLAIMER, ReservoirOutlook
from outlooks.products.staleness import stale_notice
from outlooks.streamflow.outlook import Outlook
from outlooks.streamflow.seasons import month_number, month_words
from outlooks.streamflow.tables import PERCENTILES, exceedance_table

MOST_OTHER_POINTS = 4
_LAKE_MONTHS_AHEAD = (6, 12, 24)
_EXCEEDANCE = ["Chance of exceedance", *(f"{100 - level}%" for level in PERCENTILES)]


def river_sections(view: View, river: RiverEvidence) -> list[Section]:
    sections = [_outlook(view, river.point.name, river.outlook)]
    return [*sections, _other_points(view, river.others)] if river.others else sections


def issued(issue: str, today: date) -> str:
    stale = " (out of date)" * bool(stale_notice("streamflow", issue, today=today))
    return f"issued {month_words(month_number(issue))}{stale}"


def _outlook(view: View, name: str, outlook: Outlook) -> Section:
    unit, table = view.units.volume, exceedance_table(outlook)
    series = {"forecast": "Forecast", "history": "History"}
    rows = [
        [f"{label} ({unit.label})", *map(unit.number, table[column])]
        for column, label in series.items()
        if column in table
    ]
    if table["percent_of_normal"].notna().any():
        rows.insert(
            1, ["Forecast, percent of normal", *map(format_percent, table["percent_of_normal"])]
        )
    skill = outlook.skill
    small_print = [
        _basis(view, outlook.issue, outlook.normal, outlook.normal_period, outlook.so_far),
        _record(skill.status, skill.crpss, skill.coverage, skill.years) if skill else "Unverified.",
        *outlook.notes,
    ]
    parts: list[Part] = [
        Picture(drawings.density_drawing(outlook, unit), "How likely each volume is"),
        Table(_EXCEEDANCE, rows),
        " ".join(small_print),
    ]
    return Section(f"Streamflow: {name}, {outlook.period}", parts)


def _basis(view: View, issue: str, normal: float, normal_period: str, so_far: float) -> str:
    unit, when = view.units.volume, issued(issue, view.today)
    observed = f", with {unit.text(so_far)} already observed" * bool(so_far)
    usual = f" Normal is {unit.text(normal)}, the mean of {normal_period}." * bool(normal_period)
    return f"{when[0].upper()}{when[1:]}{observed}.{usual}"


def _record(status: str, crpss: float, coverage: float, years: float) -> str:
    if status == "unverified":
        return "Unverified: too few years can be checked."
    scored = f"{status.capitalize()} (CRPSS {format_number(crpss, 2)})"
    if status == "no skill":  # the range that was checked is not the one shown
        return f"{scored} in {years:.0f} past years."
    return f"{scored}: {coverage:.0%} of {years:.0f} past years fell inside the 90% to 10% range."


def _other_points(view: View, points: list[Any]) -> Section:
    unit, shown = view.units.volume, points[:MOST_OTHER_POINTS]
    rows = [
        [
            f"{point.name}, {point.period}",
            _short_month(point.issue),
            *map(unit.number, (point.q10, point.q50, point.q90)),
            format_percent(point.percent_of_normal),
            point.status.capitalize() + "*" * is_beyond_record(point),
        ]
        for point in shown
    ]
    header = [f"Exceedance ({unit.label})", "Issued", "90%", "50%", "10%"]
    notes = []
    if any(map(is_beyond_record, shown)):
        notes.append("* Conditions lie outside the record, so trust it less than usual.")
    if (more := len(points) - MOST_OTHER_POINTS) > 0:
        notes.append(f"The Streamflow page has {more} more in this area.")
    table = Table([*header, "Of normal", "Skill"], rows)
    return Section("Other forecast points", [table, " ".join(notes)] if notes else [table])


def lake_section(view: View, lakes: ReservoirOutlook) -> Section:
    unit = view.units.elevation
    traces = f"The chances rest on {lakes.effective_traces} traces, which may miss rare years."
    small_print = " ".join([traces, DISCLAIMER, *lakes.cautions])
    title = f"Lake Powell and Lake Mead, {issued(lakes.issue, view.today)}"
    return Section(title, [_elevations(lakes, unit), _critical_levels(lakes, unit), small_print])


def _elevations(lakes: ReservoirOutlook, unit: Unit) -> Table:
    rows = []
    for lake, quantiles in lakes.elevations.groupby("lake", sort=False):
        for ahead in (each for each in _LAKE_MONTHS_AHEAD if each <= len(quantiles)):
            row: Any = quantiles.iloc[ahead - 1]
            name = f"Lake {str(lake).capitalize()}, end of {month_words(month_number(row.month))}"
            levels = (lakes.start_ft[str(lake)], row.q10, row.q50, row.q90)
            rows.append([name, *map(unit.number, levels)])
    header = [f"Elevation ({unit.label})", "At issue", "90% exceedance", "Median", "10% exceedance"]
    return Table(header, rows)


def _critical_levels(lakes: ReservoirOutlook, unit: Unit) -> Table:
    """For three water years, since the first may be all but over."""
    table = lakes.critical_levels
    table = table[table["year"] < table["year"].min() + 3]
    spans = table.drop_duplicates("year")[["first_month", "last_month"]].to_numpy()
    header = ["–".join(dict.fromkeys(map(_short_month, span))) for span in spans]
    rows = []
    for _, years in table.groupby(["lake", "level"], sort=False):
        lake, level, meaning = years.iloc[0][["lake", "level", "meaning"]]
        name = f"{lake.capitalize()} {unit.text(level)} ({meaning})"
        rows.append([name, *map(format_chance, years["chance_below"])])
    return Table(["Chance of ending a month below", *header], rows)


def _short_month(month: str) -> str:
    return f"{date.fromisoformat(f'{month}-01'):%b %Y}"
