"""The rules that turn scores into "no", "low" and "usable" skill."""

import numpy as np

STATUSES = ("unverified", "no skill", "low skill", "usable skill")

USABLE_CORRELATION = 0.3
# A smaller CRPSS rounds to nothing on the page.
_LEAST_CRPSS = 0.005
# Merely smoothing climatology gains up to about 0.01.
NO_SKILL_UP_TO, LOW_SKILL_UP_TO = 0.01, 0.1


def climate_status(correlation: np.ndarray, lower: np.ndarray, crpss: np.ndarray) -> np.ndarray:
    """0 unverified, 1 no skill, 2 low skill, 3 usable skill. `lower` is the correlation's limit."""
    skilful = (crpss >= _LEAST_CRPSS) & (correlation > 0)
    usable = skilful & (correlation >= USABLE_CORRELATION) & (lower > 0)
    return np.where(np.isnan(crpss + correlation), 0, 1 + skilful + usable).astype(np.int8)


def status_by_correlation(correlation: np.ndarray) -> np.ndarray:
    """For a climate method other than the default, which is rated no higher than this."""
    graded = 1 + (correlation > 0).astype(int) + (correlation >= USABLE_CORRELATION)
    return np.where(np.isnan(correlation), 0, graded)


def volume_status(crpss: float) -> str:
    """For a forecast of a season's volume, from its CRPSS against climatology."""
    if crpss <= NO_SKILL_UP_TO:
        return "no skill"
    return "low skill" if crpss <= LOW_SKILL_UP_TO else "usable skill"
