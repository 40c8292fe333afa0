"""Past forecasts beside what happened, and their skill."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.seasons import Integers
from outlooks.verification import scores
from outlooks.verification.ensembles import Floats, chance_below, weighted_quantiles
from outlooks.verification.status import volume_status

TERCILES = (1 / 3, 2 / 3)


@dataclass(frozen=True)
class Skill:
    crpss: float  # pooled, against climatology
    coverage: float  # the share of years inside the 10-90% range
    years: int

    @property
    def status(self) -> str:
        return volume_status(self.crpss)


@dataclass(frozen=True)
class Hindcast:
    """Whole-season volumes in kaf, a row a year.

    In a season under way, `climatology` too starts from what had been observed.
    """

    years: Integers  # of each season's end
    observed: Floats
    members: Floats
    weights: Floats
    climatology: Floats  # (year, member): the other years
    terciles: Floats  # (year, 2): of the other years' whole seasons

    @cached_property
    def crps(self) -> Floats:
        return scores.crps(self.members, self.observed, weights=self.weights)

    @cached_property
    def climatology_crps(self) -> Floats:
        return scores.crps(self.climatology, self.observed)

    @cached_property
    def quantiles(self) -> Floats:
        """(year, 5): the 10th, 25th, 50th, 75th and 90th percentiles."""
        return weighted_quantiles(self.members, [0.1, 0.25, 0.5, 0.75, 0.9], weights=self.weights)

    @property
    def mean(self) -> Floats:
        return np.nansum(self.members * self.weights, axis=1)

    @property
    def category(self) -> Integers:
        return (self.observed[:, None] > self.terciles).sum(axis=1)

    def tercile_chances(self, *, of_climatology: bool = False) -> Floats:
        members = self.climatology if of_climatology else self.members
        weights = None if of_climatology else self.weights
        below = [chance_below(members, limit, weights=weights) for limit in self.terciles.T]
        return np.diff(np.column_stack(below), prepend=0, append=1)

    def skill(self, *, without_year: int | None = None) -> Skill | None:
        """None where the years are too few, or climatology is already exact."""
        kept = self.years != without_year
        crpss = float(scores.skill_score(self.crps[kept], self.climatology_crps[kept]))
        if kept.sum() < LEAST_YEARS or np.isnan(crpss):
            return None
        low, *_, high = self.quantiles[kept].T
        return Skill(crpss, float(scores.coverage(low, high, self.observed[kept])), int(kept.sum()))
