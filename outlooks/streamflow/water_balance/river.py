"""The model of one river: its folds of years, its past states, and its traces.

The years of the record are cut into five blocks. A forecast issued in a block uses parameters
fitted without that block and the year after it, into which the forecast may reach. A sixth set,
fitted to all years, serves later issues.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.seasons import Integers
from outlooks.streamflow.traces import Traces
from outlooks.streamflow.water_balance.fitting import calibrate, standard_roots
from outlooks.streamflow.water_balance.model import Forcing, Singles, WaterBalance, parameters_at
from outlooks.verification.ensembles import Floats
from outlooks.verification.scores import correlation, valid_mean

Made = TypeVar("Made")

BLOCKS, TRACE_MONTHS, MODEL_YEARS = 5, 12, 50
LEAST_WEATHER_YEARS, LEAST_FLOW_MONTHS = 12, 72
# Of the root of monthly flow. Below it, the model's states say little about the river.
LEAST_EFFICIENCY = 0.3
_USUAL_LATITUDE = 40.0


@dataclass(frozen=True)
class Gauge:
    """What a model is made from: kaf a month, and its watershed's mm/day and degC."""

    flow: Monthly
    pr: Monthly
    tas: Monthly
    latitude: float

    @cached_property
    def months(self) -> Integers:
        """From a January to the last month of weather. Only a new year moves the start."""
        known = np.intersect1d(self.pr.known_months, self.tas.known_months)
        if len(known) < 12 * LEAST_WEATHER_YEARS or len(np.unique(known % 12)) < 12:
            return np.arange(0)
        first_year = max(known[0] // 12, (known[-1] + 1) // 12 - MODEL_YEARS)
        return np.arange(12 * first_year, known[-1] + 1)

    @cached_property
    def has_weather(self) -> np.ndarray:
        return np.isfinite(self.pr.at(self.months) + self.tas.at(self.months))

    @cached_property
    def fitted_flow(self) -> Floats:
        """On `months`. It stops at the last whole year, so that a new month needs no new fit."""
        flow = np.where(self.has_weather, self.flow.at(self.months), np.nan)
        known = np.flatnonzero(np.isfinite(flow))
        flow[(known[-1] + 1) // 12 * 12 if len(known) else 0 :] = np.nan
        return flow

    @cached_property
    def forcing(self) -> Forcing:
        """A month that was not observed has average weather."""
        filled = []
        for series in (self.pr, self.tas):
            values, whole = series.at(self.months), len(self.months) // 12 * 12
            usual = np.nan_to_num(valid_mean(values[:whole].reshape(-1, 12)))
            filled.append(np.where(np.isnan(values), usual[self.months % 12], values))
        latitude = self.latitude if np.isfinite(self.latitude) else _USUAL_LATITUDE
        return Forcing.of(int(self.months[0]), filled[0], filled[1], latitude)

    @cached_property
    def block_ends(self) -> Integers:
        """The first year after each block."""
        years = np.unique(self.months[np.isfinite(self.fitted_flow)] // 12)
        return np.array([block[-1] + 1 for block in np.array_split(years, BLOCKS)])

    @cached_property
    def training(self) -> np.ndarray:
        """(month, fold)"""
        years, ends = self.months[:, None] // 12, self.block_ends
        left_out = (years >= np.append(0, ends[:-1])) & (years <= ends)
        kept = np.column_stack([~left_out, np.ones(len(years), bool)])
        return kept & np.isfinite(self.fitted_flow)[:, None]

    @property
    def fitted_inputs(self) -> list[np.ndarray]:
        """All that calibration sees."""
        whole = len(self.months) // 12 * 12
        return [each[:whole] for each in (self.months, self.fitted_flow, *self.forcing)]

    @property
    def obstacle(self) -> str:
        """Why no model can be fitted, or ""."""
        if not len(self.months):
            return f"its watershed has under {LEAST_WEATHER_YEARS} years of observed weather"
        if np.isfinite(self.fitted_flow).sum() < LEAST_FLOW_MONTHS:
            return f"it has under {LEAST_FLOW_MONTHS // 12} years of monthly flow with weather"
        return ""


@dataclass(frozen=True)
class RiverModel:
    gauge: Gauge
    position: Floats  # (fold, parameter)
    stores: Singles  # (month, store, fold), at each month's end
    runoff: Singles  # (month, fold), mm
    # A page asks for one calendar month again and again; a job goes through them in turn.
    _runs: dict[int, Singles] = field(default_factory=dict, repr=False, compare=False)
    _traces: dict[int, Traces] = field(default_factory=dict, repr=False, compare=False)

    def fold_of(self, issues: Integers) -> Integers:
        return np.searchsorted(self.gauge.block_ends, issues // 12, side="right")

    @cached_property
    def efficiency(self) -> Floats:
        """Each fold's Nash-Sutcliffe efficiency in its training years, on the root of flow."""
        mask = self.gauge.training.T.astype(np.float32)
        target, roots = standard_roots(self.gauge.fitted_flow, mask), mask * np.sqrt(self.runoff.T)
        explained = (target * roots).sum(axis=1) ** 2 / np.maximum((roots**2).sum(axis=1), 1e-12)
        return np.where(target.any(axis=1), 1 - (target**2).sum(axis=1) + explained, 0)

    @property
    def fits_well(self) -> bool:
        return bool(self.efficiency[-1] >= LEAST_EFFICIENCY)

    def serves(self, issues: Integers) -> np.ndarray:
        """Whether the weather is known up to each issue, and its fold fits well enough."""
        return self.reaches(issues) & (self.efficiency[self.fold_of(issues)] >= LEAST_EFFICIENCY)

    def reaches(self, issues: Integers) -> np.ndarray:
        return np.isfinite(self.gauge.pr.at(issues - 1) + self.gauge.tas.at(issues - 1)) & (
            issues > self.gauge.months[0]
        )

    @cached_property
    def _kaf_per_mm(self) -> Floats:
        """(calendar month, fold). By month, it takes up regulation and errors of timing.

        A month that the record lacks has the whole year's.
        """
        training, months = self.gauge.training, self.gauge.months
        by_month = (months % 12 == np.arange(12)[:, None]).astype(float)
        flow = by_month @ np.where(training, np.maximum(self.gauge.fitted_flow, 0)[:, None], 0)
        runoff = by_month @ (training * self.runoff)
        slight = 0.01 * runoff.mean(axis=0) + 1e-9
        overall = flow.sum(axis=0) / np.maximum(runoff.sum(axis=0), 1e-9)
        return (flow + slight * overall) / (runoff + slight)

    @cached_property
    def errors(self) -> Floats:
        """(month, fold): the cube root of gauged flow less that of simulated flow."""
        months = self.gauge.months
        simulated = self.runoff * self._kaf_per_mm[months % 12]
        return np.cbrt(self.gauge.flow.at(months))[:, None] - np.cbrt(simulated)

    def errors_at(self, months: Integers, folds: Integers) -> Floats:
        rows = months - self.gauge.months[0]
        inside = (rows >= 0) & (rows < len(self.errors))
        return np.where(inside, self.errors[np.where(inside, rows, 0), folds], np.nan)

    def starts(self, issue: int) -> Integers:
        """The months like `issue` that follow a simulated month: the issues, and the traces."""
        after = self.gauge.months + 1
        return after[after % 12 == issue % 12]

    def ensembles(self, issue: int) -> Singles:
        """kaf on (lead, fold, issue, trace): each of `starts` under the weather of each."""
        return _latest(self._runs, issue % 12, self._run)

    def _run(self, issue: int) -> Singles:
        rows = self.starts(issue) - self.gauge.months[0]
        months = rows + np.arange(TRACE_MONTHS)[:, None]
        held = np.minimum(months, len(self.runoff) - 1)
        known = np.logical_and.accumulate((months == held) & self.gauge.has_weather[held])
        stores = np.moveaxis(self.stores[rows - 1], 0, -1)
        model = WaterBalance(
            parameters_at(self.position)[..., None], np.repeat(stores, len(rows), axis=-1)
        )
        runoff = model.run(
            Forcing(*(np.tile(each[held], len(rows)) for each in self.gauge.forcing))
        )
        scale = self._kaf_per_mm[(issue + np.arange(TRACE_MONTHS)) % 12].astype(np.float32)
        volumes = (runoff * scale[..., None]).reshape(TRACE_MONTHS, -1, len(rows), len(rows))
        return volumes * np.where(known, 1, np.nan).astype(np.float32)[:, None, None]

    def traces(self, issue: int) -> Traces:
        """Of every issue of the calendar month, each by its own fold.

        The last month's error fades from them at the rate that errors did in the training years.
        """
        return _latest(self._traces, issue % 12, self._updated_traces)

    def _updated_traces(self, issue: int) -> Traces:
        starts = self.starts(issue)
        rows, folds = np.arange(len(starts)), self.fold_of(starts)
        volumes = np.moveaxis(self.ensembles(issue)[:, folds, rows], 0, -1).astype(float)
        error = np.nan_to_num(self.errors_at(starts - 1, folds))[:, None]
        fading = error * self._persistence[folds, None] ** np.arange(1, TRACE_MONTHS + 1)
        volumes = np.maximum(np.cbrt(volumes) + fading[:, None], 0) ** 3
        years = np.tile(starts // 12, (len(starts), 1))
        every = Traces(starts, years.astype(str), years.astype(float), volumes)
        return every.select(self.reaches(starts))

    @cached_property
    def _persistence(self) -> Floats:
        errors = np.where(self.gauge.training, self.errors, np.nan)
        return np.clip(np.nan_to_num(correlation(errors[:-1], errors[1:])), 0, 0.95)


def _latest(kept: dict[int, Made], month: int, make: Callable[[int], Made]) -> Made:
    """What was made for that calendar month, in place of what was kept for another."""
    if (made := kept.get(month)) is None:
        kept.clear()
        made = kept[month] = make(month)
    return made


def fit_gauges(gauges: Sequence[Gauge]) -> list[Floats]:
    """Each one's positions on (fold, parameter). None may have an `obstacle`."""
    found: dict[int, Floats] = {}
    for group in _with_like_months(gauges):
        alike = [gauges[each] for each in group]
        whole = slice(len(alike[0].months) // 12 * 12)
        flow = np.stack([each.fitted_flow[whole] for each in alike], axis=1)
        training = np.stack([each.training[whole] for each in alike], axis=1)
        forcing = Forcing(*(each[whole] for each in _forcing(alike)))
        found |= dict(zip(group, calibrate(forcing, flow, training), strict=True))
    return [found[each] for each in range(len(gauges))]


def simulate_gauges(gauges: Sequence[Gauge], positions: Sequence[Floats]) -> list[RiverModel]:
    found: dict[int, RiverModel] = {}
    for group in _with_like_months(gauges):
        forcing = Forcing(*(each[..., None] for each in _forcing([gauges[n] for n in group])))
        parameters = parameters_at(np.array([positions[n] for n in group]))
        model = WaterBalance.spun_up(parameters, forcing)
        steps = [(model.step(*month), model.stores.copy()) for month in zip(*forcing, strict=True)]
        runoff, stores = (np.array(each) for each in zip(*steps, strict=True))
        for place, n in enumerate(group):
            own = stores[:, :, place].copy(), runoff[:, place].copy()
            found[n] = RiverModel(gauges[n], positions[n], *own)
    return [found[each] for each in range(len(gauges))]


def _with_like_months(gauges: Sequence[Gauge]) -> list[list[int]]:
    groups: dict[bytes, list[int]] = {}
    for place, gauge in enumerate(gauges):
        groups.setdefault(gauge.months[[0, -1]].tobytes(), []).append(place)
    return list(groups.values())


def _forcing(gauges: Sequence[Gauge]) -> Forcing:
    by_name = zip(*(each.forcing for each in gauges), strict=True)
    return Forcing(*(np.stack(each, axis=1) for each in by_name))
