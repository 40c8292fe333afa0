"""Forecast each past year from the others, and score the forecasts."""

import calendar
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from outlooks.errors import InputError, NotAvailableError
from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.climatology import normal_years
from outlooks.streamflow.forecasting import cases_for, forecast
from outlooks.streamflow.methods import Weighting
from outlooks.streamflow.point import ForecastPoint, still_to_come
from outlooks.streamflow.seasons import Integers, Season
from outlooks.streamflow.weighting import Weigher
from outlooks.verification import scores
from outlooks.verification.ensembles import Floats, chance_below, sorted_members, weighted_quantiles
from outlooks.verification.status import volume_status

TERCILES = (1 / 3, 2 / 3)


@dataclass(frozen=True)
class Skill:
    crpss: float  # pooled, against climatology
    coverage: float  # the share of years inside the 10-90% range
    years: int

    @property
    def status(self) -> str:
        return volume_status(self.crpss)


@dataclass(frozen=True)
class Hindcast:
    """Whole-season volumes in kaf, a row a year.

    In a season under way, `climatology` too starts from what had been observed.
    """

    years: Integers  # of each season's end
    observed: Floats
    members: Floats
    weights: Floats
    climatology: Floats  # (year, member): the other years
    terciles: Floats  # (year, 2): of the other years' whole seasons

    @cached_property
    def crps(self) -> Floats:
        return scores.crps(self.members, self.observed, weights=self.weights)

    @cached_property
    def climatology_crps(self) -> Floats:
        return scores.crps(self.climatology, self.observed)

    @cached_property
    def quantiles(self) -> Floats:
        """(year, 5): the 10th, 25th, 50th, 75th and 90th percentiles."""
        return weighted_quantiles(self.members, [0.1, 0.25, 0.5, 0.75, 0.9], weights=self.weights)

    @property
    def mean(self) -> Floats:
        return np.nansum(self.members * self.weights, axis=1)

    @property
    def category(self) -> Integers:
        return (self.observed[:, None] > self.terciles).sum(axis=1)

    def tercile_chances(self, *, of_climatology: bool = False) -> Floats:
        members = self.climatology if of_climatology else self.members
        weights = None if of_climatology else self.weights
        below = [chance_below(members, limit, weights=weights) for limit in self.terciles.T]
        return np.diff(np.column_stack(below), prepend=0, append=1)

    def skill(self, *, without_year: int | None = None) -> Skill | None:
        """None where the years are too few, or climatology is already exact."""
        kept = self.years != without_year
        crpss = float(scores.skill_score(self.crps[kept], self.climatology_crps[kept]))
        if kept.sum() < LEAST_YEARS or np.isnan(crpss):
            return None
        low, *_, high = self.quantiles[kept].T
        return Skill(crpss, float(scores.coverage(low, high, self.observed[kept])), int(kept.sum()))


def hindcast(
    point: ForecastPoint,
    issue_month: int,
    season: Season | None = None,
    weighting: Weighting | None = None,
    *,
    least_years: int = LEAST_YEARS,
) -> Hindcast:
    """The forecasts issued on the first of `issue_month` (1 to 12), each without its own year."""
    weighting = weighting or Weighting()
    weigher = weigher_for(point, issue_month, season or point.season, weighting)
    return hindcast_cases(weigher, weighting, least_years=least_years)


def weigher_for(
    point: ForecastPoint, issue_month: int, season: Season, weighting: Weighting
) -> Weigher:
    if not 1 <= issue_month <= 12:
        raise InputError(f"There is no month {issue_month}. Use 1 to 12.")
    latest = point.issue_number(None)
    issue = latest - (latest - issue_month + 1) % 12
    return Weigher(point, cases_for(point, issue, season, weighting))


def hindcast_cases(
    weigher: Weigher, weighting: Weighting, *, least_years: int = LEAST_YEARS
) -> Hindcast:
    cases = weigher.cases
    rows = np.flatnonzero(cases.verifiable & np.isfinite(cases.so_far))
    _require_years(weigher, len(rows), least_years)
    found = forecast(weigher, weighting, rows)
    made = found.made
    if weighting.published.uses_index:
        made = made & found.details[""].available[rows].all(axis=1)
    _require_years(weigher, int(made.sum()), least_years)
    rows = rows[made]
    so_far, remainder = cases.so_far[rows], cases.observed_remainder[rows]
    issue = int(cases.issues[0])
    other_years = cases.issues // 12 + cases.season.year(issue) - issue // 12
    years, other_remainders = other_years[rows], cases.observed_remainder
    other_totals = cases.so_far + other_remainders
    if len(rows) < LEAST_YEARS and (normal := normal_years(weigher.point.record, cases.season)):
        length = still_to_come(cases.season, issue)[1]
        other_years, other_totals = normal.years, normal.volumes
        starts = 12 * normal.years + cases.season.last - length
        other_remainders = weigher.point.record.total(starts, length)
    others = np.where(other_years == years[:, None], np.nan, 1.0)
    # Sorted once here, the members are quick to sort again for each score.
    members, weights = sorted_members(found.members[made], found.weights[made])
    return Hindcast(
        years=years,
        observed=so_far + remainder,
        members=so_far[:, None] + members,
        weights=weights,
        climatology=so_far[:, None] + others * other_remainders,
        terciles=weighted_quantiles(others * other_totals, TERCILES),
    )


def _require_years(weigher: Weigher, count: int, least: int) -> None:
    if count < max(least, 1):
        issues = weigher.cases.issues
        month = f" issued in {calendar.month_name[issues[0] % 12 + 1]}" if len(issues) else ""
        raise NotAvailableError(
            f"{weigher.point.site} has {count} past forecasts{month} that can be checked against "
            f"observed flow by this method, and verification needs {max(least, 1)}. Load "
            "reforecasts, and the flow of their years."
        )
