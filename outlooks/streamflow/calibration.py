"""Correct an ensemble's bias and spread from its reforecasts, leaving out one year at a time.

On cube roots of volume, the observation is regressed on the weighted mean. The traces are moved
to the regression's forecast, and each is given a normal error, so that together they have the
variance of the regression's errors. A fold's own year is neither a case nor a trace in its fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from outlooks.streamflow.features import Mask
from outlooks.streamflow.kernels import normalised
from outlooks.streamflow.point import LEAST_YEARS, Cases
from outlooks.streamflow.seasons import Integers
from outlooks.verification.ensembles import Floats
from outlooks.verification.scores import valid_mean

_ERRORS = ndtri((np.arange(21) + 0.5) / 21)
_ERRORS /= _ERRORS.std()


@dataclass(frozen=True)
class Fit:
    """One value a fold, in transformed volume. NaN where the fold has too few years."""

    mean: Floats
    variance: Floats
    press: Floats  # the summed squares of the training years' own left-out errors
    years: Integers


class Calibrator:
    """Each of `rows` is a fold, which is forecast from the other cases."""

    def __init__(self, cases: Cases, rows: Integers) -> None:
        self._cases, self._rows = cases, rows
        self._power = 1 if cases.can_be_negative else 3
        self._observed = self._transform(cases.observed_remainder)
        self.training: Mask = cases.verifiable & (np.arange(len(cases.issues)) != rows[:, None])
        own_weather = cases.weather_years == (cases.issues[rows] // 12)[:, None, None]
        self._own_slot, self._has_own = own_weather.argmax(axis=2), own_weather.any(axis=2)

    @property
    def possible(self) -> Mask:
        return self.training.sum(axis=1) >= LEAST_YEARS - 1

    def means(self, volumes: Floats, weights: Floats) -> Floats:
        """(fold, case): each case's weighted mean without the trace of the fold's year."""
        return self._fold_mean(self._transform(volumes), weights)

    def snow_means(self, snow: Floats) -> Floats:
        """Each case's snowpack, in the place of its mean.

        Cubed, a straight line would run away in deep snow. Above the average it bends to a root.
        """
        scaled = snow / (float(valid_mean(snow)) or np.nan)
        if self._power > 1:
            scaled = np.minimum(scaled, 2 * np.sqrt(np.maximum(scaled, 1)) - 1)
        return np.broadcast_to(scaled, self.training.shape)

    def fit(self, means: Floats, training: Mask, *, cautious: bool = False) -> Fit:
        """Least squares with a slope of at least 0, so that no skill gives climatology.

        Beyond the training years' range the line may hold, or level off. A `cautious` fit
        forecasts halfway between the two, and widens its error to reach both.
        """
        training = training & np.isfinite(means)
        years = training.sum(axis=1)
        count = np.where(years >= LEAST_YEARS - 1, years, np.nan)
        x_mean, y_mean = (
            np.where(training, each, 0).sum(axis=1) / count for each in (means, self._observed)
        )
        x = np.where(training, means - x_mean[:, None], 0)
        y = np.where(training, self._observed - y_mean[:, None], 0)
        squares, products = (x * x).sum(axis=1), (x * y).sum(axis=1)
        sloped = (products > 0) & (squares > 1e-18 * count * x_mean**2)
        inverse = np.divide(1, squares, out=np.zeros_like(squares), where=sloped)
        residuals = y - (products * inverse)[:, None] * x
        kept = 1 - 1 / count[:, None] - x**2 * inverse[:, None]
        now = means[np.arange(len(self._rows)), self._rows] - x_mean
        variance = (residuals**2).sum(axis=1) / (count - 1 - sloped)
        beyond = cautious * (now - np.clip(now, x.min(axis=1), x.max(axis=1)))
        doubt = products * inverse * beyond / 2
        return Fit(
            mean=y_mean + products * inverse * now - doubt,
            variance=variance * (1 + 1 / count + now**2 * inverse) + doubt**2,
            press=((residuals / np.maximum(kept, 1e-6)) ** 2).sum(axis=1),
            years=years,
        )

    def dress(
        self, volumes: Floats, weights: Floats, mean: Floats, variance: Floats
    ) -> tuple[Floats, Floats]:
        """Members and weights (fold, member), from each fold's own traces and its fit."""
        values = self._transform(volumes)
        departures = values - np.nansum(weights * values, axis=1, keepdims=True)
        spread = np.nansum(weights * departures**2, axis=1)
        usual, own = self._equal_spreads()
        # Few traces need more smoothing (Silverman's rule), which also reaches past the extremes.
        smoothing = 0.81 * (weights**2).sum(axis=1) ** 0.4
        share = np.minimum(_ratio(usual, variance), 1 - smoothing)
        # A year whose traces spread more than usual is given a wider range.
        wanted = variance * share * _ratio(own, usual)
        from_traces = np.minimum(wanted, spread)
        error = np.sqrt(variance * (1 - share) + wanted - from_traces)
        moved = mean[:, None] + np.sqrt(_ratio(from_traces, spread))[:, None] * departures
        members = (moved[:, :, None] + error[:, None, None] * _ERRORS).reshape(len(moved), -1)
        if self._power > 1:
            members = np.maximum(members, 0) ** self._power
        return members, normalised(np.repeat(weights, len(_ERRORS), axis=1))

    def _equal_spreads(self) -> tuple[Floats, Floats]:
        """The variance of equal traces: its mean over each fold's training years, and its own."""
        values, equal = self._transform(self._cases.remainder), normalised(self._cases.usable)
        variances = self._fold_mean(values**2, equal) - self._fold_mean(values, equal) ** 2
        variances = np.maximum(variances, 0)
        usual = valid_mean(np.where(self.training, variances, np.nan), axis=1)
        return usual, variances[np.arange(len(self._rows)), self._rows]

    def _fold_mean(self, values: Floats, weights: Floats) -> Floats:
        products = np.where(weights > 0, weights * values, 0)
        sums, totals = products.sum(axis=1)[None], weights.sum(axis=1)[None]
        # Recombined sub-basins have members of no single year, and none to leave out.
        is_traces = values.shape == self._cases.remainder.shape
        leaves, slots = self._has_own & is_traces, self._own_slot * is_traces
        every = np.arange(len(values))
        sums = sums - leaves * products[every, slots]
        totals = totals - leaves * weights[every, slots]
        return sums / np.where(totals > 1e-9, totals, np.nan)

    def _transform(self, volumes: Floats) -> Floats:
        return volumes if self._power == 1 else np.cbrt(volumes)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
