"""What was known of a season on the first of one calendar month, in every year."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from outlooks.streamflow.basin import Basin
from outlooks.streamflow.climate_outlooks import (
    CLIMATE_METHODS,
    Bearing,
    bearings,
    climate_weights,
    known_at,
    with_weather,
)
from outlooks.streamflow.features import Mask
from outlooks.streamflow.kernels import normalised
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.point import RECORD_YEARS, Cases, ForecastPoint, still_to_come
from outlooks.streamflow.seasons import Integers, Season, month_number
from outlooks.streamflow.water_balance.river import TRACE_MONTHS, RiverModel
from outlooks.verification.ensembles import Floats

TRAINING_YEARS = 60
# A gauge that is later than this says no more than the weather does.
LATEST_GAUGE_MONTHS = 3
# A month below zero by less than this share of the mean flow is a dry month, measured badly.
_GAUGE_NOISE = 0.01
_RECENT_MONTHS, _OCTOBER = 3, 9


@dataclass(frozen=True)
class Ensemble:
    """Of the traces' cube roots, on (fold, year), without the trace of the fold's own year."""

    mean: Floats
    climate_shift: Floats  # what the climate weights add to the mean
    climate_models: tuple[str, ...]  # those whose outlooks the leading issue has


class Evidence:
    """A year's forecast is a fold. `issues` are the years, and `rows` those that are forecast.

    With `like`, no fold uses what that issue lacks, so that they show the skill of its forecast.
    With `unknown`, the years whose flow is not known are forecast too.
    """

    def __init__(
        self,
        point: ForecastPoint,
        issue: int,
        season: Season,
        *,
        like: bool = False,
        unknown: bool = False,
    ) -> None:
        self.point, self.season, self.basin = point, season, point.basin or Basin()
        self.first_lead, self.length = still_to_come(season, issue)
        self.lead = self.first_lead + self.length
        starts = point.record.known_months - self.lead + 1
        ends = [issue, month_number(point.outlook_issues[-1]), *starts[:1], *starts[-1:]]
        self.issues = np.arange(min(ends) + (issue - min(ends)) % 12, max(ends) + 1, 12)
        self.remainder = point.record.total(self.issues + self.first_lead, self.length)
        past = season.months_past(issue)
        self.so_far = point.record.monthly.total(self.issues - past, past)
        self.rows = np.flatnonzero(np.isfinite(self.remainder) | (self.issues == issue) | unknown)
        self.row = int(np.searchsorted(self.issues[self.rows], issue))
        self._like, self._folds = like, np.arange(len(self.rows))
        flows = point.record.monthly.values
        known = np.abs(flows[~np.isnan(flows)])
        self.can_be_negative = bool(known.size and (flows < -_GAUGE_NOISE * known.mean()).any())

    @cached_property
    def training(self) -> Mask:
        """(fold, year): the latest other years. None has the fold's months among its own data."""
        later = self.issues - self.issues[self.rows, None]
        overlaps = (later > -self.lead) & (later < self.lead + LATEST_GAUGE_MONTHS + _RECENT_MONTHS)
        others = np.isfinite(self.remainder) & ~overlaps
        return others & (np.cumsum(others[:, ::-1], axis=1)[:, ::-1] <= TRAINING_YEARS)

    @cached_property
    def in_force(self) -> Mask:
        """(fold,): whether the season is still to end at the point's latest issue."""
        return self.issues[self.rows] + self.lead > month_number(self.point.outlook_issues[-1])

    def volumes(self, roots: Floats) -> Floats:
        return roots * roots * (roots if self.can_be_negative else np.maximum(roots, 0))

    def own(self, values: np.ndarray) -> np.ndarray:
        """From (fold, year) or (year,), each fold's own year."""
        return values[self.rows] if values.ndim == 1 else values[self._folds, self.rows]

    @cached_property
    def gauge_lag(self) -> Integers:
        """(fold,): the months since the gauge's last flow, up to one more than is of use."""
        lags = np.arange(LATEST_GAUGE_MONTHS + 1)
        known = np.isfinite(self.point.record.monthly.at(self.issues[self.rows, None] - 1 - lags))
        known[:, -1] = True
        if self._like:
            known[:, : known[self.row].argmax()] = False
        return known.argmax(axis=1)

    @cached_property
    def _gauged_months(self) -> Floats:
        """(fold, year, month), newest first; NaN for a gauge that is too late."""
        lag = np.where(self.gauge_lag < LATEST_GAUGE_MONTHS, self.gauge_lag, np.nan)
        return self.issues[:, None] - 1 - lag[:, None, None] - np.arange(_RECENT_MONTHS)

    @cached_property
    def measurements(self) -> dict[str, Floats]:
        """As measured, on (fold, year) or (year,), the most telling first."""
        flows = self.point.record.monthly.at(self._gauged_months)
        found = {name: each.at(self.issues) for name, each in self.basin.predictors.items()}
        enso = {"enso": found.pop("enso")} if "enso" in found else {}
        rain = self.basin.weather.get("pr", Monthly())
        wet_months = max((int(self.issues[0]) - _OCTOBER - 1) % 12 + 1, _RECENT_MONTHS)
        found |= {
            "last_flow": flows[..., 0],
            "antecedent_flow": flows.sum(axis=-1),
            "watershed_precipitation": rain.total(self.issues - wet_months, wet_months)
            / wet_months,
        }
        return self._as_led(found | enso)

    @cached_property
    def model(self) -> RiverModel | None:
        model = self.basin.model
        return model if model is not None and self.lead <= TRACE_MONTHS else None

    @cached_property
    def modelled(self) -> Mask:
        """(fold,)"""
        if self.model is None:
            return np.zeros(len(self.rows), bool)
        serves = self.model.serves(self.issues[self.rows])
        return serves & (serves[self.row] or not self._like)

    @cached_property
    def model_errors(self) -> dict[str, Floats]:
        """How far the gauge has lately run above the model."""
        assert self.model is not None
        months = np.nan_to_num(self._gauged_months, nan=-1).astype(int)
        by_fold = self.model.fold_of(self.issues[self.rows])
        errors = self.model.errors_at(months, by_fold[:, None, None])
        return self._as_led({"last_error": errors[..., 0], "recent_error": errors.mean(axis=-1)})

    @cached_property
    def own_esp(self) -> Ensemble | None:
        if self.model is None or not self.modelled.any():
            return None
        starts = self.model.starts(int(self.issues[0]))
        totals = self.model.ensembles(int(starts[0]))[self.first_lead : self.lead].sum(axis=0)
        years = (starts // 12).astype(float)[None]
        places = np.minimum(np.searchsorted(starts, self.issues), len(starts) - 1)
        volumes = np.where(self.model.reaches(self.issues)[:, None], totals[:, places], np.nan)
        found = self._ensemble(volumes, years, self.model.fold_of(self.issues[self.rows]))
        return replace(found, mean=np.where(self.modelled[:, None], found.mean, np.nan))

    @cached_property
    def centre_cases(self) -> Cases | None:
        if self.point.traces is None:
            return None
        issue = int(self.issues[self.rows[self.row]])
        cases = self.point.cases(issue, self.season)
        has_own = cases.usable[cases.issues == issue].any()
        return cases if cases.usable.any() and (has_own or not self._like) else None

    @cached_property
    def centre_esp(self) -> Ensemble | None:
        if (cases := self.centre_cases) is None:
            return None
        places = np.minimum(np.searchsorted(cases.issues, self.issues), len(cases.issues) - 1)
        issued = (cases.issues[places] == self.issues)[:, None]
        volumes = np.where(issued & cases.usable[places], cases.remainder[places], np.nan)
        return self._ensemble(volumes[None], cases.weather_years[places], 0 * self.rows)

    @cached_property
    def past_years(self) -> Ensemble:
        """With no model, past years' flows are the traces that the climate weighs."""
        kept = np.flatnonzero(np.isfinite(self.remainder))[-RECORD_YEARS:]
        volumes = np.broadcast_to(self.remainder[kept], (1, len(self.issues), len(kept)))
        return self._ensemble(volumes, (self.issues[kept] // 12)[None] * 1.0, 0 * self.rows)

    @cached_property
    def bearings(self) -> list[Bearing]:
        found = bearings(self.basin.outlooks, self.issues, self.lead)
        return known_at(found, self.rows[self.row]) if self._like else found

    @cached_property
    def climate_sources(self) -> Integers:
        """(fold,): a number that folds share if they have outlooks of the same models.

        A fold trains on no other outlooks, or its range would be that of a better-informed one.
        """
        known: dict[tuple[str, str], Mask] = {}
        for each in self.bearings:
            key = each.model, each.variable
            known[key] = known.get(key, False) | (each.say[self.rows] > 0)
        return sum((has * 2**n for n, has in enumerate(known.values())), 0 * self.rows)

    @property
    def climate_kinds(self) -> Integers:
        return self.climate_sources * len(CLIMATE_METHODS) + self.climate_methods

    @cached_property
    def climate_methods(self) -> Integers:
        """(fold,)"""
        return self.basin.methods_at(self.issues[self.rows])

    def _ensemble(self, volumes: Floats, weather_years: Floats, sets: Integers) -> Ensemble:
        """`volumes` is on (set, year, trace), and each fold has one of the `sets`.

        `weather_years` is on (year, trace), or (1, trace).
        """
        values = np.cbrt(volumes)
        present = np.isfinite(values[0])
        values = np.where(present, values, 0)
        own_weather = weather_years == (self.issues[self.rows] // 12)[:, None, None]
        slots, years = own_weather.argmax(axis=2), np.arange(len(self.issues))
        leaves = own_weather.any(axis=2)

        own_values = values[sets[:, None], years, slots]

        def mean(weights: Floats) -> Floats:
            left_out = leaves * weights[years, slots]
            sums = np.einsum("syt,yt->sy", values, weights)[sets] - left_out * own_values
            total = weights.sum(axis=1) - left_out
            return sums / np.where(total > 1e-9, total, np.nan)

        # A training year keeps its own trace. Without it the mean would fall in wet years.
        centre = mean(normalised(present))
        shift = np.zeros_like(centre)
        found = with_weather(self.bearings, self.basin.weather, self.issues, weather_years)
        usable = present & (weather_years != self.issues[:, None] // 12)
        for kind in np.unique(self.climate_kinds) if found else ():
            alike = self.climate_kinds == kind
            if own := known_at(found, self.rows[alike.argmax()]):
                method = CLIMATE_METHODS[self.climate_methods[alike.argmax()]]
                moved = mean(climate_weights(method, own, usable)) - mean(normalised(usable))
                shift[alike] = np.nan_to_num(moved[alike])
        leading = known_at(found, self.rows[self.row])
        return Ensemble(centre, shift, tuple(dict.fromkeys(each.model for each in leading)))

    def _as_led(self, found: dict[str, Floats]) -> dict[str, Floats]:
        wanted = self.row if self._like else slice(None)
        return {n: each for n, each in found.items() if np.isfinite(self.own(each)[wanted]).any()}
