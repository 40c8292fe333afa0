"""Every method's forecast from one history: for new issues, and for each past year from the rest.

Both are measured by `_measure`, a fold and some watersheds at a time, and finished by `calibrate`,
which sees all the watersheds and the adjacent leads. So what is verified is what is issued.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from outlooks.climate import multi_model, plsr
from outlooks.climate.aggregation import mean_of_known
from outlooks.climate.calibration import Calibration, Shift, Signal, alone, blend, shifted
from outlooks.climate.climatology import Record
from outlooks.climate.distribution import Distribution
from outlooks.climate.folds import Fold, Timeline, yearly_folds
from outlooks.climate.periods import Dates
from outlooks.climate.pooling import Neighbourhood, Sample, believed_correlation, with_leads
from outlooks.climate.quantile_mapping import quantile_map

# Watersheds are taken this many at a time, so that memory does not grow with their number.
_WATERSHEDS_AT_ONCE = 360
_CASES_AT_ONCE = 500
_QUANTITIES = ("location", "spread", "value", "anomaly")

Arrays = dict[tuple[str, str], np.ndarray]


@dataclass(frozen=True, eq=False)
class History:
    """Past forecasts of one variable and lead, on (model, case, watershed), with what happened.

    Several models give their equal mean, or with `weighted` their skill-weighted mean. The normal
    is the one known `before` that year. `predictors`, on (case, cell), turn PLSR on. With no
    `neighbourhood`, each watershed is calibrated alone.
    """

    timeline: Timeline
    forecasts: np.ndarray
    record: Record
    before: int
    weighted: bool = False
    predictors: np.ndarray | None = None
    neighbourhood: Neighbourhood | None = None

    def part(self, watersheds: slice) -> "History":
        forecasts = np.ascontiguousarray(self.forecasts[..., watersheds])
        return replace(self, forecasts=forecasts, record=self.record.part(watersheds))


class NewCases(NamedTuple):
    """Forecasts to be corrected by a whole history. `values` are on (model, case, watershed)."""

    history: History
    init: Dates
    values: np.ndarray
    predictors: np.ndarray | None = None


@dataclass(frozen=True)
class Forecasts:
    """Arrays on (case, watershed), by (method, quantity). "climate" stands for the reference.

    Each method has a `value`, and an `anomaly` from its own climatology; a calibrated one also has
    a `location` and a `spread`. The climate's `anomaly` is the observed one. "trend" is the
    climate with its warming. A `predictor` is the anomaly that a method is made from.
    """

    arrays: Arrays
    rain: bool

    @property
    def methods(self) -> list[str]:
        names = (method for method, quantity in self.arrays if quantity == "value")
        return [method for method in names if method not in ("climate", "trend")]

    def predictor(self, method: str) -> np.ndarray:
        """What a method's correlation is measured on.

        Correction only rescales a model's anomaly. But leaving a year out tilts each fold's scale
        against that year, so the corrected values would seem to correlate less than the model.
        """
        keys = ((method, "predictor"), ("calibrated", "predictor"), (method, "anomaly"))
        return next(self[key] for key in keys if key in self.arrays)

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


@dataclass(frozen=True, eq=False)
class Measured:
    """One lead's forecasts before calibration, on (case, watershed).

    `signals` are the model's and, if it has one, PLSR's. `left_out` is each case's fold.
    """

    timeline: Timeline
    left_out: np.ndarray
    signals: list[Signal]
    arrays: Arrays
    rain: bool
    neighbourhood: Neighbourhood | None

    @classmethod
    def of(
        cls, history: History, timeline: Timeline, left_out: np.ndarray, arrays: Arrays
    ) -> "Measured":
        signals = [
            Signal(*(arrays.pop((name, each)) for each in Signal._fields))
            for name in ("calibrated", "plsr")
            if (name, "score") in arrays
        ]
        return cls(timeline, left_out, signals, arrays, history.record.rain, history.neighbourhood)

    def adjoins(self, other: "Measured") -> bool:
        one, another = self.timeline.lead, other.timeline.lead
        alike = (one.daily, one.length) == (another.daily, another.length)
        return alike and abs(one.first - another.first) == (7 if one.daily else 1)


def cross_validate(history: History) -> Forecasts:
    """Each year's forecasts, made without that year's observations."""
    return next(cross_validate_leads([history]))


def cross_validate_leads(histories: Iterable[History]) -> Iterator[Forecasts]:
    """The same for leads in order, each steadied by those beside it. Two are held at a time."""
    measured = map(_measure_years, histories)
    previous, current = None, next(measured, None)
    while current is not None:
        following = next(measured, None)
        yield calibrate(current, filter(None, (previous, following)))
        previous, current = replace(current, arrays={}), following


def forecast(
    history: History, init: Dates, values: np.ndarray, predictors: np.ndarray | None = None
) -> Forecasts:
    """New forecasts, given as (model, case, watershed), corrected by the whole history."""
    return forecast_leads([NewCases(history, init, values, predictors)])[0]


def forecast_leads(leads: Iterable[NewCases]) -> list[Forecasts]:
    """The same for several leads, each steadied by those beside it."""
    measured = [_measure_new(*each) for each in leads]
    return [calibrate(each, measured) for each in measured]


def _measure_new(
    history: History, init: Dates, values: np.ndarray, predictors: np.ndarray | None
) -> Measured:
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
    arrays = _by_watersheds(
        joined, lambda part: _measure(part, part.record.at(timeline.start), fold)
    )
    return Measured.of(history, Timeline(timeline.lead, init), np.zeros(len(init)), arrays)


def calibrate(measured: Measured, others: Iterable[Measured] = ()) -> Forecasts:
    """Add `calibrated` and `best`. `others` are other leads of the same model and folds."""
    adjacent = [each for each in others if each.adjoins(measured)]
    arrays = {key: each for key, each in measured.arrays.items() if key[0] != "fold"}
    for first in range(0, len(measured.left_out), _CASES_AT_ONCE):
        rows = slice(first, first + _CASES_AT_ONCE)
        for key, values in _calibrated(measured, adjacent, rows).items():
            if key not in arrays:
                arrays[key] = np.empty_like(arrays["climate", "value"])
            arrays[key][rows] = values
    for quantity in _QUANTITIES:
        arrays.setdefault(("best", quantity), arrays["calibrated", quantity])
    return Forecasts(arrays, measured.rain)


def _calibrated(measured: Measured, adjacent: list[Measured], rows: slice) -> Arrays:
    known = Forecasts({key: each[rows] for key, each in measured.arrays.items()}, measured.rain)
    trend = Distribution(known["trend", "location"], known["trend", "spread"], known.rain)
    normal, offset = known["climate", "value"], measured.signals[0].offset[rows]
    shifts = [
        alone(signal.score[rows], _skill(measured, adjacent, place, rows))
        for place, signal in enumerate(measured.signals)
    ]
    by_method, arrays = {"calibrated": shifts[0]}, {}
    if len(shifts) > 1:
        by_method["best"] = blend(shifts[0], shifts[1], known["fold", "likeness"])
        arrays["best", "predictor"] = _blended_predictor(known, *shifts)
    for method, shift in by_method.items():
        forecast = shifted(trend, shift, offset, known["fold", "years"])
        arrays |= laid_out(method, forecast, known.climate, normal)
    return arrays


def _skill(measured: Measured, adjacent: list[Measured], place: int, rows: slice) -> np.ndarray:
    """The correlation that one of the signals is believed to have."""
    samples = _samples(measured.signals[place], rows)
    lent = [_lent(each, place, measured, rows) for each in adjacent if place < len(each.signals)]
    if lent:
        samples = [with_leads(own, others) for own, *others in zip(samples, *lent, strict=True)]
    return believed_correlation(samples[0], samples[1], measured.neighbourhood)


def _samples(signal: Signal, rows: slice | np.ndarray) -> list[Sample]:
    return [
        Sample(signal.seasonal_correlation[rows], signal.seasonal_cases[rows]),
        Sample(signal.annual_correlation[rows], signal.annual_cases[rows]),
    ]


def _lent(lender: Measured, place: int, to: Measured, rows: slice) -> list[Sample]:
    """Another lead's samples for the same start dates, where it left the same year out."""
    init, held = to.timeline.init[rows], lender.timeline.init
    order = np.argsort(held, kind="stable")
    cases = order[np.minimum(np.searchsorted(held[order], init), len(held) - 1)]
    same = (held[cases] == init) & (lender.left_out[cases] == to.left_out[rows])
    samples = _samples(lender.signals[place], cases)
    return [Sample(each.correlation, each.cases * same[:, None]) for each in samples]


def _blended_predictor(known: Forecasts, model: Shift, regression: Shift) -> np.ndarray:
    """The two anomalies in the blend's proportions; the model's where PLSR has no weight."""
    own, other = known["calibrated", "predictor"], known["plsr", "predictor"]
    share = regression.explained / np.maximum(model.explained + regression.explained, 1e-12)
    return own + np.nan_to_num(share * (other - own))


def _measure_years(history: History) -> Measured:
    folds = list(yearly_folds(history.timeline))
    arrays = _by_watersheds(history, lambda part: _over_folds(part, folds))
    return Measured.of(history, history.timeline, history.timeline.year, arrays)


def _measure(history: History, observed: np.ndarray, fold: Fold) -> Arrays:
    """For the fold's test cases: the climate, the uncalibrated methods, and their signals."""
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

    def add_signal(method: str, signal: Signal) -> None:
        arrays.update({(method, name): each for name, each in signal._asdict().items()})

    reference = climate.distribution[slot[test]]
    calibration = Calibration.of(known, fold, climate)
    arrays["climate", "location"], arrays["climate", "spread"] = (
        reference.location,
        reference.spread,
    )
    arrays["climate", "value"] = normal
    arrays |= laid_out("trend", calibration.climate_with_trend(), reference, normal)
    arrays["fold", "years"] = np.broadcast_to(calibration.years, normal.shape)
    if history.weighted:
        departure = multi_model.skill_weighted_departure(history.forecasts, calibration)
        arrays["calibrated", "predictor"] = departure[test]
    else:
        departure = calibration.departure(level)
        arrays["raw", "value"] = mean_of_known(history.forecasts[:, test])
        arrays["raw", "anomaly"] = arrays["calibrated", "predictor"] = anomaly[test]
        add_value("qm", quantile_map(level, known, fold, rain=rain))
    signal, past_anomaly = calibration.signal(departure)
    add_signal("calibrated", signal)
    if history.predictors is None:
        return arrays
    regression = plsr.forecast_anomalies(history.predictors, known - cycle, fold, nested=True)
    second, past_regression = calibration.signal(regression)
    add_signal("plsr", second)
    arrays["fold", "likeness"] = calibration.likeness(past_anomaly, past_regression)
    # A signal has a score only where enough years of predictors stand behind it.
    add_value("plsr", np.where(np.isnan(second.score), np.nan, usual + regression[test]))
    arrays["plsr", "predictor"] = arrays["plsr", "anomaly"]
    return arrays


def laid_out(
    method: str, forecast: Distribution, climate: Distribution, normal: np.ndarray
) -> Arrays:
    value = _expected(forecast, climate, normal)
    found = (forecast.location, forecast.spread, value, value - normal)
    return {(method, name): each for name, each in zip(_QUANTITIES, found, strict=True)}


def _expected(distribution: Distribution, climate: Distribution, normal: np.ndarray) -> np.ndarray:
    """The mean. Rain's is scaled so that the climate's own gives exactly the normal."""
    if not distribution.rain:
        return distribution.location
    return (normal * distribution.mean() / np.maximum(climate.mean(), 1e-30)).astype(np.float32)


def _over_folds(history: History, folds: Sequence[Fold]) -> Arrays:
    observed = history.record.at(history.timeline.start)
    arrays: Arrays = {("climate", "observed"): observed}
    for fold in folds:
        for key, values in _measure(history, observed, fold).items():
            if key not in arrays:
                arrays[key] = np.empty_like(observed)
            arrays[key][fold.test] = values
    return arrays


def _by_watersheds(history: History, work: Callable[[History], Arrays]) -> Arrays:
    count = history.forecasts.shape[-1]
    if count <= _WATERSHEDS_AT_ONCE:
        return work(history)
    arrays: Arrays = {}
    for columns in watershed_parts(count):
        for key, values in work(history.part(columns)).items():
            if key not in arrays:
                arrays[key] = np.empty((len(values), count), dtype=np.float32)
            arrays[key][:, columns] = values
    return arrays
