"""An outlook as tables, in kaf."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from outlooks.errors import ChoiceError, NotAvailableError
from outlooks.streamflow.blending.answer import Answer
from outlooks.streamflow.distribution import Distribution
from outlooks.streamflow.explaining import require_observed_part
from outlooks.streamflow.methods import Weighting
from outlooks.streamflow.outlook import Outlook, make_outlook, weigh_issue
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import Season, month_number, month_text
from outlooks.verification.ensembles import weighted_quantiles

PERCENTILES = (10, 30, 50, 70, 90)
_DENSITY_POINTS = 161


def distributions(outlook: Outlook) -> dict[str, Distribution]:
    named = {"forecast": outlook.forecast, "equal": outlook.equal, "history": outlook.history}
    return {name: each for name, each in named.items() if each is not None}


def density_table(outlook: Outlook, extra: dict[str, Distribution] | None = None) -> pd.DataFrame:
    """`volume`, and the probability per kaf of `forecast`, `equal` and, if known, `history`."""
    curves = distributions(outlook) | (extra or {})
    spans = np.array([each.span for each in curves.values()])
    # A season that is nearly over is a narrow peak beside history, and needs points of its own.
    parts = [(spans.min(), spans.max()), *spans[np.ptp(spans, axis=1) < np.ptp(spans) / 2][:2]]
    volumes = np.unique([np.linspace(low, high, _DENSITY_POINTS) for low, high in parts])
    return pd.DataFrame({"volume": volumes} | {n: d.density(volumes) for n, d in curves.items()})


def exceedance_table(outlook: Outlook) -> pd.DataFrame:
    """`exceedance` in percent (90 is the 10th percentile), the volumes, and their percents."""
    levels = np.array(PERCENTILES)
    volumes = {name: each.quantiles(levels / 100) for name, each in distributions(outlook).items()}
    return pd.DataFrame({"exceedance": 100 - levels, **volumes}).assign(
        percent_of_normal=[outlook.percent_of_normal(each) for each in volumes["forecast"]],
        percent_of_median=[outlook.percent_of_median(each) for each in volumes["forecast"]],
    )


def hydrograph_table(outlook: Outlook) -> pd.DataFrame:
    """A row for each trace and month: trace, weight, month, volume."""
    traces, leads = outlook.monthly.shape
    first = month_number(outlook.issue)
    return pd.DataFrame(
        {
            "trace": np.repeat(outlook.traces.index, leads),
            "weight": np.repeat(outlook.weights.to_numpy(), leads),
            "month": np.tile([month_text(first + lead) for lead in range(leads)], traces),
            "volume": outlook.monthly.ravel(),
        }
    )


def analog_table(point: ForecastPoint, outlook: Outlook) -> pd.DataFrame:
    """The traces, heaviest first, with the volume that was `observed` in each one's own year."""
    table = outlook.traces.sort_values("weight", ascending=False, kind="stable").reset_index()
    years_earlier = month_number(outlook.issue) // 12 - table["weather_year"].to_numpy()
    starts = month_number(outlook.months[0]) - 12 * years_earlier
    return table.assign(observed=point.record.total(starts, outlook.season.length))


def movement_table(
    point: ForecastPoint, issue: str, season: Season, weighting: Weighting, issues: int = 12
) -> pd.DataFrame:
    """The same season's percentiles at `issue`, and at the issues before it.

    Verifying one method is slow, so only its last two are whole outlooks.
    """
    latest, rows = month_number(issue), []
    end = latest + season.lead(latest) - 1
    for earlier in range(latest - issues + 1, latest + 1):
        then, text = replace(season, later=(end - earlier) // 12), month_text(earlier)
        if point.traces is not None and earlier < latest and text not in point.outlook_issues:
            continue
        with suppress(NotAvailableError, ChoiceError):
            if weighting.method == "default" and point.is_blended:
                forecast = _blended(point, earlier, then)
            elif earlier >= latest - 1:
                forecast = make_outlook(point, text, then, weighting).forecast
            else:
                own = point.at_issue(earlier)
                weigher, row, found = weigh_issue(own, own.issue_number(text), then, weighting)
                require_observed_part(own, weigher.cases, row)
                forecast = Distribution.of(
                    weigher.cases.so_far[row] + found.members[0], found.weights[0]
                )
            rows.append({"issue": text, **_percentiles(forecast)})
    return pd.DataFrame(rows)


def _blended(point: ForecastPoint, issue: int, season: Season) -> Distribution:
    """Without the traces and the skill, where it can be."""
    answer = Answer.of(point, point.outlook_issue(month_text(issue)), season)
    if answer is None or np.isnan(answer.so_far):
        return make_outlook(point, month_text(issue), season).forecast
    return Distribution.of(answer.members)


def past_years_table(outlook: Outlook) -> pd.DataFrame:
    """A blended outlook in the other years: issue, year, percentiles and `observed`."""
    names = [f"q{level}" for level in PERCENTILES]
    if outlook.answer is None or outlook.skill is None:
        return pd.DataFrame(columns=["issue", "year", *names, "observed"])
    past = outlook.answer.past
    issues = month_number(outlook.issue) + 12 * (past.years - outlook.year)
    table = pd.DataFrame({"issue": map(month_text, issues), "year": past.years})
    table[names] = weighted_quantiles(past.members, np.array(PERCENTILES) / 100)
    return table.assign(observed=past.observed)[past.years != outlook.year]


def _percentiles(forecast: Distribution) -> dict[str, float]:
    quantiles = forecast.quantiles(np.array(PERCENTILES) / 100)
    return {f"q{level}": value for level, value in zip(PERCENTILES, quantiles, strict=True)}


def summary_row(point: ForecastPoint, outlook: Outlook) -> dict[str, object]:
    percentiles, answer = _percentiles(outlook.forecast), outlook.answer
    return {
        "site": point.site,
        "name": point.name or point.site,
        "watershed": point.huc,
        "latitude": point.latitude,
        "longitude": point.longitude,
        "kind": point.kind,
        "issue": outlook.issue,
        "period": outlook.period,
        "first_month": outlook.months[0],
        "last_month": outlook.months[1],
        "method": "climatology" if outlook.label == "Climatology" else outlook.weighting.method,
        "units": "kaf",
        **percentiles,
        "mean": outlook.forecast.mean,
        "equal_mean": outlook.equal.mean,
        "normal": outlook.normal,
        "normal_period": outlook.normal_period,
        "percent_of_normal": outlook.percent_of_normal(percentiles["q50"]),
        "observed": outlook.observed,
        "effective_traces": outlook.effective_traces,
        "crpss": outlook.skill.crpss if outlook.skill else np.nan,
        "status": outlook.status,
        "synthetic": outlook.synthetic,
        "notes": " ".join(outlook.notes),
        "normal_median": outlook.normal_median,
        "percent_of_median": outlook.percent_of_median(percentiles["q50"]),
        **dict(zip(("p_below", "p_near", "p_above"), outlook.chances, strict=True)),
        "coverage": outlook.skill.coverage if outlook.skill else np.nan,
        "years": outlook.skill.years if outlook.skill else np.nan,
        "basis": answer.basis if answer else outlook.label + ".",
        "reason": " ".join(answer.reasons) if answer else "",
        "moved_by": ", ".join(answer.moved_by) if answer else "",
        "moved_percent": answer.moved_percent if answer else np.nan,
    }
