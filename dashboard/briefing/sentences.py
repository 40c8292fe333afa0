"""The three opening sentences. Each word follows from a number, and none outruns the skill."""

import math
from datetime import date

import pandas as pd

from dashboard.briefing.evidence import ClimateEvidence, Evidence, RiverEvidence
from dashboard.climate import words
from dashboard.climate.shading import LEAST_LEAN
from dashboard.units import UnitSystem, format_chance
from outlooks.jobs.staleness import stale_notice
from outlooks.streamflow.seasons import month_number, month_words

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
    likely = [_climate_likely(each, units, today) for each in headline]
    sure = [_climate_sure(each, units, group=len(evidence.codes) > 1) for each in headline]
    changed = [_climate_changed(each, units) for each in headline]
    if river := evidence.river:
        likely.append(_river_likely(river, units, today))
        sure.append(_river_sure(river, units))
        changed.append(_river_changed(river, units))
    none = "there is no earlier issue that can be compared with this one"
    return _sentence(likely), _sentence(sure), _sentence([*filter(None, changed)] or [none])


def _sentence(clauses: list[str]) -> str:
    text = "; ".join(clauses)
    return f"{text[0].upper()}{text[1:]}."


def _climate_likely(climate: ClimateEvidence, units: UnitSystem, today: date) -> str:
    issue, row = climate.issue, climate.by_lead.loc[climate.lead]
    subject = f"{words.period_label(issue.init, climate.lead)} {_noun(climate)}"
    if issue.model.synthetic:
        subject = f"in the synthetic demo, {subject}"
    elif stale_notice(issue.model.family, issue.init, today=today):
        subject = f"in an outlook that is out of date, {subject}"
    if row["status"] == "unverified":
        return f"{subject} {_model_says(climate, row, units)}"
    if row["status"] == "no skill":
        past = "past years" + " and their warming trend" * (issue.variable == "tas")
        return f"{subject} is best planned on {past}, as the forecast adds nothing to them"
    below, near, above = (row[name] for name in ("p_below", "p_near", "p_above"))
    if math.isnan(near):
        return f"{subject} {_model_says(climate, row, units)}"
    chance = max(below, above)
    if chance < LEAST_LEAN or near >= chance:
        return f"{subject} leans neither way"
    side = words.TERCILES[issue.variable][2 if above > below else 0].lower()
    verb = "is likely to be" if chance > 0.5 and row["status"] == "usable skill" else "leans"
    return f"{subject} {verb} {side} than normal ({format_chance(chance)} chance, against 33%)"


def _model_says(climate: ClimateEvidence, row: pd.Series, units: UnitSystem) -> str:
    unit = units.climate(climate.issue.variable, words.period_days(row["init"], climate.lead))
    source = "the raw model output" if row["method"] == "raw" else "the model"
    if math.isfinite(row["percent_of_normal"]):
        return f"is {row['percent_of_normal']:.0f}% of normal in {source}"
    if math.isfinite(row["anomaly"]):
        side = "above" if row["anomaly"] >= 0 else "below"
        return f"is {unit.for_differences.text(abs(row['anomaly']))} {side} normal in {source}"
    if math.isfinite(row["value"]):
        return f"is {unit.text(row['value'])} in {source}, with no normal to compare it with"
    return "has no forecast here"


def _climate_sure(climate: ClimateEvidence, units: UnitSystem, *, group: bool) -> str:
    issue, row = climate.issue, climate.by_lead.loc[climate.lead]
    unit = units.climate(issue.variable, words.period_days(issue.init, climate.lead))
    trust = _TRUST[row["status"]]
    if group and row["status"] != "unverified":
        trust += " over most of the area"
    clause = f"the {'synthetic ' * issue.model.synthetic}{_noun(climate)} outlook {trust}"
    if math.isfinite(row["q10"]):
        clause += f", with 8 chances in 10 of {unit.number(row['q10'])} to {unit.text(row['q90'])}"
    return clause


def _climate_changed(climate: ClimateEvidence, units: UnitSystem) -> str:
    if climate.earlier is None:
        return ""
    issue, row = climate.issue, climate.by_lead.loc[climate.lead]
    unit = units.climate(issue.variable, words.period_days(issue.init, climate.lead))
    # Departures, since the normal itself moves when the period is a day later.
    change = row["anomaly"] - climate.earlier["anomaly"]
    if math.isnan(change) and row["valid_start"] == climate.earlier["valid_start"]:
        change = row["value"] - climate.earlier["value"]
    if math.isnan(change):
        return ""
    since = words.init_label(issue.model.family, climate.earlier["init"])
    size = unit.for_differences.text(abs(change))
    return f"since the {since} issue, the {_noun(climate)} outlook {_moved(change, size)}"


def _river_likely(river: RiverEvidence, units: UnitSystem, today: date) -> str:
    outlook = river.outlook
    median = outlook.forecast.quantiles([0.5])[0]
    percent = outlook.percent_of_normal(median)
    volume = units.volume.text(median) + f" ({percent:.0f}% of normal)" * math.isfinite(percent)
    clause = f"the median {outlook.period} volume at {river.name} is {volume}"
    if outlook.status == "no skill":
        clause += ", going by past years"
    if stale_notice("streamflow", outlook.issue, today=today):
        clause += f", in an out-of-date issue of {month_words(month_number(outlook.issue))}"
    return clause


def _river_sure(river: RiverEvidence, units: UnitSystem) -> str:
    low, high = river.outlook.forecast.quantiles([0.1, 0.9])
    span = f"{units.volume.number(low)} to {units.volume.text(high)}"
    if river.outlook.status == "unverified":
        return f"the streamflow outlook is unverified, so its range of {span} may be too narrow"
    return f"the streamflow outlook {_TRUST[river.outlook.status]}, with 8 chances in 10 of {span}"


def _river_changed(river: RiverEvidence, units: UnitSystem) -> str:
    if river.earlier is None:
        return ""
    change = river.outlook.forecast.quantiles([0.5])[0] - river.earlier["q50"]
    since = month_words(month_number(river.earlier["issue"]))
    moved = _moved(change, units.volume.text(abs(change)))
    return f"since the {since} issue, the median volume {moved}"


def _moved(change: float, size: str) -> str:
    if not any(digit in size.split()[0] for digit in "123456789"):
        return "has not changed"
    return f"has {'risen' if change > 0 else 'fallen'} by {size}"


def _noun(climate: ClimateEvidence) -> str:
    return words.VARIABLES[climate.issue.variable].lower()
