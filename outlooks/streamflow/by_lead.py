"""A point's one outlook at every lead: now, in past years, and how well it did."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from outlooks.errors import NotAvailableError
from outlooks.streamflow.blending.answer import QUANTILE_PLACES, Answer
from outlooks.streamflow.blending.blend import LEVELS, Blend
from outlooks.streamflow.blending.evidence import Evidence
from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.leads import LEADS, lead_season
from outlooks.streamflow.outlook import Outlook, make_outlook
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import Season, month_text
from outlooks.streamflow.skill import Hindcast
from outlooks.streamflow.tables import summary_row
from outlooks.verification import scores
from outlooks.verification.status import volume_status

Row = dict[str, object]
PAST_COLUMNS = ["site", "issue", "first_month", "last_month", *QUANTILE_PLACES, "observed_kaf"]
# Earlier years had fewer measurements, and would misstate today's skill.
_VERIFIED_YEARS = 45


def latest_rows(point: ForecastPoint) -> list[Row]:
    """A row for each lead that can be forecast. It is an error if the default cannot."""
    rows = []
    for lead in LEADS:
        is_default = lead == point.default_lead
        try:
            outlook = make_outlook(point, season=point.usual_season(lead=lead))
        except NotAvailableError:
            if is_default:
                raise
            continue
        rows.append((lead, is_default, outlook))
    return [
        summary_row(point, outlook)
        | {"lead": lead, "default": is_default}
        | {"previous_q50": _previous_median(point, outlook) if is_default else np.nan}
        for lead, is_default, outlook in rows
    ]


def _previous_median(point: ForecastPoint, outlook: Outlook) -> float:
    issue = point.outlook_issue(outlook.issue)
    season = replace(outlook.season, later=outlook.season.lead(issue) // 12)
    if outlook.answer is None or month_text(issue - 1) not in point.outlook_issues:
        return np.nan
    earlier = Answer.of(point, issue - 1, season)
    return np.nan if earlier is None else float(earlier.members[QUANTILE_PLACES["q50"]])


def past_table(point: ForecastPoint, seasons: Iterable[tuple[int, Season]]) -> pd.DataFrame:
    """The outlook of each (issue month, season) in every year, in PAST_COLUMNS.

    A year whose flow is not known has no `observed_kaf`.
    """
    rows = [row for month, season in seasons for row in _past_rows(point, month, season)]
    return pd.DataFrame(sorted(rows, key=lambda row: row[1]), columns=PAST_COLUMNS)


def _past_rows(point: ForecastPoint, month: int, season: Season) -> Iterator[tuple]:
    issues = point.outlook_issues
    if not (point.is_blended and issues):
        for text in (each for each in issues if int(each[5:]) == month):
            with suppress(NotAvailableError):
                made = make_outlook(point, text, season)
                quantiles = made.forecast.quantiles([0.1, 0.3, 0.5, 0.7, 0.9])
                yield point.site, text, *made.months, *quantiles, made.observed
        return
    blend = _every_year(point, month, season, unknown=True)
    known = blend.evidence
    quantiles = known.so_far[:, None] + blend.members[:, list(QUANTILE_PLACES.values())]
    observed = known.so_far + known.remainder
    for row in np.flatnonzero(np.isfinite(quantiles[:, 0])):
        issue = int(known.issues[row])
        if known.in_force[row] and (answer := Answer.of(point, issue, season)) is not None:
            quantiles[row] = answer.members[list(QUANTILE_PLACES.values())]
        months = season.months_in(season.year(issue))
        yield point.site, month_text(issue), *months, *quantiles[row], observed[row]


def _every_year(
    point: ForecastPoint, month: int, season: Season, *, unknown: bool = False
) -> Blend:
    latest = point.outlook_issue()
    return Blend(Evidence(point, latest - (latest - month + 1) % 12, season, unknown=unknown))


def skill_rows(point: ForecastPoint) -> list[Row]:
    """For each lead: each issue month, and as month 0 all of them pooled."""
    if not (point.is_blended and point.outlook_issues) or point.has_unverified_centre:
        return []
    sums: dict[str, dict[int, np.ndarray]] = {lead: {} for lead in LEADS}
    for month in range(1, 13):
        for lead in LEADS:
            blend = _every_year(point, month, lead_season(lead, month - 1, point.season))
            known = np.isfinite(blend.evidence.own(blend.evidence.remainder)) & (
                blend.centre_share == 0
            )
            past = blend.hindcast(folds=known & (np.cumsum(known[::-1])[::-1] <= _VERIFIED_YEARS))
            if len(past.years) >= LEAST_YEARS:
                sums[lead][month] = _sums(past)
    return [
        {"site": point.site, "lead": lead, "issue_month": month, **_scores(total)}
        for lead, by_month in sums.items()
        if by_month
        for month, total in ({0: np.mean(list(by_month.values()), axis=0)} | by_month).items()
        if total[1] > 0
    ]


def _sums(past: Hindcast) -> np.ndarray:
    low, median, high = (past.members[:, QUANTILE_PLACES[name]] for name in ("q10", "q50", "q90"))
    reached = past.observed[:, None] <= past.terciles
    rps = [
        ((np.sum(each[:, None] <= past.terciles[..., None], axis=2) / count - reached) ** 2).sum()
        for each, count in (
            (past.members, past.members.shape[1]),
            (past.climatology, len(past.years) - 1),
        )
    ]
    correlation = np.nan_to_num(scores.correlation(median, past.observed))
    inside = scores.coverage(low, high, past.observed)
    # CRPS is twice the mean quantile loss. The members are in order already, so this is quick.
    crps = [2 * scores.quantile_loss(past.members, past.observed, levels=LEVELS).sum()]
    crps.append(past.climatology_crps.sum())
    return np.array([*crps, *rps, correlation, inside, len(past.years)])


def _scores(sums: np.ndarray) -> Row:
    crps, usual_crps, rps, usual_rps, correlation, coverage, years = sums.tolist()
    return {
        "crpss": 1 - crps / usual_crps,
        "rpss": 1 - rps / usual_rps if usual_rps else np.nan,
        "correlation": correlation,
        "coverage": coverage,
        "years": round(years),
        "status": volume_status(1 - crps / usual_crps),
    }
