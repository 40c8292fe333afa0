"""Calibration: move the observed climate's distribution as far as a forecast's skill allows.

With x a standardised forecast anomaly and r its correlation with what happened, the standardised
outcome is normal with mean r x and variance 1 - r^2. The correlation is first shrunk by its
sampling error, so that a forecast with no proven skill leaves the climate as it is.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from outlooks.climate.climatology import Climatology, shrunk_slope
from outlooks.climate.distribution import LEAST_SPREAD, Distribution, transformed
from outlooks.climate.folds import FEWEST_TRAINING_YEARS, Fold

# Rain in a model's dry season can lie any number of deviations out, and means little there.
_FURTHEST_SCORE = 4.0
_MOST_EXPLAINED = 0.98
_MOST_ALIKE = 0.95


class Signal(NamedTuple):
    """A predictor. `score` (standardised) and `skill` (shrunk) are on the fold's test cases.

    `anomaly` is on every case, and 0 where `paired` (with an observation) is false.
    """

    score: np.ndarray
    skill: np.ndarray
    anomaly: np.ndarray
    paired: np.ndarray


class Shift(NamedTuple):
    """The standardised outcome's mean, and the share of its variance that is explained."""

    mean: np.ndarray
    explained: np.ndarray


@dataclass(frozen=True, eq=False)
class Calibration:
    """What one fold knows of the observations. Only training cases have an `outcome`."""

    fold: Fold
    climate: Climatology
    outcome: np.ndarray

    @classmethod
    def of(cls, observed: np.ndarray, fold: Fold, climate: Climatology) -> "Calibration":
        slot, rain = fold.timeline.slot, climate.distribution.rain
        departure = transformed(observed, rain=rain) - climate.mean[slot]
        if not rain:
            departure -= climate.warming(slot, fold.timeline.year)
        deviation = np.maximum(climate.deviation * climate.steady_share, LEAST_SPREAD)
        outcome = np.clip(departure / deviation[slot], -_FURTHEST_SCORE, _FURTHEST_SCORE)
        outcome[~fold.train] = np.nan
        return cls(fold, climate, outcome)

    def departure(self, forecast: np.ndarray) -> np.ndarray:
        """A forecast on the transformed scale, less the annual cycle. Its bias is still in it."""
        rain = self.climate.distribution.rain
        return transformed(forecast, rain=rain) - self.climate.mean[self.fold.timeline.slot]

    def signal(self, departure: np.ndarray) -> Signal:
        """Measure a predictor, given on (case, watershed) with any bias and trend."""
        fold, slot = self.fold, self.fold.timeline.slot
        paired = ~np.isnan(departure + self.outcome)
        if not self.climate.distribution.rain:
            departure = self._without_trend(departure, paired)
        anomaly = departure - fold.seasonal_mean(np.where(paired, departure, np.nan))[slot]
        paired &= ~np.isnan(anomaly)
        known = np.where(paired, anomaly, 0)
        outcome = fold.centred(np.where(paired, self.outcome, np.nan))
        count = np.maximum(self._sum(paired.astype(np.float32)), 1)
        variance = self._sum(known * known) / count
        covariance = self._sum(known * outcome) / count
        scale = np.sqrt(variance * self._sum(outcome * outcome) / count)
        correlation = np.divide(covariance, scale, out=np.zeros_like(scale), where=scale > 1e-6)
        cases = self._sum(paired * fold.timeline.independence[:, None].astype(np.float32))
        score = anomaly[fold.test] / np.maximum(np.sqrt(variance), LEAST_SPREAD)
        score = np.clip(score, -_FURTHEST_SCORE, _FURTHEST_SCORE)
        return Signal(score, shrunk_correlation(correlation, cases), known, paired)

    def blend(self, first: Signal, second: Signal) -> Shift:
        """The best mix with no negative weight: one signal, the other, both, or neither."""
        shared = first.paired & second.paired
        one, other = first.anomaly * shared, second.anomaly * shared
        scale = np.sqrt(self._sum(one * one) * self._sum(other * other))
        alike = np.clip(self._sum(one * other) / np.maximum(scale, 1e-12), 0, _MOST_ALIKE)
        skill, other_skill = first.skill, np.where(np.isnan(second.score), 0, second.skill)
        weight = (skill - alike * other_skill) / (1 - alike**2)
        other_weight = (other_skill - alike * skill) / (1 - alike**2)
        weight, other_weight = (
            np.where(other_weight <= 0, skill, np.maximum(weight, 0)),
            np.where(weight <= 0, other_skill, np.maximum(other_weight, 0)),
        )
        mean = weight * first.score + other_weight * np.nan_to_num(second.score)
        return Shift(mean, weight * skill + other_weight * other_skill)

    def distribution(self, shift: Shift, signal: Signal) -> Distribution:
        """The forecast for the test cases; `signal` tells which years the hindcast had."""
        fold, test = self.fold, self.fold.test
        slot = fold.timeline.slot[test]
        explained = np.minimum(shift.explained, _MOST_EXPLAINED)
        # Anomalies are from the hindcast's years, which may have been wetter or warmer than normal.
        offset = fold.seasonal_mean(np.where(signal.paired, self.outcome, np.nan))[slot]
        unsure = 1 + explained / FEWEST_TRAINING_YEARS
        base = self.climate_with_trend()
        return Distribution(
            base.location + base.spread * (shift.mean + explained * offset),
            base.spread * np.sqrt((1 - explained) * unsure),
            base.rain,
        )

    def climate_with_trend(self) -> Distribution:
        """What is forecast for the test cases where there is no skill."""
        timeline, test = self.fold.timeline, self.fold.test
        slot = timeline.slot[test]
        base = self.climate.distribution[slot]
        return Distribution(
            base.location + self.climate.warming(slot, timeline.year[test]),
            base.spread * self.climate.steady_share[slot],
            base.rain,
        )

    def _sum(self, values: np.ndarray) -> np.ndarray:
        """For each test case, the sum over the training cases of its season."""
        timeline = self.fold.timeline
        return self.fold.sums(values, timeline.calendar.wide)[timeline.slot[self.fold.test]]

    def _without_trend(self, departure: np.ndarray, paired: np.ndarray) -> np.ndarray:
        """The observed trend is added on its own, so the model's must not count a second time."""
        year = self.fold.timeline.year
        years = np.unique(year)
        membership = (years[:, None] == year).astype(np.float32)
        count = membership @ paired
        total = membership @ self.fold.centred(np.where(paired, departure, np.nan))
        whole = count >= np.maximum(count.max(axis=0) / 2, 1)
        annual = total / np.where(whole, count, np.nan)
        slope = shrunk_slope(years, annual, towards=self.climate.slope)
        return departure - np.outer(year - year.min(), slope).astype(np.float32)


def alone(signal: Signal) -> Shift:
    return Shift(signal.skill * signal.score, signal.skill**2)


def shrunk_correlation(correlation: np.ndarray, cases: np.ndarray) -> np.ndarray:
    """r (1 - var(r) / r^2), and 0 where that or r is negative (positive-part James-Stein)."""
    error = (1 - correlation**2) ** 2 / np.maximum(cases - 2, 1)
    shrunk = correlation - error / np.maximum(correlation, 1e-6)
    return np.clip(shrunk, 0, 1)
