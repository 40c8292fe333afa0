"""Empirical quantile mapping (Baker 2019, section 2.4.1), with every training value as a quantile.

A forecast is replaced by the observation of the same rank, along straight lines between ranks.
Beyond the training range the line through the two nearest quantiles goes on.
"""

from typing import NamedTuple

import numpy as np

from outlooks.climate.folds import Fold, Integers

# Two nearly equal forecasts at the edge of the range would otherwise give any slope at all.
STEEPEST_SLOPE = 3.0
# Slots are trained in batches of about this many values, which stay in the processor's cache.
_BATCH_VALUES = 400_000


class QuantileMap(NamedTuple):
    """Rising `forecast` and `observed` on (window, series, rank); the first `count` are real."""

    forecast: np.ndarray
    observed: np.ndarray
    count: np.ndarray


def train(forecast: np.ndarray, observed: np.ndarray) -> QuantileMap:
    """From paired samples on (window, series, case). A pair is NaN on both sides or on neither."""
    forecast, observed = np.sort(forecast), np.sort(observed)
    count = np.full(forecast.shape[:-1], forecast.shape[-1])
    short = np.isnan(forecast[..., -1])
    count[short] -= np.isnan(forecast[short]).sum(axis=-1)
    tied = (forecast[..., 1:] == forecast[..., :-1]).any(axis=-1)
    if tied.any():
        observed[tied] = _mean_over_ties(forecast[tied], observed[tied])
    return QuantileMap(forecast, observed, count)


def adjust(mapping: QuantileMap, values: np.ndarray, window: Integers) -> np.ndarray:
    """Map `values` on (case, series), each case by the map of its `window`."""
    _, series, ranks = mapping.forecast.shape
    forecast, observed = mapping.forecast.ravel(), mapping.observed.ravel()
    first = (window[:, None] * series + np.arange(series)) * ranks
    last = first + np.maximum(mapping.count[window] - 1, 0)
    lower = _last_not_above(forecast, values, first, np.maximum(last - 1, first), ranks)
    upper = np.minimum(lower + 1, last)
    left, right, low, high = forecast[lower], forecast[upper], observed[lower], observed[upper]
    run = right - left
    # With no line to extend, as after an all-dry history, the correction at the edge goes on.
    slope = np.divide(high - low, run, out=np.ones_like(run), where=run > 0)
    inside = np.clip(values, left, right)
    return low + slope * (inside - left) + np.minimum(slope, STEEPEST_SLOPE) * (values - inside)


def quantile_map(
    forecast: np.ndarray, observed: np.ndarray, fold: Fold, *, rain: bool
) -> np.ndarray:
    """The fold's test cases, each mapped by the training cases near its day of the year."""
    paired = ~np.isnan(forecast + observed)
    # The added last case is the NaN that pads short windows.
    samples = [
        np.pad(np.where(paired, side, np.nan).T, ((0, 0), (0, 1)), constant_values=np.nan)
        for side in (forecast, observed)
    ]
    values = forecast[fold.test]
    slots, window = np.unique(fold.timeline.slot[fold.test], return_inverse=True)
    windows = fold.windows(slots)
    mapped = np.empty_like(values)
    batch = max(_BATCH_VALUES // (windows.shape[1] * forecast.shape[1]), 1)
    for first in range(0, len(slots), batch):
        cases = windows[first : first + batch]
        mapping = train(*(_gather(side, cases) for side in samples))
        rows = np.flatnonzero((window >= first) & (window < first + batch))
        mapped[rows] = adjust(mapping, values[rows], window[rows] - first)
    return np.maximum(mapped, 0) if rain else mapped


def _gather(by_series: np.ndarray, cases: Integers) -> np.ndarray:
    return np.ascontiguousarray(by_series.take(cases, axis=1).swapaxes(0, 1))


def _last_not_above(
    rising: np.ndarray, values: np.ndarray, first: Integers, last: Integers, ranks: int
) -> Integers:
    """A binary search in every series at once; it gives `first` where all are above."""
    found = first
    for power in reversed(range(max(ranks - 2, 1).bit_length())):
        probe = np.minimum(found + (1 << power), last)
        found = np.where(rising[probe] <= values, probe, found)
    return found


def _mean_over_ties(forecast: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Equal forecasts, such as dry ones, share the mean of their ranks' observations."""
    begins = np.ones(forecast.shape, dtype=bool)
    begins[:, 1:] = forecast[:, 1:] != forecast[:, :-1]
    starts = np.flatnonzero(begins)
    sizes = np.diff(starts, append=forecast.size)
    means = np.add.reduceat(observed.ravel(), starts) / sizes
    return np.repeat(means, sizes).reshape(forecast.shape)
