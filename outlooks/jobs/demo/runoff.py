"""Synthetic runoff from daily weather. It is not the forecasts' model, which must not know it.

Degree-day snow feeds a wetness index, which sets the share of water that runs off through a quick
and a slow linear store, after IHACRES (Jakeman and Hornberger, 1993).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.signal import lfilter

from outlooks.verification.ensembles import Floats

_MELT_MM_A_DEGREE_DAY = 2.0
_QUICK_DAYS = 6
_SLOW_DAYS = 120


@dataclass(frozen=True)
class Catchments:
    """Values by river, or one for all. A basin is `cooling` degrees colder than its watershed."""

    cooling: Floats
    saturation_mm: Floats
    slow_share: Floats

    @classmethod
    def draw(cls, cooling: Floats, random: np.random.Generator) -> Self:
        count = len(cooling)
        return cls(cooling, random.uniform(350, 600, count), random.uniform(0.25, 0.6, count))

    def runoff(self, pr: Floats, tas: Floats) -> Floats:
        """In mm, on (day, river) as the weather is. The stores start empty."""
        warmth = tas - self.cooling
        snowfall = pr * np.clip((2 - warmth) / 4, 0, 1)
        thaw = _MELT_MM_A_DEGREE_DAY * np.maximum(warmth, 0)
        kept = np.exp(-np.exp(0.06 * warmth) / 100)
        water, wetness = pr - snowfall, np.empty_like(pr)
        snow, wet = np.zeros((2, pr.shape[1]))
        for day in range(len(pr)):
            melt = np.minimum(snow + snowfall[day], thaw[day])
            snow += snowfall[day] - melt
            water[day] += melt
            wetness[day] = wet = wet * kept[day] + water[day]
        excess = water * np.minimum(wetness / self.saturation_mm, 0.9)
        quick, slow = (_released(excess, days) for days in (_QUICK_DAYS, _SLOW_DAYS))
        return quick + self.slow_share * (slow - quick)


def _released(inflow: Floats, days: float) -> Floats:
    kept = np.exp(-1 / days)
    return lfilter([1 - kept], [1, -kept], inflow, axis=0)
