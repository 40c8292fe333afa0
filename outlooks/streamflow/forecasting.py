"""Turn cases and a method into ensembles. An outlook is one row of this, and a hindcast is all."""

from dataclasses import dataclass, replace

import numpy as np

from outlooks.errors import NotAvailableError
from outlooks.streamflow.calibration import Calibrator
from outlooks.streamflow.features import Mask
from outlooks.streamflow.methods import FOUR_BASIN_METHODS, Weighting
from outlooks.streamflow.point import Cases, ForecastPoint
from outlooks.streamflow.seasons import Integers, Season
from outlooks.streamflow.selection import Choice, choose, like_years, published_default
from outlooks.streamflow.sub_basins import coupled_sum, independent_sum
from outlooks.streamflow.weighting import Weigher, Weights
from outlooks.verification.ensembles import Floats

PART_SCOPE = "part/"


@dataclass(frozen=True)
class Ensembles:
    """For each of the rows that were asked for: the season's remainder, in kaf."""

    members: Floats
    weights: Floats
    trace_weights: Floats  # for recombined sub-basins, the mean of their weights
    weighting: Weighting  # what was done: never "default" unless a `choice` was made
    details: dict[str, Weights]  # of every case, by sub-basin, or under "" for the site itself
    choice: Choice | None = None

    @property
    def made(self) -> Mask:
        return np.any(np.isfinite(self.members) & (self.weights > 0), axis=1)


def cases_for(point: ForecastPoint, issue: int, season: Season, weighting: Weighting) -> Cases:
    if weighting.published.family != "preadjusted":
        return point.cases(issue, season)
    if weighting.method not in point.variants:
        raise NotAvailableError(
            f"The method {weighting.method} changes the weather that drives the hydrologic model, "
            f"and {point.site} has no such runs. Make them with `outlooks esp BASIN --preadjust`."
        )
    return point.cases(issue, season, weighting.method)


def sub_basins_of(point: ForecastPoint, weighting: Weighting) -> list[str]:
    """The parts to add up, where the method does that at this point."""
    if weighting.method not in FOUR_BASIN_METHODS:
        return []
    return [name.removeprefix(PART_SCOPE) for name in point.variants if name.startswith(PART_SCOPE)]


def forecast(weigher: Weigher, weighting: Weighting, rows: Integers) -> Ensembles:
    """A row that cannot be forecast, for want of traces or of years to calibrate by, is NaN."""
    cases = weigher.cases
    if weighting.method == "default":
        calibrator = Calibrator(cases, rows)
        point, issue = weigher.point, int(cases.issues[rows[0]])
        is_modelled = point.traces is None and point.is_modelled(issue, cases.season)
        if point.basin is not None and point.traces is None and not is_modelled:
            # Past years' flows know nothing of this one's snow or flow, unless weighted by them.
            return forecast(weigher, published_default(point), rows)
        if point.basin is not None and (is_modelled or calibrator.possible.all()):
            # The blend calibrates the volumes. These are the weights of its traces.
            weights = weigher.by_climate[rows]
            return Ensembles(cases.remainder[rows], weights, weights, weighting, {})
        if not calibrator.possible.all():
            return forecast(weigher, published_default(weigher.point), rows)
        choice = choose(weigher, calibrator, rows)
        dressed = calibrator.dress(
            cases.remainder[rows], choice.weights, choice.mean, choice.variance
        )
        return Ensembles(*dressed, choice.weights, weighting, {}, choice)
    if parts := sub_basins_of(weigher.point, weighting):
        details = {part: weigher.weigh(weighting, sub_basin=part) for part in parts}
        volumes, weights = _recombine(weigher, details, weighting.method == "four-basin-coupled")
    else:
        details = {"": weigher.weigh(weighting)}
        volumes, weights = cases.remainder, details[""].values
    trace_weights = np.mean([each.values[rows] for each in details.values()], axis=0)
    plain = Ensembles(volumes[rows], weights[rows], trace_weights, weighting, details)
    if not weighting.calibrated:
        return plain
    calibrator = Calibrator(cases, rows)
    alike = np.all([like_years(each, rows) for each in details.values()], axis=0)
    fit = calibrator.fit(calibrator.means(volumes, weights), calibrator.training & alike)
    members, shares = calibrator.dress(plain.members, plain.weights, fit.mean, fit.variance)
    return replace(plain, members=members, weights=shares)


def _recombine(weigher: Weigher, parts: dict[str, Weights], coupled: bool) -> tuple[Floats, Floats]:
    point, cases = weigher.point, weigher.cases
    issue = int(cases.issues[0])
    volumes = np.stack(
        [point.cases(issue, cases.season, PART_SCOPE + part).remainder for part in parts], axis=1
    )
    weights = np.stack([each.values for each in parts.values()], axis=1)
    add_up = coupled_sum if coupled else independent_sum
    whole = (np.isfinite(volumes) | (weights == 0)).all(axis=(1, 2)) & weights.any(axis=(1, 2))
    sums = [add_up(volumes[row], weights[row]) for row in np.flatnonzero(whole)]
    found = np.zeros((2, len(whole), len(sums[0][0]) if sums else 1))
    found[0] = np.nan
    if sums:
        found[:, whole] = np.swapaxes(sums, 0, 1)
    return found[0], found[1]
