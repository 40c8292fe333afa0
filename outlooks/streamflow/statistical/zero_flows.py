"""A season of no flow is censored: it says that the year was dry, but not how dry (Tobin 1958)."""

import numpy as np
from scipy import special

from outlooks.streamflow.statistical.design import Design
from outlooks.streamflow.statistical.folds import Mask
from outlooks.streamflow.statistical.year_weights import ridge
from outlooks.verification.ensembles import Floats

_ROUNDS = 12


def uncensored(design: Design, responses: Floats, is_dry: Mask) -> tuple[Floats, Floats]:
    """`responses` (fold, year, transform) with each dry year at its expected value below zero,
    and the variance of that value. Found by EM around a ridge regression."""
    latent, doubt = responses.copy(), np.zeros_like(responses)
    if not is_dry.any():
        return latent, doubt
    weight = design.training / (1 + design.doubt.sum(axis=2))
    columns = design.usable.sum(axis=1)
    for transform in range(responses.shape[2]):
        limit, value, unknown = (each[..., transform] for each in (responses, latent, doubt))
        for _ in range(_ROUNDS):
            _, residual = ridge(design.scores, value, weight, 0.1 + columns**2 / 20)
            variance = np.average(residual**2 + unknown, weights=weight, axis=1, keepdims=True)
            spread, fitted = np.sqrt(variance + 1e-12), value - residual
            score = np.clip((limit - fitted) / spread, -30, 30)
            mills = np.sqrt(2 / np.pi) / special.erfcx(-score / np.sqrt(2))
            value[:] = np.where(is_dry, np.minimum(fitted - spread * mills, limit), limit)
            unknown[:] = is_dry * variance * (1 - score * mills - mills**2)
    return latent, doubt
