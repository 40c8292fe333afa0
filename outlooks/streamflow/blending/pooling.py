"""Choose how the climate weighs traces. One record is too short to tell, so gauges are pooled."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from outlooks.streamflow.blending.blend import Blend
from outlooks.streamflow.blending.evidence import Evidence
from outlooks.streamflow.climate_outlooks import CLIMATE_METHODS
from outlooks.streamflow.leads import next_months
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.point import ForecastPoint
from outlooks.verification.ensembles import Floats

YEARS = np.arange(1950, 2100)
_ISSUE_MONTHS, _HORIZON = (2, 5, 8, 11), 3
# In variances of one gauge's error. Gauges share their weather, so a pool counts as its square
# root in gauges, and the first method stands unless another has clearly done better.
_MARGIN = 4.0


def weighting_losses(point: ForecastPoint) -> Floats:
    """(year, method): squared errors of the blend's centre, over their mean without weights."""
    losses = np.zeros((len(YEARS), len(CLIMATE_METHODS)))
    if point.basin is None or not point.basin.outlooks or not (point.is_blended and point.issues):
        return losses
    for month in _ISSUE_MONTHS:
        issue = point.outlook_issue() // 12 * 12 - 12 + month - 1
        errors = np.array([_errors(point, issue, n) for n in range(len(CLIMATE_METHODS))])
        scored = np.isfinite(errors).all(axis=0)
        if scored.any() and (usual := np.mean(errors[-1, scored] ** 2)) > 0:
            losses[scored] += errors[:, scored].T ** 2 / usual
    return losses


def _errors(point: ForecastPoint, issue: int, method: int) -> Floats:
    assert point.basin is not None
    weighted = replace(point, basin=replace(point.basin, methods=Monthly.of([issue], [method])))
    blend = Blend(known := Evidence(weighted, issue, next_months(issue, _HORIZON)))
    errors = np.cbrt(known.own(known.remainder)) - np.cbrt(blend.members).mean(axis=1)
    return Monthly.of(known.own(known.issues) // 12, errors).at(YEARS)


def choose_methods(losses: Sequence[Floats]) -> Monthly:
    """At each January, the index of the method with the least loss, pooled over the gauges and
    over every year but that one and its neighbours, whose months it may share."""
    if not len(losses):
        return Monthly()
    by_year = np.sum(losses, axis=0) / len(losses) ** 0.5
    others = (np.abs(YEARS[:, None] - YEARS) > 1) @ by_year
    others[:, 0] -= _MARGIN
    chosen = others.argmin(axis=1)
    return Monthly.of(12 * YEARS, chosen) if chosen.any() else Monthly()
