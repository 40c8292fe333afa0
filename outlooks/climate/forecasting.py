"""Every method's forecast from one history: for new issues, and for each past year from the rest.

Both go through `predict`, so what is verified is what is issued.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from outlooks.climate import multi_model, plsr
from outlooks.climate.aggregation import mean_of_known
from outlooks.climate.calibration import Calibration, alone
from outlooks.climate.climatology import Record
from outlooks.climate.distribution import Distribution
from outlooks.climate.folds import Fold, Timeline, yearly_folds
from outlooks.climate.periods import Dates
from outlooks.climate.quantile_mapping import quantile_map

# Watersheds are taken this many at a time, so that memory does not grow with their number.
_WATERSHEDS_AT_ONCE = 360

Arrays = dict[tuple[str, str], np.ndarray]


@dataclass(frozen=True, eq=False)
class History:
    """Past forecasts of one variable and lead, on (model, case, watershed), with what happened.

    Several models give their equal mean, or with `weighted` their skill-weighted mean. The normal
    is the one known `before` that year. `predictors`, on (case, cell), turn PLSR on.
    """

    timeline: Timeline
    forecasts: np.ndarray
    record: Record
    before: int
    weighted: bool = False
    predictors: np.ndarray | None = None

    def part(self, watersheds: slice) -> "History":
        forecasts = np.ascontiguousarray(self.forecasts[..., watersheds])
        return replace(self, forecasts=forecasts, record=self.record.part(watersheds))


@dataclass(frozen=True)
class Forecasts:
    """Arrays on (case, watershed), by (method, quantity). "climate" stands for the reference.

    Each method has a `value`, and an `anomaly` from its own climatology; a calibrated one also has
    a `location` and a `spread`. The climate's `anomaly` is the observed one.
    """

    arrays: Arrays
    rain: bool

    @property
    def methods(self) -> list[str]:
        names = (method for method, quantity in self.arrays if quantity == "value")
        return [method for method in names if method not in ("climate", "trend")]

    def distribution(self, method: str) -> Distribution | None:
        if (method, "location") not in self.arrays:
            return None
        return Distribution(self[method, "location"], self[method, "spread"], self.rain)

    @property
    def climate(self) -> Distribution:
        return Distribution(self["climate", "location"], self["climate", "spread"], self.rain)

    def part(self, watersheds: slice) -> "Forecasts":
        return Forecasts({key: each[:, watersheds] for key, each in self.arrays.items()}, self.rain)

    def merged(self, cases: np.ndarray) -> "Forecasts":
        """One forecast from several cases: the like-sized groups of one day's runs."""
        arrays = {key: mean_of_known(each[cases])[None] for key, each in self.arrays.items()}
        merged, normal = Forecasts(arrays, self.rain), arrays["climate", "value"]
        for method in self.methods:
            if (distribution := merged.distribution(method)) is not None:
                arrays[method, "value"] = _expected(distribution, merged.climate, normal)
                arrays[method, "anomaly"] = arrays[method, "value"] - normal
        return merged

    def __getitem__(self, key: tuple[str, str]) -> np.ndarray:
        return self.arrays[key]


def watershed_parts(count: int) -> list[slice]:
    starts = range(0, count, _WATERSHEDS_AT_ONCE)
    return [slice(first, first + _WATERSHEDS_AT_ONCE) for first in starts]


def cross_validate(history: History) -> Forecasts:
    """Each year's forecasts, made without that year's observations."""
    folds = list(yearly_folds(history.timeline))
    return _by_watersheds(history, lambda part: _over_folds(part, folds))


def forecast(
    history: History, init: Dates, values: np.ndarray, predictors: np.ndarray | None = None
) -> Forecasts:
    """New forecasts, given as (model, case, watershed), corrected by the whole history."""
    timeline = Timeline(history.timeline.lead, np.concatenate([history.timeline.init, init]))
    new = np.arange(len(timeline.init)) >= len(history.timeline.init)
    joined = replace(
        history,
        timeline=timeline,
        forecasts=np.concatenate([history.forecasts, values], axis=1),
        predictors=None
        if history.predictors is None or predictors is None
        else np.concatenate([history.predictors, predictors]),
    )
    fold = Fold(timeline, ~new, new)
    return _by_watersheds(joined, lambda part: predict(part, part.record.at(timeline.start), fold))


def predict(history: History, observed: np.ndarray, fold: Fold) -> Arrays:
    """The fold's test cases by every method, with the climate that they are measured against."""
    rain, test, slot = history.record.rain, fold.test, fold.timeline.slot
    climate = history.record.climatology(history.before, fold.left_out)
    normal, cycle = climate.normal[slot[test]], np.nan_to_num(climate.normal)[slot]
    anomaly, level = multi_model.equal_mean(history.forecasts, fold, cycle)
    level = np.maximum(level, 0) if rain else level
    outcome = np.where(np.isnan(level), np.nan, observed)
    usual = cycle[test] + fold.seasonal_mean(outcome - cycle)[fold.timeline.place[test]]
    arrays: Arrays = {("climate", "anomaly"): observed[test] - usual}
    known = np.where(fold.train[:, None], observed, np.nan)

    def add_value(method: str, value: np.ndarray) -> None:
        value = np.where(np.isnan(usual + normal), np.nan, np.maximum(value, 0) if rain else value)
        arrays[method, "value"], arrays[method, "anomaly"] = value, value - usual

    def add_distribution(method: str, distribution: Distribution) -> None:
        arrays[method, "location"] = distribution.location
        arrays[method, "spread"] = distribution.spread
        arrays[method, "value"] = _expected(distribution, reference, normal)
        if method != "climate":
            arrays[method, "anomaly"] = arrays[method, "value"] - normal

    reference = climate.distribution[slot[test]]
    calibration = Calibration.of(known, fold, climate)
    add_distribution("climate", reference)
    add_distribution("trend", calibration.climate_with_trend())
    if history.weighted:
        departure = multi_model.skill_weighted_departure(history.forecasts, calibration)
    else:
        departure = calibration.departure(level)
        arrays["raw", "value"] = mean_of_known(history.forecasts[:, test])
        arrays["raw", "anomaly"] = anomaly[test]
        add_value("qm", quantile_map(level, known, fold, rain=rain))
    signal = calibration.signal(departure)
    add_distribution("calibrated", calibration.distribution(alone(signal), signal))
    if history.predictors is None:
        for quantity in ("location", "spread", "value", "anomaly"):
            arrays["best", quantity] = arrays["calibrated", quantity]
        return arrays
    regression = plsr.forecast_anomalies(history.predictors, known - cycle, fold, nested=True)
    second = calibration.signal(regression)
    # A signal has a score only where enough years of predictors stand behind it.
    add_value("plsr", np.where(np.isnan(second.score), np.nan, usual + regression[test]))
    add_distribution("best", calibration.distribution(calibration.blend(signal, second), signal))
    return arrays


def _expected(distribution: Distribution, climate: Distribution, normal: np.ndarray) -> np.ndarray:
    """The mean. Rain's is scaled so that the climate's own gives exactly the normal."""
    if not distribution.rain:
        return distribution.location
    if distribution is climate:
        return normal
    return (normal * distribution.mean() / np.maximum(climate.mean(), 1e-30)).astype(np.float32)


def _over_folds(history: History, folds: Sequence[Fold]) -> Arrays:
    observed = history.record.at(history.timeline.start)
    arrays: Arrays = {("climate", "observed"): observed}
    for fold in folds:
        for key, values in predict(history, observed, fold).items():
            if key not in arrays:
                arrays[key] = np.empty_like(observed)
            arrays[key][fold.test] = values
    return arrays


def _by_watersheds(history: History, work: Callable[[History], Arrays]) -> Forecasts:
    count = history.forecasts.shape[-1]
    if count <= _WATERSHEDS_AT_ONCE:
        return Forecasts(work(history), history.record.rain)
    arrays: Arrays = {}
    for columns in watershed_parts(count):
        for key, values in work(history.part(columns)).items():
            if key not in arrays:
                arrays[key] = np.empty((len(values), count), dtype=np.float32)
            arrays[key][:, columns] = values
    return Forecasts(arrays, history.record.rain)
