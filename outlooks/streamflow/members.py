"""Resample weighted traces into equally likely members, for models that cannot take weights."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from outlooks.errors import InputError, NotAvailableError
from outlooks.streamflow.blending.answer import Answer
from outlooks.streamflow.blending.blend import LEVELS
from outlooks.streamflow.forecasting import PART_SCOPE, sub_basins_of
from outlooks.streamflow.kernels import normalised
from outlooks.streamflow.methods import Weighting
from outlooks.streamflow.outlook import weigh_issue
from outlooks.streamflow.point import ForecastPoint, still_to_come
from outlooks.streamflow.seasons import as_times, month_text, month_words
from outlooks.streamflow.sub_basins import pick_traces
from outlooks.streamflow.weighting import with_index
from outlooks.verification.ensembles import Floats

MEMBERS = 100
_LONGEST_FROM_RECORD = 12
_LONGEST = 600
# CBRFC names a trace that starts in November or December for the following year.
_NOVEMBER = 10


def resample(
    leader: ForecastPoint,
    points: Sequence[ForecastPoint],
    issue: str | None = None,
    weighting: Weighting | None = None,
    *,
    members: int = MEMBERS,
    seed: int = 0,
) -> dict[str, xr.DataArray]:
    """Monthly volume(trace, time) for each of `points`, by the weights at `leader`.

    A member has the same weather year at every site or, by the 4-Basin methods, at every site of a
    sub-basin. Each trace is drawn as often as its weight says, to within one member. The volumes
    are the traces' own, unless they are `scaled_to_outlook`.
    """
    if members < 1 or seed < 0:
        raise InputError("An ensemble needs at least one member, and a seed of 0 or more.")
    number = leader.issue_number(issue)
    weighting = with_index(weighting or Weighting(), leader, number)
    weigher, row, found = weigh_issue(leader, number, leader.season, weighting)
    cases, parts = weigher.cases, sub_basins_of(leader, weighting)
    weights = np.array([found.details[p].values[row] for p in parts] or found.trace_weights)
    generator = np.random.default_rng(seed)
    levels = np.array(
        [(generator.permutation(members) + generator.random()) / members for _ in weights]
    )
    if weighting.method == "four-basin-coupled":
        levels = levels[:1]
    picks = pick_traces(weights, np.argsort(cases.remainder[row], kind="stable"), levels)
    years = cases.weather_years[row, picks[0]] + (number % 12 >= _NOVEMBER)
    labels = [
        f"{member}" if parts or np.isnan(year) else f"{year:.0f}-{member}"
        for member, year in enumerate(years, start=1)
    ]
    variant = weighting.method if weighting.method in leader.variants else None
    ensembles = {}
    for point in points:
        if parts and point.site == leader.site:
            pieces = [leader.monthly_traces(cases, row, _LONGEST, PART_SCOPE + p) for p in parts]
            volumes = np.sum([each[pick] for each, pick in zip(pieces, picks, strict=True)], axis=0)
        else:
            if parts and point.sub_basin not in parts:
                raise NotAvailableError(f"{point.site} is in none of the four sub-basins.")
            pick = picks[parts.index(point.sub_basin) if parts else 0]
            wanted = (cases.labels[row, pick], cases.weather_years[row, pick])
            volumes = _same_weather(point, number, *wanted, variant)
        ensembles[point.site] = _as_array(point.site, volumes, labels, number)
        if scaled_to_outlook(point, weighting):
            ensembles[point.site] = _scaled(ensembles[point.site], point, number)
    return ensembles


def scaled_to_outlook(point: ForecastPoint, weighting: Weighting) -> bool:
    """A centre's traces are passed on whole. Ours, or past years, know less than the blend."""
    return weighting.method == "default" and point.is_blended and point.traces is None


def _scaled(members: xr.DataArray, point: ForecastPoint, issue: int) -> xr.DataArray:
    """In the outlook's months, each member gets the outlook's volume at its own rank."""
    season = point.usual_season(month_text(issue))
    first, length = still_to_come(season, issue)
    answer, volumes = Answer.of(point, issue, season), members.values.copy()
    if answer is None or first + length > volumes.shape[1]:
        return members
    months = volumes[:, first : first + length]
    ranks = months.sum(axis=1).argsort(kind="stable").argsort()
    totals = np.interp((ranks + 0.5) / len(ranks), LEVELS, answer.members - answer.so_far)
    # A trace that is dry throughout has no pattern, and takes the others'.
    wet = np.maximum(months, 0)
    pattern = np.where(wet.any(axis=1, keepdims=True), wet, wet.mean(axis=0) + 1e-12)
    months[:] = totals[:, None] * normalised(pattern)
    return members.copy(data=volumes)


def monthly_ensemble(
    point: ForecastPoint, issue: str | None, method: str
) -> tuple[xr.DataArray, Floats]:
    """100 members, as volume(member, time), and their equal weights."""
    volume = resample(point, [point], issue, Weighting(method))[point.site]
    return volume.rename(trace="member"), np.full(MEMBERS, 1 / MEMBERS)


def _same_weather(
    point: ForecastPoint, issue: int, labels: np.ndarray, years: Floats, variant: str | None
) -> Floats:
    if point.traces is not None and issue not in point.traces.issues:
        raise NotAvailableError(f"{point.site} has no traces issued in {month_words(issue)}.")
    cases = point.cases(issue, point.season)
    row = cases.row(issue)
    by_year = np.isfinite(years).all()
    own, wanted = (cases.weather_years[row], years) if by_year else (cases.labels[row], labels)
    matches = own == wanted[:, None]
    if by_year and (same_label := cases.labels[row] == labels[:, None]).any(axis=1).all():
        # Traces that were resampled before share years, and only their labels tell them apart.
        matches = matches & same_label if (matches & same_label).any(axis=1).all() else matches
    if not matches.any(axis=1).all() or (variant and variant not in point.variants):
        raise NotAvailableError(
            f"{point.site} lacks some of the first site's traces, so their members would not "
            "match. Export it on its own."
        )
    months = _LONGEST_FROM_RECORD if point.traces is None else _LONGEST
    return point.monthly_traces(cases, row, months, variant)[matches.argmax(axis=1)]


def _as_array(site: str, volumes: Floats, labels: list[str], issue: int) -> xr.DataArray:
    """As far as every member reaches without a gap."""
    months = int(np.cumprod(np.isfinite(volumes).all(axis=0)).sum())
    if not months:
        raise NotAvailableError(f"{site} has no monthly volumes to export for these traces.")
    coords = {"trace": labels, "time": as_times(issue + np.arange(months))}
    return xr.DataArray(volumes[:, :months], coords, attrs={"units": "kaf"})
