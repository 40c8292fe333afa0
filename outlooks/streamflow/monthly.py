"""Monthly series, and a site's record of flow."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from outlooks.streamflow.seasons import Integers, Season, month_numbers
from outlooks.verification.ensembles import Floats
from outlooks.verification.scores import valid_mean


@dataclass(frozen=True)
class Monthly:
    """A value for each month number from `first` on. Any other month is NaN."""

    first: int = 0
    values: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, months: ArrayLike, values: ArrayLike) -> "Monthly":
        numbers, amounts = np.asarray(months, dtype=int), np.asarray(values, dtype=float)
        known = np.isfinite(amounts)
        if not known.any():
            return cls()
        first = int(numbers[known].min())
        filled = np.full(numbers[known].max() - first + 1, np.nan)
        filled[numbers[known] - first] = amounts[known]
        return cls(first, filled)

    @classmethod
    def from_array(cls, series: xr.DataArray) -> "Monthly":
        return cls.of(month_numbers(series["time"].values), series.values)

    @property
    def months(self) -> Integers:
        return self.first + np.arange(len(self.values))

    @property
    def known_months(self) -> Integers:
        return self.months[np.isfinite(self.values)]

    def at(self, months: ArrayLike) -> Floats:
        position = np.subtract(months, self.first)
        inside = (position >= 0) & (position < len(self.values))
        return self._then_nan[np.where(inside, position, -1).astype(int, copy=False)]

    @cached_property
    def _then_nan(self) -> Floats:
        return np.append(self.values, np.nan)

    def total(self, starts: ArrayLike, length: int) -> Floats:
        """The sum of `length` months from each start; NaN if one is missing."""
        return self.at(np.add.outer(starts, np.arange(length))).sum(axis=-1)

    def calendar_means(self) -> Floats:
        """From January to December."""
        years = np.arange(self.first // 12, (self.first + len(self.values)) // 12 + 1)
        return valid_mean(self.at(np.add.outer(12 * years, np.arange(12))))

    def mean_before(self, length: int, *, gap: int = 0) -> "Monthly":
        """At each month, the mean of the `length` months that ended `gap` months before it."""
        return Monthly.of(self.months + length + gap, self.total(self.months, length) / length)


@dataclass(frozen=True)
class FlowRecord:
    """Monthly kaf, and totals of the site's `season`, held at the month in which each ends."""

    monthly: Monthly = field(default_factory=Monthly)
    seasonal: Monthly = field(default_factory=Monthly)
    season: Season = field(default_factory=Season)

    @classmethod
    def from_datasets(cls, *flows: xr.Dataset | None, season: Season) -> "FlowRecord":
        """From `volume(time)`, `volume(year)` or both.

        Where a season lacks just one month, that month is its total less the others.
        """
        monthly, seasonal = Monthly(), Monthly()
        for volume in (each["volume"] for each in flows if each is not None):
            if "time" in volume.dims:
                monthly = Monthly.from_array(volume)
            else:
                seasonal = Monthly.of(12 * volume["year"].values + season.last - 1, volume.values)
        months = np.add.outer(seasonal.known_months, np.arange(1 - season.length, 1))
        parts = monthly.at(months)
        gaps = np.isnan(parts) & (np.isnan(parts).sum(axis=1, keepdims=True) == 1)
        rest = (seasonal.at(seasonal.known_months) - np.nansum(parts, axis=1))[gaps.any(axis=1)]
        if not (monthly.values < 0).any():
            # A negative rest then means that the total and its months come from different series.
            rest = np.where(rest < 0, np.nan, rest)
        completed = Monthly.of([*monthly.months, *months[gaps]], [*monthly.values, *rest])
        return cls(completed, seasonal, season)

    @cached_property
    def known_months(self) -> Integers:
        return np.union1d(self.monthly.known_months, self.seasonal.known_months)

    def total(self, starts: ArrayLike, length: int) -> Floats:
        """The volume of `length` months from each start, by month or else by season."""
        by_month = self.monthly.total(starts, length)
        if length != self.season.length:
            return by_month
        by_season = self.seasonal.at(np.add(starts, length - 1))
        return np.where(np.isnan(by_month), by_season, by_month)
