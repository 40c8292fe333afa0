"""Ridge regression in every fold at once, with each training year's own left-out error.

On standardised columns, b = (X'X + P)^-1 (X'y + P b0), where the prior N(b0, P^-1) expects wet
signs to mean more water. A training year's error when it is left
out is e / (1 - h), with h its leverage (Allen 1974, Technometrics 16).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from outlooks.streamflow.features import Mask
from outlooks.streamflow.seasons import Integers
from outlooks.verification.ensembles import Floats

FEWEST_YEARS = 8
_AMPLE_YEARS = 20
_SHARE_OF_YEARS_KEPT = 0.8
_SWITCHED_OFF = 1e12
# Past the training years' range the relation is a guess, and is followed part of the way.
_TRUST_BEYOND_RECORD = 0.6


@dataclass(frozen=True)
class Prior:
    """Of a standardised coefficient. One of unknown sign has the mean 0."""

    mean: float
    deviation: float


@dataclass(frozen=True)
class Regression:
    """NaN in a fold that has no predictor, or too few years."""

    names: tuple[str, ...]
    mean: Floats  # (fold,)
    errors: Floats  # (fold, year): NaN outside the training years
    used: Mask  # (fold, predictor)
    beyond: Mask  # (fold, predictor): outside the training years' range
    doubt: Floats  # (fold,): how far the line was not followed, which adds to the error
    leverage: Floats  # (fold,): of the forecast year, less the mean of the training years


def regress(
    predictors: Mapping[str, Floats],
    priors: Mapping[str, Prior],
    response: Floats,
    training: Mask,
    rows: Integers,
) -> Regression:
    """Everything is on (fold, year), and a fold forecasts its year in `rows`.

    A fold uses the predictors that its year has, in their order, while enough years have them too.
    """
    x = np.empty((len(rows), len(predictors) + 1, training.shape[1]))
    for column, values in enumerate((*predictors.values(), response)):
        x[:, column] = values
    present = np.isfinite(x)
    used, training = _usable(present[:, :-1], training & present[:, -1], rows)
    x[~present] = 0
    count, inside = np.maximum(training.sum(axis=1), 1), training.astype(float)
    centre = (x @ inside[..., None])[..., 0] / count[:, None]
    now = x[np.arange(len(rows)), :, rows] - centre
    x -= centre[..., None]
    x *= inside[:, None]
    products = x @ x.swapaxes(1, 2)
    scale = np.sqrt(np.diagonal(products, axis1=1, axis2=2) / count[:, None])
    varies = scale > 1e-6 * np.abs(centre) + 1e-12
    used = used & varies[:, :-1]
    per_unit = np.column_stack([used, varies[:, -1]]) / np.where(varies, scale, 1)
    x *= per_unit[..., None]
    products *= per_unit[:, :, None] * per_unit[:, None, :]
    x, y, now = x[:, :-1], x[:, -1], (now * per_unit)[:, :-1]

    slopes, inverse = _posterior(products, count, [priors[name] for name in predictors], used)
    within = np.clip(now, x.min(axis=2), x.max(axis=2))
    doubt = (1 - _TRUST_BEYOND_RECORD) * ((now - within) * slopes).sum(axis=1)
    leverage = 1 / count[:, None] + np.einsum("fpy,fpy->fy", inverse @ x, x)
    own = 1 / count + np.einsum("fp,fpq,fq->f", now, inverse, now)
    unit = np.where(used.any(axis=1), scale[:, -1], np.nan)
    errors = (y - (slopes[:, None] @ x)[:, 0]) / np.maximum(1 - leverage, 0.05)
    return Regression(
        tuple(predictors),
        centre[:, -1] + unit * ((now * slopes).sum(axis=1) - doubt),
        np.where(training, unit[:, None] * errors, np.nan),
        used,
        now != within,
        unit * np.abs(doubt),
        own - (leverage * inside).sum(axis=1) / count,
    )


def _usable(present: Mask, training: Mask, rows: Integers) -> tuple[Mask, Mask]:
    used, years = present[np.arange(len(rows)), :, rows], training.sum(axis=1)
    has_any = np.zeros(len(rows), bool)
    for column, wanted in enumerate(used.T):
        count = (training & present[:, column]).sum(axis=1)
        enough = has_any * np.minimum(_SHARE_OF_YEARS_KEPT * years, _AMPLE_YEARS)
        wanted &= count >= np.maximum(enough, FEWEST_YEARS)
        training = training & (present[:, column] | ~wanted[:, None])
        years, has_any = np.where(wanted, count, years), has_any | wanted
    return used, training


def _posterior(
    products: Floats, count: Integers, priors: list[Prior], active: Mask
) -> tuple[Floats, Floats]:
    """The slopes, and (X'X + P)^-1. Each round learns the noise, and drops wrong signs."""
    means, deviations = np.array([(each.mean, each.deviation) for each in priors]).T
    gram, cross, total = products[:, :-1, :-1], products[:, :-1, -1], products[:, -1, -1]
    noise, identity = np.ones(len(count)), np.eye(len(priors))
    for _ in range(4):
        precision = np.where(active, noise[:, None] / deviations**2, _SWITCHED_OFF)
        inverse = np.linalg.inv(gram + precision[..., None] * identity)
        slopes = (inverse @ (cross + precision * means * active)[..., None])[..., 0]
        explained = (slopes * (2 * cross - (gram @ slopes[..., None])[..., 0])).sum(axis=1)
        noise = np.maximum((total - explained) / count, 0.01)
        active = active & ((slopes > 0) | (means == 0))
    return slopes, inverse.astype(float, copy=False)
