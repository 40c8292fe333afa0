"""Join a statistical forecast with ESP. No weight is fitted, so none can be fitted to luck."""

import numpy as np

from outlooks.streamflow.hindcast import Hindcast
from outlooks.verification.ensembles import Floats, weighted_quantiles
from outlooks.water_supply.folds import LEVELS
from outlooks.water_supply.forecasts import Forecasts


def combine(statistical: Floats, esp: Floats) -> Floats:
    """The mean of the two forecasts' quantiles, both at LEVELS."""
    return np.maximum((statistical + esp) / 2, 0)


def shared_hindcasts(statistical: Forecasts, esp: Hindcast) -> dict[str, Forecasts]:
    """All three on the years that both have, against one climatology."""
    _, own, other = np.intersect1d(statistical.years, esp.years, return_indices=True)
    shared = statistical.take(own)
    traces = weighted_quantiles(esp.members[other], LEVELS, weights=esp.weights[other])
    return {
        "statistical": shared,
        "esp": shared.with_members(traces),
        "combined": shared.with_members(combine(shared.members, traces)),
    }
