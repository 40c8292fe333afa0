"""Calibrate many gauges at once, each in every fold of years.

The loss is 1 - NSE of the square root of flow, with the basin's area solved for, plus a weak pull
toward the middle of each range. Levenberg-Marquardt steps (Marquardt 1963) start from the best of
a Sobol sample. One run of the model serves all gauges, folds and finite differences.
"""

from functools import cache

import numpy as np
from scipy import special

from outlooks.streamflow.water_balance.model import (
    BOUNDS,
    Forcing,
    Singles,
    WaterBalance,
    parameters_at,
)
from outlooks.verification.ensembles import Floats

PULL = 0.001
_STARTS, _STEPS, _DIFFERENCE = 64, 12, 0.03
_LONGEST_STEP = 1.5


def calibrate(forcing: Forcing, flow: Floats, training: np.ndarray) -> Floats:
    """Positions (gauge, fold, parameter) for `parameters_at`.

    `forcing` and `flow` are on (month, gauge), and the mask `training` on (month, gauge, fold).
    """
    mask = np.moveaxis(training, 0, -1).astype(np.float32)
    target = standard_roots(flow.T[:, None], mask)
    position = _best_start(forcing, target, mask)
    damping, identity = np.full(position.shape[:2], 0.01), np.eye(len(BOUNDS))
    loss, gradient, curvature = _linearised(forcing, position, target, mask)
    for _ in range(_STEPS):
        step = np.linalg.solve(curvature + damping[..., None, None] * identity, gradient[..., None])
        trial = position - np.clip(step[..., 0], -_LONGEST_STEP, _LONGEST_STEP)
        found = _linearised(forcing, trial, target, mask)
        better = found[0] < loss
        for held, new in zip((position, loss, gradient, curvature), (trial, *found), strict=True):
            held[better] = new[better]
        damping = np.where(better, damping / 4, np.maximum(damping, 0.002) * 6)
    return position


def standard_roots(flow: Floats, mask: Singles) -> Singles:
    """The root of flow in the training months (the last axis), with 1 as its sum of squares
    about the mean; 0 in the others."""
    roots = np.sqrt(np.where(mask > 0, np.maximum(flow, 0), 0))
    mean = roots.sum(axis=-1, keepdims=True) / np.maximum(mask.sum(axis=-1, keepdims=True), 1)
    spread = np.linalg.norm(mask * (roots - mean), axis=-1, keepdims=True)
    return (roots / np.maximum(spread, 1e-12)).astype(np.float32)


@cache
def _starts() -> Floats:
    from scipy.stats import qmc  # It takes half a second, which most processes can spare.

    sample = qmc.Sobol(len(BOUNDS), seed=0).random(_STARTS)
    return special.logit(0.1 + 0.8 * sample)


def _roots(forcing: Forcing, position: Floats) -> Singles:
    """(gauge, run, month), from positions on (gauge, run, parameter)."""
    runs = Forcing(*(each[..., None] for each in forcing))
    runoff = WaterBalance.spun_up(parameters_at(position), runs).run(runs)
    return np.ascontiguousarray(np.moveaxis(np.sqrt(runoff + 1e-6, out=runoff), 0, -1))


def _best_start(forcing: Forcing, target: Singles, mask: Singles) -> Floats:
    roots = _roots(forcing, np.tile(_starts(), (len(target), 1, 1)))
    products, squares = target @ roots.swapaxes(1, 2), mask @ (roots**2).swapaxes(1, 2)
    return _starts()[(products**2 / np.maximum(squares, 1e-12)).argmax(axis=-1)]


def _linearised(
    forcing: Forcing, position: Floats, target: Singles, mask: Singles
) -> tuple[Floats, Floats, Floats]:
    """The loss, and half its gradient and Gauss-Newton curvature."""
    gauges, folds, count = position.shape
    moved = position[:, :, None] + _DIFFERENCE * np.eye(count + 1, count, k=-1)
    roots = _roots(forcing, moved.reshape(gauges, -1, count)).reshape(gauges, folds, count + 1, -1)
    roots *= mask[:, :, None]
    squares = np.einsum("gfrm,gfrm->gfr", roots, roots)[..., None]
    roots *= roots @ target[..., None] / np.maximum(squares, 1e-12)
    roots[:, :, 1:] -= roots[:, :, :1]
    roots[:, :, 0] -= target
    products = (roots @ roots.swapaxes(2, 3)).astype(float)
    return (
        products[..., 0, 0] + PULL * (position**2).sum(axis=-1),
        products[..., 0, 1:] / _DIFFERENCE + PULL * position,
        products[..., 1:, 1:] / _DIFFERENCE**2 + PULL * np.eye(count),
    )
