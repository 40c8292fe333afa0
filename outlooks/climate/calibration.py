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
from outlooks.climate.folds import Fold

# Rain in a model's dry season can lie any number of deviations out, and means little there.
_FURTHEST_SCORE = 4.0
_MOST_EXPLAINED = 0.98


class Signal(NamedTuple):
    """A predictor. `anomaly` is on every case, and 0 unless `paired` with an observation.

    The rest is on the fold's test cases: the standardised `score`, the correlation that it is
    believed to have, and the `offset` of the outcome in its hindcast's years from the normal.
    """

    score: np.ndarray
    skill: np.ndarray
    offset: np.ndarray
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
        outcome = np.clip(departure / _deviation(climate)[slot], -_FURTHEST_SCORE, _FURTHEST_SCORE)
        outcome[~fold.train] = np.nan
        return cls(fold, climate, outcome)

    def departure(self, forecast: np.ndarray) -> np.ndarray:
        """A forecast on the transformed scale, less the annual cycle. Its bias is still in it."""
        rain = self.climate.distribution.rain
        return transformed(forecast, rain=rain) - self.climate.mean[self.fold.timeline.slot]

    def signal(self, departure: np.ndarray) -> Signal:
        """Measure a predictor, given on (case, watershed) with any bias and trend."""
        fold, place = self.fold, self.fold.timeline.place
        paired = ~np.isnan(departure + self.outcome)
        if not self.climate.distribution.rain:
            departure = self._without_trend(departure, paired)
        anomaly = departure - fold.seasonal_mean(np.where(paired, departure, np.nan))[place]
        paired &= ~np.isnan(anomaly)
        known, outcome = np.where(paired, anomaly, 0), np.where(paired, self.outcome, np.nan)
        offset = fold.seasonal_mean(outcome)
        outcome = np.where(paired, outcome - offset[place], 0)
        squares = self._sum(known * known)
        scale = np.sqrt(squares * self._sum(outcome * outcome))
        correlation = self._sum(known * outcome) / np.maximum(scale, 1e-6)
        independent = paired * fold.timeline.independence[:, None].astype(np.float32)
        skill = believed_correlation(correlation, self._sum(independent), independent.sum(axis=0))
        deviation = np.sqrt(squares / np.maximum(self._sum(paired.astype(np.float32)), 1))
        tested = place[fold.test]
        # A new year strays further from the hindcast's mean than the hindcast's own years do.
        deviation = deviation[tested] * np.sqrt((self._years + 1) / (self._years - 1))
        score = anomaly[fold.test] / np.maximum(deviation, LEAST_SPREAD)
        score = np.clip(score, -_FURTHEST_SCORE, _FURTHEST_SCORE)
        return Signal(score, skill[tested], offset[tested], known, paired)

    def blend(self, first: Signal, second: Signal) -> Shift:
        """Weight two signals by their skill, so one with none drops out, and calibrate the sum.

        Least-squares weights would follow the noise in so few years.
        """
        shared, tested = first.paired & second.paired, self.fold.timeline.place[self.fold.test]
        one, other = first.anomaly * shared, second.anomaly * shared
        scale = np.sqrt(self._sum(one * one) * self._sum(other * other))
        alike = np.clip(self._sum(one * other) / np.maximum(scale, 1e-12), 0, 1)[tested]
        skill, other_skill = first.skill, np.where(np.isnan(second.score), 0, second.skill)
        covariance = skill**2 + other_skill**2
        slope = covariance / np.maximum(covariance + 2 * alike * skill * other_skill, 1e-12)
        total = skill * first.score + other_skill * np.nan_to_num(second.score)
        return Shift(slope * total, slope * covariance)

    def distribution(self, shift: Shift, signal: Signal) -> Distribution:
        """The forecast for the test cases."""
        explained = np.minimum(shift.explained, _MOST_EXPLAINED)
        # The model's own climatology is a mean of few years, and so a little off.
        unsure = 1 + 2 * explained / self._years
        base = self.climate_with_trend()
        # Anomalies are from the hindcast's years, which may have been wetter than normal.
        return Distribution(
            base.location + base.spread * (shift.mean + explained * signal.offset),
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

    @property
    def _years(self) -> np.ndarray:
        """The training years behind each test case, as a column."""
        years = self.fold.years_by_place[self.fold.timeline.place[self.fold.test]]
        return np.maximum(years, 2).astype(np.float32)[:, None]

    def _sum(self, values: np.ndarray) -> np.ndarray:
        """By place, the sum over the training cases of its season."""
        return self.fold.sums(values, self.fold.timeline.calendar.wide)

    def _without_trend(self, departure: np.ndarray, paired: np.ndarray) -> np.ndarray:
        """The observed trend is added on its own, so the model's must not count a second time.

        What the model forecast rightly is weather. Left in, a run of warm years at the end of a
        short hindcast would pass for a trend, and be carried on for decades.
        """
        year, slot = self.fold.timeline.year, self.fold.timeline.slot
        years = np.unique(year)
        membership = (years[:, None] == year).astype(np.float32)
        count = membership @ paired
        anomaly = self.fold.centred(np.where(paired, departure, np.nan))
        weather = np.where(paired, self.outcome * _deviation(self.climate)[slot], 0)
        followed = (anomaly * weather).sum(axis=0) / np.maximum((weather**2).sum(axis=0), 1e-12)
        total = membership @ anomaly - followed * (membership @ weather)
        whole = count >= np.maximum(count.max(axis=0) / 2, 1)
        annual = total / np.where(whole, count, np.nan)
        slope = shrunk_slope(years, annual, towards=self.climate.slope)
        return departure - np.outer(year - year.min(), slope).astype(np.float32)


def alone(signal: Signal) -> Shift:
    return Shift(signal.skill * signal.score, signal.skill**2)


def believed_correlation(
    seasonal: np.ndarray, seasonal_cases: np.ndarray, all_cases: np.ndarray
) -> np.ndarray:
    """Shrink the year's mean correlation towards 0, then each season's towards that.

    Seasons are on the first axis, and the counts are of independent cases.
    """
    weights = seasonal_cases / np.maximum(seasonal_cases.sum(axis=0), 1)
    annual = (seasonal * weights).sum(axis=0)
    annual = _shrunk(annual, _sampling_variance(annual, all_cases), towards=0.0)
    # Some season always stands out by chance, so a season is doubted twice as much.
    return _shrunk(seasonal, 2 * _sampling_variance(seasonal, seasonal_cases), towards=annual)


def _deviation(climate: Climatology) -> np.ndarray:
    """Of the transformed observations about their trend, on (slot, watershed)."""
    return np.maximum(climate.deviation * climate.steady_share, LEAST_SPREAD)


def _sampling_variance(correlation: np.ndarray, cases: np.ndarray) -> np.ndarray:
    return (1 - correlation**2) ** 2 / np.maximum(cases - 2, 1)


def _shrunk(
    correlation: np.ndarray, doubt: np.ndarray, *, towards: np.ndarray | float
) -> np.ndarray:
    """Keep the share 1 - doubt / d^2 of a difference d (positive-part James-Stein)."""
    difference = correlation - towards
    kept = np.maximum(1 - doubt / np.maximum(difference**2, 1e-12), 0)
    return np.clip(towards + kept * difference, 0, 1)
