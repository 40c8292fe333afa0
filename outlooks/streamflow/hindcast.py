"""Forecast each past year from the others, and score the forecasts."""

import calendar

import numpy as np

from outlooks.errors import InputError, NotAvailableError
from outlooks.streamflow.blending.blend import Blend
from outlooks.streamflow.blending.evidence import Evidence
from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.climatology import normal_years
from outlooks.streamflow.forecasting import cases_for, forecast
from outlooks.streamflow.methods import Weighting
from outlooks.streamflow.point import ForecastPoint, still_to_come
from outlooks.streamflow.seasons import Season
from outlooks.streamflow.skill import TERCILES, Hindcast
from outlooks.streamflow.weighting import Weigher
from outlooks.verification.ensembles import sorted_members, weighted_quantiles


def hindcast(
    point: ForecastPoint,
    issue_month: int,
    season: Season | None = None,
    weighting: Weighting | None = None,
    *,
    least_years: int = LEAST_YEARS,
) -> Hindcast:
    """The forecasts of past years, each made without its own year.

    Args:
        point: From `make_point` or `stored_point`.
        issue_month: They are issued on the first of this month, 1 to 12.
        season: By default, the site's own season or its next three months.
        weighting: By default, the blend.
        least_years: Fewer years than this are an error.

    >>> len(hindcast(make_point(flow=read_flow_record("flow-template.csv")), 1, Season(4, 7)).years)
    30
    """
    weighting = weighting or Weighting()
    season = season or point.default_season(_latest_like(point, issue_month))
    if weighting.method == "default" and point.is_blended:
        blend = Blend(Evidence(point, _latest_like(point, issue_month), season))
        # A point with traces is verified in the years that have them.
        if point.traces is None or "centre" in blend.parts:
            found = blend.hindcast(folds=None if point.traces is None else blend.stands[-1])
            _require_years(point, issue_month, len(found.years), least_years)
            return found
    weigher = weigher_for(point, issue_month, season, weighting)
    return hindcast_cases(weigher, weighting, least_years=least_years)


def weigher_for(
    point: ForecastPoint, issue_month: int, season: Season, weighting: Weighting
) -> Weigher:
    issue = _latest_like(point, issue_month)
    if point.kind == "model" and point.model is not None:
        issue = min(issue, int(point.model.starts(issue)[-1]))
    return Weigher(point, cases_for(point, issue, season, weighting))


def _latest_like(point: ForecastPoint, issue_month: int) -> int:
    if not 1 <= issue_month <= 12:
        raise InputError(f"There is no month {issue_month}. Use 1 to 12.")
    latest = point.issue_number(None)
    return latest - (latest - issue_month + 1) % 12


def hindcast_cases(
    weigher: Weigher, weighting: Weighting, *, least_years: int = LEAST_YEARS
) -> Hindcast:
    point, cases = weigher.point, weigher.cases
    month = int(cases.issues[0] % 12 + 1) if len(cases.issues) else None
    rows = np.flatnonzero(cases.verifiable & np.isfinite(cases.so_far))
    _require_years(point, month, len(rows), least_years)
    found = forecast(weigher, weighting, rows)
    made = found.made
    if weighting.published.uses_index:
        made = made & found.details[""].available[rows].all(axis=1)
    _require_years(point, month, int(made.sum()), least_years)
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


def _require_years(point: ForecastPoint, issue_month: int | None, count: int, least: int) -> None:
    if count < max(least, 1):
        month = f" issued in {calendar.month_name[issue_month]}" if issue_month else ""
        raise NotAvailableError(
            f"{point.site} has {count} past forecasts{month} that can be checked against "
            f"observed flow by this method, and verification needs {max(least, 1)}. Load "
            "reforecasts, and the flow of their years."
        )
