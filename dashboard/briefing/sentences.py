"""The three opening sentences. Each word follows from a number, and none outruns the skill."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd

from dashboard.briefing.evidence import ClimateEvidence, Evidence
from dashboard.briefing.rivers import RiverEvidence, is_beyond_record
from dashboard.climate import words
from dashboard.climate.shading import LEAST_LEAN
from dashboard.units import Unit, UnitSystem, format_chance
from outlooks.climate.variables import variable_named
from outlooks.products.climate.tables import from_own_normal
from outlooks.products.staleness import stale_notice
from outlooks.streamflow.seasons import month_number, month_words

# Words that lead in, such as a period or a date, and what is said after them.
Clause = tuple[str, str]

_TRUST = {
    "usable skill": "has usable skill",
    "low skill": "has only low skill",
    "no skill": "has shown no skill",
    "unverified": "is unverified",
}


def opening(evidence: Evidence, units: UnitSystem, today: date) -> tuple[str, str, str]:
    """What is likely, how sure that is, and what changed."""
    family = evidence.climate[0].issue.model.family if evidence.climate else None
    headline = [each for each in evidence.climate if each.issue.model.family == family]
    river, group = evidence.river, len(evidence.codes) > 1
    likely = [(_setting(each, today), _climate_likely(each, units, group)) for each in headline]
    # Beside a river's range, the climate's would crowd the sentence. The table has them.
    sure = [("", _climate_sure(each, units, group, with_range=not river)) for each in headline]
    changed = [_climate_changed(each, units) for each in headline]
    if river:
        likely.append(("", _river_likely(river, units.volume, today)))
        sure.append(("", _river_sure(river.point, units.volume)))
        changed.append(_river_changed(river, units.volume))
    none = ("", "there is no earlier issue that can be compared with this one")
    return _sentence(likely), _sentence(sure), _sentence([*filter(None, changed)] or [none])


def _sentence(clauses: Sequence[Clause]) -> str:
    """A lead-in that clauses share is said once."""
    text, said = "", ""
    for lead_in, clause in clauses:
        text += f", and {clause}" if lead_in and lead_in == said else f"; {lead_in}{clause}"
        said = lead_in
    text = text.removeprefix("; ")
    return f"{text[0].upper()}{text[1:]}."


def _setting(climate: ClimateEvidence, today: date) -> str:
    issue, period = climate.issue, words.period_label(climate.issue.init, climate.lead)
    if issue.model.synthetic:
        return f"in the synthetic demo, {period} "
    if stale_notice(issue.model.family, issue.init, today=today):
        return f"in an outlook that is out of date, {period} "
    return f"{period} "


def _climate_likely(climate: ClimateEvidence, units: UnitSystem, group: bool) -> str:
    variable, row, noun = variable_named(climate.issue.variable), climate.row, _noun(climate)
    if row["status"] == "no skill":
        past = f"past years and their {variable.trend}" if variable.trend else "past years"
        return f"{noun} is best planned on {past}"
    below, near, above = (row[name] for name in ("p_below", "p_near", "p_above"))
    if row["status"] == "unverified" or math.isnan(near):
        return f"{noun} {_model_says(row, _unit(climate, units))}"
    chance = max(below, above)
    if chance < LEAST_LEAN or near >= chance:
        return f"{noun} leans neither way"
    side = variable.terciles[2 if above > below else 0].lower()
    verb = "is likely to be" if chance > 0.5 and row["status"] == "usable skill" else "leans"
    third = variable.outer_thirds[int(above > below)]
    odds = f"{format_chance(chance)} chance of the {third} third"
    return f"{noun} {verb} {side} than normal ({odds} of years{', on average' * group})"


def _model_says(row: pd.Series, unit: Unit) -> str:
    source = "the raw model output" if row["method"] == "raw" else "the model"
    normal = f"normal in {source}"
    if row["method"] == "raw" and from_own_normal(row):
        normal = "the raw model’s own normal"
    if math.isfinite(row["percent_of_normal"]):
        return f"is {row['percent_of_normal']:.0f}% of {normal}"
    if math.isfinite(row["anomaly"]):
        side = "above" if row["anomaly"] >= 0 else "below"
        return f"is {unit.for_differences.text(abs(row['anomaly']))} {side} {normal}"
    if math.isfinite(row["value"]):
        return f"is {unit.text(row['value'])} by {source}, with no normal to compare it with"
    return "has no forecast here"


def _climate_sure(
    climate: ClimateEvidence, units: UnitSystem, group: bool, *, with_range: bool
) -> str:
    row, unit, status = climate.row, _unit(climate, units), climate.row["status"]
    synthetic = "synthetic " * climate.issue.model.synthetic
    clause = f"the {synthetic}{_noun(climate)} outlook {_TRUST[status]}"
    if status == "unverified":
        is_raw = row["method"] == "raw" and math.isfinite(row["anomaly"])
        may_be_bias = is_raw and not from_own_normal(row)
        return clause + ", and its departure from normal may be model bias" * may_be_bias
    if group:
        return f"{clause} over most of the area"
    if with_range and math.isfinite(row["q10"]):
        return clause + _odds(status, _span(row["q10"], row["q90"], unit))
    return clause


def _climate_changed(climate: ClimateEvidence, units: UnitSystem) -> Clause | None:
    row, earlier = climate.row, climate.earlier
    if earlier is None:
        return None
    # Departures, since the normal itself moves when the period is a day later.
    change = row["anomaly"] - earlier["anomaly"]
    if math.isnan(change) and row["valid_start"] == earlier["valid_start"]:
        change = row["value"] - earlier["value"]
    if math.isnan(change):
        return None
    since = words.init_label(climate.issue.model.family, earlier["init"])
    moved = _moved(change, _unit(climate, units).for_differences)
    return f"since the {since} issue, ", f"the {_noun(climate)} outlook {moved}"


def _river_likely(river: RiverEvidence, unit: Unit, today: date) -> str:
    point, percent = river.point, river.point.percent_of_normal
    clause = f"for {point.name}, the median {point.period} volume is {unit.text(point.q50)}"
    clause += f" ({percent:.0f}% of normal)" * math.isfinite(percent)
    clause += " going by past years" * (point.method == "climatology")
    if stale_notice("streamflow", point.issue, today=today):
        clause += f", in an out-of-date issue of {month_words(month_number(point.issue))}"
    return clause


def _river_sure(point: Any, unit: Unit) -> str:
    clause = f"the {'synthetic ' * point.synthetic}streamflow outlook {_TRUST[point.status]}"
    span = _span(point.q10, point.q90, unit)
    # Past skill does not vouch for a year unlike all of them.
    caution = ", but conditions lie outside the record, so be less sure than usual"
    caution *= is_beyond_record(point)
    if point.status == "unverified":
        return f"{clause}, so its range of {span} may be too narrow{caution}"
    return f"{clause} (range {span}){caution}" if caution else clause + _odds(point.status, span)


def _river_changed(river: RiverEvidence, unit: Unit) -> Clause | None:
    if math.isnan(change := river.point.q50 - river.point.previous_q50):
        return None
    since = month_words(month_number(river.point.issue) - 1)
    return f"since the {since} issue, ", f"the median volume {_moved(change, unit)}"


def _odds(status: str, span: str) -> str:
    source = "and past years give" if status == "no skill" else "with"
    return f", {source} 8 chances in 10 of {span}"


def _span(low: float, high: float, unit: Unit) -> str:
    return f"{unit.number(low)} to {unit.text(high)}"


def _moved(change: float, unit: Unit) -> str:
    if not any(digit in unit.number(abs(change)) for digit in "123456789"):
        return "has not changed"
    return f"has {'risen' if change > 0 else 'fallen'} by {unit.text(abs(change))}"


def _unit(climate: ClimateEvidence, units: UnitSystem) -> Unit:
    issue = climate.issue
    return units.climate(issue.variable, words.period_days(issue.init, climate.lead))


def _noun(climate: ClimateEvidence) -> str:
    return variable_named(climate.issue.variable).label.lower()
