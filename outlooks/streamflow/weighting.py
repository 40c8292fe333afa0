"""Weigh the traces of several issues at once, by any method that is a weighting."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from outlooks.climate.variables import VARIABLES
from outlooks.errors import ChoiceError, NotAvailableError
from outlooks.streamflow import kernels
from outlooks.streamflow.climate_outlooks import (
    CLIMATE_METHODS,
    Bearing,
    bearings,
    climate_weights,
    knn_differences,
    known_at,
    with_weather,
)
from outlooks.streamflow.features import (
    BASIN_SCOPE,
    DEMO_SCOPE,
    INDEX_SCOPE,
    Comparison,
    Mask,
    compare,
)
from outlooks.streamflow.methods import FOUR_BASIN_METHODS, PREFERRED_INDICES, Weighting
from outlooks.streamflow.point import Cases, ForecastPoint
from outlooks.verification.ensembles import Floats


@dataclass(frozen=True)
class Weights:
    """Where no feature can be used, the weights are equal."""

    values: Floats  # (issue, trace)
    groups: tuple[str, ...]  # the feature groups or predictors that were asked for
    available: Mask  # (issue, group)
    shares: Floats  # (issue, group): each group's share of the distance
    compared: Mask  # (issue, trace): the traces that had every feature that was used
    unprecedented: Mask  # (issue, group): every trace's year lies to one side of the issue's
    unverified: Mask  # (issue,): a climate forecast with no hindcast had a say


class Weigher:
    """Weighs one set of cases. It compares each feature once, however many methods use it.

    With a `leading_row`, no case uses a feature that this one lacks, so that the others show the
    skill of the forecast that was really made.
    """

    def __init__(self, point: ForecastPoint, cases: Cases, leading_row: int | None = None) -> None:
        self.point, self.cases, self._leading_row = point, cases, leading_row
        self._comparisons: dict[str, Comparison] = {}
        self._weights: dict[tuple[Weighting, str | None, bool], Weights] = {}

    @cached_property
    def equal(self) -> Weights:
        nothing = np.zeros((len(self.cases.issues), 0))
        usable = self.cases.usable
        never, no_issue = nothing > 0, np.zeros(len(nothing), dtype=bool)
        return Weights(kernels.normalised(usable), (), never, nothing, usable, never, no_issue)

    @cached_property
    def bearings(self) -> list[Bearing]:
        """The calibrated climate outlooks that bear on the cases."""
        basin, cases = self.point.basin, self.cases
        if basin is None or not len(cases.issues):
            return []
        months = cases.season.lead(int(cases.issues[0]))
        found = bearings(basin.outlooks, cases.issues, months)
        found = found if self._leading_row is None else known_at(found, self._leading_row)
        return with_weather(found, basin.weather, cases.issues, cases.weather_years)

    @cached_property
    def by_climate(self) -> Floats:
        """(issue, trace): the weights of a blended outlook, by the method chosen for each year."""
        assert self.point.basin is not None
        chosen = self.point.basin.methods_at(self.cases.issues)[:, None]
        weights = self.equal.values
        for place in np.unique(chosen):
            found = climate_weights(CLIMATE_METHODS[place], self.bearings, self.cases.usable)
            weights = np.where(chosen == place, found, weights)
        return weights

    def weigh(
        self, weighting: Weighting, *, sub_basin: str | None = None, to_calibrate: bool = False
    ) -> Weights:
        """Weights `to_calibrate` leave out any climate forecast that has no hindcast."""
        key = (weighting, sub_basin, to_calibrate or weighting.calibrated)
        if (found := self._weights.get(key)) is None:
            found = self._weights[key] = self._weigh(*key)
        return found

    def _weigh(self, weighting: Weighting, sub_basin: str | None, to_calibrate: bool) -> Weights:
        method = weighting.published
        if method.family == "pdf-ratio":
            return self._by_pdf_ratio()
        if method.family == "knn":
            scope = self._scope(weighting.method, sub_basin)
            groups = {
                group: (weight, self._group_features(group, scope, to_calibrate))
                for group, weight in weighting.group_weights.items()
            }
        elif method.uses_index:
            names = with_index(weighting, self.point).predictors
            names = names[:1] if method.family == "tercile" else names
            groups = {name: (1.0, [self._compare(INDEX_SCOPE + name)]) for name in names}
        else:
            groups = {}
        return self._by_distance(weighting, groups) if groups else self.equal

    def _by_pdf_ratio(self) -> Weights:
        says = [each.say for each in self.bearings] or [np.zeros(len(self.cases.issues))]
        available = np.any(says, axis=0)[:, None]
        return replace(
            self.equal,
            values=climate_weights("pdf-ratio", self.bearings, self.cases.usable),
            groups=("a calibrated climate outlook",),
            available=available,
            shares=available * 1.0,
            unprecedented=np.zeros_like(available),
        )

    def _by_distance(
        self, weighting: Weighting, groups: dict[str, tuple[float, list[Comparison]]]
    ) -> Weights:
        """The distance is sqrt(sum of share * difference ** 2), the thesis's equation 4-3."""
        squares = np.where(self.cases.usable, 0.0, np.nan)
        given, available, unprecedented = [], [], []
        unverified = np.zeros(len(squares), dtype=bool)
        for weight, features in groups.values():
            if not any(each.available.any() for each in features):
                given.append(np.zeros(len(squares)))
                available.append(given[-1] > 0)
                unprecedented.append(given[-1] > 0)
                continue
            # A group's weight is split by skill. A forecast with none gets none.
            skills = np.array([each.available * np.maximum(each.skill, 0) for each in features]).T
            split = weight * kernels.normalised(skills)
            for share, each in zip(split.T[:, :, None], features, strict=True):
                squares += np.where(share > 0, share * each.differences**2, 0)
                unverified |= each.unverified & (share[:, 0] > 0)
            given.append(split.sum(axis=1))
            available.append(np.any([each.available for each in features], axis=0))
            unprecedented.append(np.all([each.unprecedented for each in features], axis=0))
        total = np.sum(given, axis=0)[:, None]
        distances = np.sqrt(squares / np.where(total > 0, total, np.nan))
        if weighting.published.family == "tercile":
            ((_, (index,)),) = groups.values()
            values = kernels.tercile_weights(np.where(distances >= 0, index.differences, np.nan))
        else:
            values = _from_distances(weighting, distances)
        weighed = values.any(axis=1, keepdims=True)
        return Weights(
            np.where(weighed, values, self.equal.values),
            tuple(groups),
            np.transpose(available),
            kernels.normalised(np.transpose(given) * weighed),
            np.where(weighed, np.isfinite(distances), self.cases.usable),
            np.transpose(unprecedented),
            unverified & np.ravel(weighed),
        )

    def _scope(self, method: str, sub_basin: str | None) -> str:
        if method != "basin-wide" and method not in FOUR_BASIN_METHODS:
            return DEMO_SCOPE if method == "knn-demo" else ""
        if not self.point.sub_basin:
            raise NotAvailableError(
                f"The method {method} is for the twelve Upper Colorado forecast points in a store, "
                f"and {self.point.site} is not among them. Use knn."
            )
        return BASIN_SCOPE if method == "basin-wide" else f"{sub_basin or self.point.sub_basin}/"

    def _group_features(self, group: str, scope: str, to_calibrate: bool) -> list[Comparison]:
        kind, _, months = group.partition("-")
        if kind == "climate" and not scope and self.bearings:
            # The first month's outlooks are one group, and all that reach further the other.
            own = [each for each in self.bearings if (each.leads.stop == 1) == (months == "1")]
            return [_as_comparison(each) for each in own]
        if kind == "climate":
            found = [self._compare(f"{scope}{variable}-{months}") for variable in VARIABLES]
            if to_calibrate:
                return [
                    replace(each, available=each.available & ~each.unverified) for each in found
                ]
            return found
        return [self._compare(group if scope == DEMO_SCOPE else scope + group)]

    def _compare(self, name: str) -> Comparison:
        if name not in self._comparisons:
            feature = self.point.features.get(name)
            found = compare(feature, self.cases.issues, self.cases.trace_months)
            if self._leading_row is not None:
                found = replace(
                    found, available=found.available & found.available[self._leading_row]
                )
            self._comparisons[name] = found
        return self._comparisons[name]


def _as_comparison(bearing: Bearing) -> Comparison:
    available = bearing.say > 0
    skill = bearing.say * bearing.signal
    return Comparison(knn_differences(bearing), available, skill, np.zeros_like(available))


def with_index(weighting: Weighting, point: ForecastPoint, issue: int | None = None) -> Weighting:
    """Name the index where none is named: the first of the preferred that `issue` has."""
    if not weighting.published.uses_index:
        return weighting
    if not point.indices:
        raise NotAvailableError(
            f"The method {weighting.method} needs a climate index, such as Nino 3.4. Get them "
            "with `outlooks ingest` or `outlooks load`, or give `outlooks weigh` an --index file."
        )
    for name in weighting.predictors:
        if name not in point.indices:
            raise ChoiceError("index", name, point.indices)
    if weighting.predictors:
        return weighting
    ordered = [name for name in PREFERRED_INDICES if name in point.indices] or point.indices
    if issue is not None:
        ordered.sort(key=lambda name: np.isnan(point.features[INDEX_SCOPE + name].past.at(issue)))
    return replace(weighting, predictors=(ordered[0],))


def _from_distances(weighting: Weighting, distances: Floats) -> Floats:
    count = np.isfinite(distances).sum(axis=1)
    if weighting.k is not None:
        k = np.full(len(count), float(weighting.k))
    elif weighting.method == "kernel":
        k = np.sqrt(count)
    else:
        k = count / (weighting.alpha or weighting.published.alpha)
    if weighting.published.family == "kernel":
        return kernels.rank_weights(distances, k=k)
    return kernels.distance_weights(distances, k=k, exponent=weighting.exponent)
