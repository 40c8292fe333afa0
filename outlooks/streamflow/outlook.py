"""One issue's outlook for one season at one site."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from outlooks.errors import NotAvailableError
from outlooks.streamflow import explaining
from outlooks.streamflow.blending.answer import PART_COLUMNS, Answer
from outlooks.streamflow.climatology import normal_years
from outlooks.streamflow.distribution import Distribution
from outlooks.streamflow.forecasting import Ensembles, cases_for, forecast, sub_basins_of
from outlooks.streamflow.hindcast import hindcast_cases
from outlooks.streamflow.methods import Weighting
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import Season, month_text
from outlooks.streamflow.skill import TERCILES, Skill
from outlooks.streamflow.weighting import Weigher, with_index
from outlooks.verification.ensembles import Floats, effective_size

_HYDROGRAPH_MONTHS = 12


@dataclass(frozen=True)
class TraceWeights:
    weights: pd.Series  # by the trace's label; they sum to 1
    notes: tuple[str, ...]
    synthetic: bool


@dataclass(frozen=True)
class Outlook:
    """Volumes are kaf, for the whole season. What is unknown is NaN or None."""

    site: str
    issue: str
    season: Season
    period: str
    year: int
    weighting: Weighting
    label: str
    forecast: Distribution
    equal: Distribution  # the traces as they came, equally weighted
    history: Distribution | None
    normal_period: str
    so_far: float
    observed: float
    traces: pd.DataFrame  # by label: weight, volume (not calibrated) and weather_year
    monthly: Floats  # (trace, lead)
    monthly_observed: Floats
    skill: Skill | None
    notes: tuple[str, ...]
    synthetic: bool
    answer: Answer | None = None  # of a blended outlook: its parts, its reasons and its past

    @property
    def chances(self) -> tuple[float, float, float]:
        """Of a volume below, among and above the middle third of the normal years."""
        if self.history is None:
            return np.nan, np.nan, np.nan
        low, high = self.history.quantiles(TERCILES)
        members, weights = self.forecast.members, self.forecast.weights
        below, above = float(weights @ (members < low)), float(weights @ (members > high))
        return below, max(1 - below - above, 0), above

    @property
    def parts(self) -> pd.DataFrame:
        return pd.DataFrame(columns=PART_COLUMNS) if self.answer is None else self.answer.parts

    @property
    def weights(self) -> pd.Series:
        return self.traces["weight"]

    @property
    def months(self) -> tuple[str, str]:
        """The season's first and last, as YYYY-MM."""
        return self.season.months_in(self.year)

    @property
    def effective_traces(self) -> float:
        return float(effective_size(self.weights))

    @property
    def normal(self) -> float:
        return np.nan if self.history is None else self.history.mean

    @property
    def normal_median(self) -> float:
        """Pages call it the usual flow. A few floods lift the mean above most years' flow."""
        return np.nan if self.history is None else float(self.history.quantiles(0.5)[0])

    @property
    def status(self) -> str:
        if self.skill is None:
            return "unverified"
        return "no skill" if self.label == "Climatology" else self.skill.status

    def percent_of_normal(self, volume: float) -> float:
        return 100 * volume / self.normal if self.normal > 0 else np.nan

    def percent_of_median(self, volume: float) -> float:
        return 100 * volume / self.normal_median if self.normal_median > 0 else np.nan


def make_outlook(
    point: ForecastPoint,
    issue: str | None = None,
    season: Season | None = None,
    weighting: Weighting | None = None,
) -> Outlook:
    """One issue's distribution of a season's volume, with its skill and its cautions.

    Args:
        point: From `make_point` or `stored_point`.
        issue: Its first month, as YYYY-MM. By default, the latest.
        season: By default, the site's own season or its next three months.
        weighting: By default, the blend.

    >>> outlook = make_outlook(make_point(read_traces("traces-template.csv")), season=Season(4, 7))
    >>> outlook.period, outlook.status
    ('April–July 2026', 'unverified')
    """
    weighting = weighting or Weighting()
    needs_traces = issue is None and weighting.method != "default"
    number = point.issue_number(None) if needs_traces else point.outlook_issue(issue)
    whole, point = point, point.at_issue(number)
    season, weighting = season or point.default_season(number), with_index(weighting, point, number)
    weigher, row, found = weigh_issue(point, number, season, weighting)
    cases, year = weigher.cases, season.year(number)
    explaining.require_observed_part(point, cases, row)
    so_far = float(cases.so_far[row])
    floor = -np.inf if cases.can_be_negative else so_far
    answer = None
    if weighting.method == "default" and whole.is_blended:
        answer = Answer.of(whole, number, season)
    if answer is None:
        distribution, skill, label, notes = _weighted(weigher, row, weighting, found, floor)
    else:
        distribution = Distribution.of(answer.members, floor=min(floor, answer.members[0]))
        skill, label, notes = answer.skill, answer.label, answer.notes
    plain = point.cases(number, season)
    normal, history = normal_years(point.record, season), None
    if normal is not None:
        history = Distribution.of(normal.volumes, floor=0 if normal.volumes.min() >= 0 else -np.inf)
    present = np.isfinite(cases.remainder[row])
    traces = {
        "weight": found.trace_weights[0],
        "volume": so_far + cases.remainder[row],
        "weather_year": cases.weather_years[row],
    }
    variant = weighting.method if weighting.method in point.variants else None
    months = max(season.lead(number), _HYDROGRAPH_MONTHS)
    monthly = point.monthly_traces(cases, row, months, variant)[present]
    return Outlook(
        site=point.site,
        issue=month_text(number),
        season=season,
        period=season.describe(number),
        year=year,
        weighting=found.weighting if answer is None else weighting,
        label=label,
        forecast=distribution,
        equal=Distribution.of(so_far + plain.remainder[row], plain.usable[row], floor=floor),
        history=history,
        normal_period=normal.period if normal else "",
        so_far=so_far,
        observed=so_far + float(cases.observed_remainder[row]),
        traces=pd.DataFrame(traces, index=pd.Index(cases.labels[row], name="trace"))[present],
        monthly=monthly,
        monthly_observed=point.record.monthly.at(number + np.arange(monthly.shape[1])),
        skill=skill,
        notes=tuple(notes),
        synthetic=point.is_synthetic_by(weighting.method),
        answer=answer,
    )


def _weighted(
    weigher: Weigher, row: int, weighting: Weighting, found: Ensembles, floor: float
) -> tuple[Distribution, Skill | None, str, list[str]]:
    """The traces by one method alone: their distribution, its skill, its label and its notes."""
    cases, skill = weigher.cases, None
    so_far, year = float(cases.so_far[row]), cases.season.year(int(cases.issues[row]))
    # Past forecasts that had no climate forecast say nothing of one that leans on it.
    if not any(each.unverified[row] for each in found.details.values()):
        with suppress(NotAvailableError):
            skill = hindcast_cases(weigher, weighting).skill(without_year=year)
    if found.choice is not None and skill is not None and skill.status == "no skill":
        others = Distribution.of(so_far + np.delete(cases.observed_remainder, row), floor=floor)
        return others, skill, "Climatology", [explaining.NO_SKILL]
    distribution = Distribution.of(so_far + found.members[0], found.weights[0], floor=floor)
    notes = explaining.notes(weigher, row, weighting, found)
    return distribution, skill, explaining.label(found), notes


def trace_weights(point: ForecastPoint, issue: str | None, method: str = "default") -> TraceWeights:
    """The weight of each of an issue's traces. The default is chosen for the site's own season."""
    number = point.issue_number(issue)
    weighting = with_index(Weighting(method), point, number)
    if sub_basins_of(point, weighting) or weighting.published.family == "preadjusted":
        raise NotAvailableError(f"At {point.site}, {method} makes new traces, not weights.")
    weigher, row, found = weigh_issue(point, number, point.season, weighting)
    labels = weigher.cases.labels[row]
    weights = pd.Series(found.trace_weights[0], index=pd.Index(labels, name="trace"), name="weight")
    notes = explaining.notes(weigher, row, weighting, found)
    return TraceWeights(
        weights[labels != ""], tuple(notes), point.is_synthetic_by(weighting.method)
    )


def weigh_issue(
    point: ForecastPoint, issue: int, season: Season, weighting: Weighting
) -> tuple[Weigher, int, Ensembles]:
    """The cases, the issue's row among them, and its ensemble; or the reason why there is none."""
    cases = cases_for(point, issue, season, weighting)
    row = cases.row(issue)
    weigher = Weigher(point, cases, row)
    explaining.require_traces(weigher, row, weighting)
    found = forecast(weigher, weighting, np.array([row]))
    explaining.require_forecast(weigher, row, found)
    return weigher, row, found
