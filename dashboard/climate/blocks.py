"""Blocks that the Outlook and Watershed pages both show."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any, Literal

import pandas as pd

from dashboard import ui
from dashboard.climate import words
from dashboard.climate.choices import Issue, models
from dashboard.units import NO_VALUE, Unit, format_chance, format_number
from dashboard.view import View
from outlooks.climate.variables import variable_named
from outlooks.products.climate.notices import OWN_NORMAL
from outlooks.products.climate.tables import from_own_normal

_TONES: dict[str, Literal["good", "caution", "plain"]] = {
    "usable skill": "good",
    "low skill": "caution",
    "no skill": "caution",
    "unverified": "plain",
}
_MEANINGS = {
    "usable skill": "Past forecasts of this kind have been a useful guide here.",
    "low skill": "Past forecasts of this kind have been only a weak guide here.",
    "no skill": "Past forecasts of this kind did no better than the normal here.",
    "unverified": "There are too few past forecasts to say how far to trust this one.",
}
_WELL_COVERED = 0.9


def provenance(view: View, issue: Issue, row: pd.Series) -> str:
    """The source, the method and the age, as the end of a sentence."""
    family, members = issue.model.family, int(row["members"])
    count = f" of {members} {'runs' if family == 'cfsv2' else 'models'}" if members > 1 else ""
    issued = words.init_label(family, issue.init)
    age = words.age(date.fromisoformat(issue.init), view.today)
    return (
        f"from {issue.model.label}{', the average' * bool(count)}{count}, "
        f"{words.METHOD_PHRASES[row['method']]}; started {issued} ({age})."
    )


def notices(view: View, issue: Issue, row: pd.Series) -> list[Any]:
    sentences = [issue.outlook.attrs["notice"]]
    if row["method"] == "raw" != issue.outlook.attrs["default_method"]:
        sentences.append(OWN_NORMAL)
    if row["partial"]:
        sentences.append("This period has only 13 of its 14 days.")
    alike = (issue.model.family, issue.model.synthetic)
    newest = max(m.newest_init for m in models(view.store) if (m.family, m.synthetic) == alike)
    if issue.init != newest:
        sentences.append(
            f"This is a past issue: the newest is {words.init_label(alike[0], newest)}."
        )
    text = " ".join(filter(None, sentences))
    return [
        ui.synthetic_notice("The climate numbers") if issue.model.synthetic else None,
        ui.notice(text, tone="caution") if text else None,
    ]


def status_badge(status: str) -> Any:
    return ui.badge(status.capitalize(), _TONES[status])


def number_cells(row: pd.Series, unit: Unit) -> list[str]:
    """For a table: the forecast, its range, the normal, the departure and the tercile chances."""
    spread = f"{unit.number(row['q10'])} to {unit.number(row['q90'])}"
    chances = " / ".join(format_chance(row[name]) for name in ("p_below", "p_near", "p_above"))
    return [
        unit.number(row["value"]),
        spread if math.isfinite(row["q10"]) else NO_VALUE,
        unit.number(row["normal"]),
        unit.for_differences.number(row["anomaly"], signed=True),
        chances if math.isfinite(row["p_near"]) else NO_VALUE,
    ]


def without_empty_columns(
    header: Sequence[str], rows: Sequence[Sequence[Any]]
) -> tuple[Sequence[str], list[Sequence[Any]]]:
    """A raw outlook has no range and no chances, and a column of dashes says nothing."""
    columns = zip(header, *rows, strict=True)
    filled = [each for each in columns if any(cell != NO_VALUE for cell in each[1:])]
    kept_header, *kept_rows = zip(*filled, strict=True)
    return kept_header, list(kept_rows)


def value_facts(issue: Issue, row: pd.Series, unit: Unit) -> list[Any]:
    """One watershed, lead and method: the forecast beside its normal and its skill."""
    attributes = issue.outlook.attrs
    source = words.source_label(attributes["observed_source"])
    has_range = math.isfinite(row["q10"])
    spread = f"10–90%: {unit.number(row['q10'])} to {unit.number(row['q90'])}" if has_range else ""
    normal_remark = f"{source}, {attributes['normal_period']}" if source else "no observations yet"
    shown = ui.facts(
        ("Forecast", unit.text(row["value"]), spread),
        ("Normal", unit.text(row["normal"]), normal_remark),
        (
            "Departure",
            unit.for_differences.text(row["anomaly"], signed=True),
            _departure_remark(row),
        ),
        ("Skill", row["status"].capitalize(), _skill_remark(row)),
    )
    share = row["observed_coverage"]
    thin = f" Observations cover {share:.0%} of this watershed." if share < _WELL_COVERED else ""
    return [shown, _terciles(row), ui.remark(_meaning(row) + thin * bool(source))]


def _meaning(row: pd.Series) -> str:
    if math.isnan(row["value"]) and math.isnan(row["anomaly"]):
        return "This method has no forecast here." + " Raw may have one." * (row["method"] != "raw")
    falls_back = row["status"] == "no skill" and row["method"] == "best"
    trend = variable_named(row["variable"]).trend
    warming = f", allowing for the {trend}" if trend else ""
    return _MEANINGS[row["status"]] + f" So this outlook is climatology{warming}." * falls_back


def _departure_remark(row: pd.Series) -> str:
    if from_own_normal(row):
        return "from the model’s own normal"
    return f"{row['percent_of_normal']:.0f}% of normal" if row["percent_of_normal"] >= 0 else ""


def _skill_remark(row: pd.Series) -> str:
    scores = {"correlation": row["correlation"], "CRPSS": row["crpss"]}
    return ", ".join(
        f"{name}\u00a0{format_number(score, 2)}"
        for name, score in scores.items()
        if not pd.isna(score)
    )


def _terciles(row: pd.Series) -> Any:
    chances = row[["p_below", "p_near", "p_above"]]
    if chances.isna().any():
        return None
    names = variable_named(row["variable"]).terciles
    return ui.shares(
        [
            (f"{name} {format_chance(each)}", each)
            for name, each in zip(names, chances, strict=True)
        ],
        palette=row["variable"],
    )
