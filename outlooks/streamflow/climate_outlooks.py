"""Weigh traces by the calibrated climate outlooks: every period that bears on the months asked for.

Weather is in standard deviations of its own climate, so that the climate is N(0, 1) and an outlook
N(shift, spread^2). Where only a share f of a period lies in the months asked for, that part has the
shift sqrt(f) shift and the variance 1 - f (1 - spread^2), as it would if months were independent.
Outlooks of the same months share one say, by the variance that each explains.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from outlooks.streamflow import kernels
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.seasons import Integers
from outlooks.verification.ensembles import Floats
from outlooks.verification.scores import valid_mean

# Among which the default is chosen; the first wins a tie.
CLIMATE_METHODS = ("pdf-ratio", "knn", "equal")
_OLDEST_MONTHS = 6
_THESIS_EXPONENT = 2.5
# A narrower outlook, or a wider one, would give nearly all the weight to one trace.
_SPREADS = (0.6, 1.1)
_LEAST_SIGNAL = 0.01


@dataclass(frozen=True)
class ClimateOutlooks:
    """One model's outlooks of one variable and period. Each stands at the first issue to know it.

    The period begins `start` months after that issue, which may be before it.
    """

    model: str
    variable: str
    start: int
    length: int
    shift: Monthly
    spread: Monthly

    @cached_property
    def signals(self) -> list[float]:
        """The shift's root mean square in each calendar month: a calibrated one's correlation."""
        return (Monthly(self.shift.first, self.shift.values**2).calendar_means() ** 0.5).tolist()


@dataclass(frozen=True)
class Bearing:
    """One period's outlook for each issue, and each trace's weather in the same months."""

    model: str
    variable: str
    leads: range
    say: Floats  # (issue,): from 0, for an issue that has no such outlook, to 1
    shift: Floats  # (issue,)
    spread: Floats  # (issue,)
    signal: float
    weather: Floats  # (issue, trace)


def bearings(outlooks: Sequence[ClimateOutlooks], issues: Integers, months: int) -> list[Bearing]:
    """For the `months` from each issue. They have no weather yet."""
    found = []
    for variable in dict.fromkeys(each.variable for each in outlooks):
        newest = list(_newest([e for e in outlooks if e.variable == variable], issues, months))
        strength = np.zeros((len(issues), months, len(newest)))
        for place, each in enumerate(newest):
            leads = slice(each.leads.start, each.leads.stop)
            strength[each.say > 0, leads, place] = each.signal**2 / len(each.leads)
        says = kernels.normalised(strength).sum(axis=1).T
        found += [replace(e, say=say / len(e.leads)) for say, e in zip(says, newest, strict=True)]
    return found


def known_at(found: Sequence[Bearing], row: int) -> list[Bearing]:
    """Those of the models and variables that one issue has."""
    known = {(each.model, each.variable) for each in found if each.say[row] > 0}
    return [each for each in found if (each.model, each.variable) in known]


def with_weather(
    found: Sequence[Bearing], weather: Mapping[str, Monthly], issues: Integers, years: Floats
) -> list[Bearing]:
    """`years` are the traces', on (issue, trace) or (1, trace). An issue's own does not count."""
    if not found:
        return []
    starts, counts = 12 * years + issues[0] % 12, years != issues[:, None] // 12
    scores = {
        (variable, leads): _standard_weather(weather[variable], starts, counts, leads, variable)
        for variable, leads in {(each.variable, each.leads) for each in found}
        if variable in weather
    }
    known = {key: each for key, each in scores.items() if np.isfinite(each).any()}
    return [
        replace(e, weather=known[key]) for e in found if (key := (e.variable, e.leads)) in known
    ]


def _newest(
    outlooks: Sequence[ClimateOutlooks], issues: Integers, months: int
) -> Iterator[Bearing]:
    """Of each model's last forecast before each issue, the periods that reach into the months."""
    for model in dict.fromkeys(each.model for each in outlooks):
        periods = [each for each in outlooks if each.model == model]
        made_at = issues - np.arange(_OLDEST_MONTHS)[:, None]
        shifts = np.array([each.shift.at(made_at) for each in periods])
        made = np.isfinite(shifts).any(axis=0)
        ages = np.where(made.any(axis=0), made.argmax(axis=0), -1)
        for age in np.unique(ages[ages >= 0]).tolist():
            for each, by_age in zip(periods, shifts, strict=True):
                leads = range(max(each.start - age, 0), min(each.start - age + each.length, months))
                if not leads or not (given := (ages == age) & np.isfinite(by_age[age])).any():
                    continue
                share = len(leads) / each.length
                signal = each.signals[(issues[0] - age) % 12] * share**0.5
                spread = np.clip(each.spread.at(issues - age), *_SPREADS)
                shift = np.where(given, by_age[age] * share**0.5, 0)
                spread = np.where(given, np.sqrt(1 - share * (1 - spread**2)), 1)
                if signal > _LEAST_SIGNAL:
                    known = (given * 1.0, shift, spread, signal, np.empty(0))
                    yield Bearing(model, each.variable, leads, *known)


def _standard_weather(
    observed: Monthly, starts: Floats, counts: np.ndarray, leads: range, variable: str
) -> Floats:
    means = observed.total(starts + leads.start, len(leads)) / len(leads)
    values = np.where(counts, np.cbrt(means) if variable == "pr" else means, np.nan)
    departures = values - valid_mean(values, axis=1)[:, None]
    deviation = np.sqrt(valid_mean(departures**2, axis=1))[:, None]
    return departures / np.where(deviation > 1e-9, deviation, np.nan)


def pdf_ratio_weights(found: Sequence[Bearing], usable: np.ndarray) -> Floats:
    """w is proportional to f(x) / c(x): the outlook's density over the climate's, at the trace's
    weather x (Stedinger and Kim 2010, J. Hydrol. 391). A trace of unknown weather has the ratio 1.
    """
    log_ratio = np.zeros(usable.shape)
    for each in found:
        shift, spread = each.shift[:, None], each.spread[:, None]
        own = (each.weather**2 - ((each.weather - shift) / spread) ** 2) / 2 - np.log(spread)
        log_ratio += each.say[:, None] * np.nan_to_num(own)
    return kernels.normalised(usable * np.exp(log_ratio))


def knn_weights(found: Sequence[Bearing], usable: np.ndarray) -> Floats:
    """The thesis's kernel on its distance (Baker 2019, eq. 4-3), with shares by skill."""
    squares, total = np.where(usable, 0.0, np.nan), np.zeros(len(usable))
    for each in found:
        share = each.say * each.signal
        squares += np.where(share[:, None] > 0, share[:, None] * knn_differences(each) ** 2, 0)
        total += share
    distances = np.sqrt(squares / np.where(total > 0, total, np.nan)[:, None])
    weights = kernels.distance_weights(distances, k=usable.sum(axis=1), exponent=_THESIS_EXPONENT)
    return np.where(weights.any(axis=1, keepdims=True), weights, kernels.normalised(usable))


def knn_differences(bearing: Bearing) -> Floats:
    """A forecast varies less than the weather does: each is put on its own scale."""
    return bearing.weather - (bearing.shift / bearing.signal)[:, None]


def climate_weights(method: str, found: Sequence[Bearing], usable: np.ndarray) -> Floats:
    if method == "equal" or not found:
        return kernels.normalised(usable)
    return (knn_weights if method == "knn" else pdf_ratio_weights)(found, usable)
