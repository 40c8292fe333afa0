"""Gather a site's predictors from the store. Synthetic inputs are never among them."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from outlooks.climate.variables import PRECIPITATION
from outlooks.products.streamflow.points import upstream_watersheds
from outlooks.store import Collection, Key, Store
from outlooks.store.inputs import INDICES, OBSERVED, SITE_STATIONS, SNOW, SNOW_STATIONS
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import month_numbers
from outlooks.verification.ensembles import Floats
from outlooks.verification.scores import valid_mean
from outlooks.water_supply.site_predictors import Gauges, SiteInputs

SHARED_INPUTS = (SNOW, SNOW_STATIONS, SITE_STATIONS, INDICES, OBSERVED)

_ENSO_INDICES = ("oni", "roni", "nino34", "mei", "soi")
_NEARBY_KM = 120
_LEAST_COVERAGE, _LEAST_SHARE_OF_DAYS = 0.5, 0.9


class InputReader:
    """Reads each shared input once, and only when a site needs it."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def of(self, point: ForecastPoint) -> SiteInputs:
        precipitation = self._watershed_precipitation(_feeding(point))
        return SiteInputs(point.site, point.record, self._gauges(point), precipitation, self._enso)

    def _gauges(self, point: ForecastPoint) -> dict[str, Gauges]:
        if not self._snow:
            return {}
        inner, outer, region = self._station_groups(point)
        # The stations inside a basin get at least half of its weight.
        basin = max(1, outer.sum() / max(inner.sum(), 1)) * inner + outer
        elevation = self._stations["elevation"].to_numpy(float)
        counted = (basin > 0) & np.isfinite(elevation)
        high = elevation > (np.median(elevation[counted]) if counted.sum() >= 4 else np.inf)
        groups = {
            "snow": ("swe", basin),
            "high_snow": ("swe", basin * high),
            "precipitation": ("precip", basin),
            "inner_precipitation": ("precip", inner * outer.any() * (not region.any())),
            "regional_snow": ("swe", region),
            "regional_precipitation": ("precip", region),
        }
        first = int(self._snow_months[0])
        return {
            name: Gauges(first, self._snow[variable][:, weights > 0], weights[weights > 0])
            for name, (variable, weights) in groups.items()
            if weights.any() and variable in self._snow
        }

    def _station_groups(self, point: ForecastPoint) -> tuple[Floats, Floats, Floats]:
        """1 for each station in the basin, near it, and (if the site lists none) in its region."""
        stations = self._stations
        listed = self._store.get(SITE_STATIONS, point.site)
        if listed is not None and stations.index.isin(listed["station"].values).any():
            inside = listed["in_basin"].to_series().astype(float).reindex(stations.index)
            inner, outer, region = inside.eq(1), inside.eq(0), np.zeros(len(stations))
        else:
            huc, codes = stations["huc"].fillna("").astype(str), _feeding(point)
            inner = huc.str.startswith(codes)
            # What lies near a main-stem site is mostly desert, and not its source.
            outer = _kilometres(point, stations).le(_NEARBY_KM) & (
                point.site not in upstream_watersheds()
            )
            region = huc.str.startswith(tuple(code[:2] for code in codes)).to_numpy(float)
        return inner.to_numpy(float), (outer & ~inner).to_numpy(float), region

    @cached_property
    def _first_days(self) -> xr.Dataset | None:
        snow = self._real(SNOW, ())
        if snow is None or not (firsts := snow["time"].dt.day.values == 1).any():
            return None
        return snow.isel(time=firsts).transpose("time", "station")

    @cached_property
    def _snow_months(self) -> np.ndarray:
        assert self._first_days is not None
        return month_numbers(self._first_days["time"].values)

    @cached_property
    def _snow(self) -> dict[str, Floats]:
        """Each variable on (month, station), with no month skipped."""
        if self._first_days is None:
            return {}
        months = self._snow_months
        every = np.arange(months[0], months[-1] + 1)
        return {
            name: pd.DataFrame(self._first_days[name].values, months).reindex(every).to_numpy(float)
            for name in ("swe", "precip")
            if name in self._first_days
        }

    @cached_property
    def _stations(self) -> pd.DataFrame:
        assert self._first_days is not None
        described = self._store.get(SNOW_STATIONS)
        table = pd.DataFrame() if described is None else described.to_dataframe()
        columns = ["huc", "latitude", "longitude", "elevation"]
        return table.reindex(index=self._first_days["station"].values, columns=columns)

    @cached_property
    def _enso(self) -> Monthly:
        """The latest three-month mean that has ended by each issue, of the freshest index."""
        found = []
        for name in _ENSO_INDICES:
            if (index := self._real(INDICES, (name,))) is not None:
                ahead = int(index.attrs.get("months_ahead", 0))
                series = Monthly.from_array(index["value"])
                found.append(series.mean_before(1 if ahead else 3, gap=ahead))
        newest = max((each.first + len(each.values) for each in found), default=0)
        return next((e for e in found if e.first + len(e.values) >= newest - 2), Monthly())

    def _watershed_precipitation(self, hucs: tuple[str, ...]) -> Monthly:
        table = self._precipitation
        codes = [
            c for c in table.columns if c.startswith(hucs) or any(h.startswith(c) for h in hucs)
        ]
        return Monthly.of(table.index, valid_mean(table[codes].to_numpy(float), axis=1))

    @cached_property
    def _precipitation(self) -> pd.DataFrame:
        """By month and watershed, from the source that has the most months. None are mixed."""
        tables = [pd.DataFrame()]
        for key in self._store.keys(OBSERVED):
            if key[1] == PRECIPITATION.name and (observed := self._real(OBSERVED, key)) is not None:
                covered = observed["value"].where(observed["coverage"] >= _LEAST_COVERAGE)
                table = pd.DataFrame(covered.transpose("time", "watershed").to_pandas())
                months = table.resample("MS")
                means = months.mean()
                if key[2] == "daily":
                    share = months.count().div(means.index.days_in_month, axis=0)
                    means = means.where(share >= _LEAST_SHARE_OF_DAYS)
                tables.append(means.set_axis(month_numbers(means.index)).dropna(how="all"))
        return max(tables, key=len)

    def _real(self, collection: Collection, key: Key) -> xr.Dataset | None:
        store = self._store
        is_real = (
            store.has(collection, *key) and not store.attributes(collection, *key)["synthetic"]
        )
        return store.read(collection, *key) if is_real else None


def _feeding(point: ForecastPoint) -> tuple[str, ...]:
    """The codes of the watersheds that a site's water comes from."""
    return tuple(filter(None, upstream_watersheds().get(point.site, [point.huc[:4]])))


def _kilometres(point: ForecastPoint, stations: pd.DataFrame) -> pd.Series:
    north = stations["latitude"].astype(float) - point.latitude
    east = (stations["longitude"].astype(float) - point.longitude + 180) % 360 - 180
    return 111.2 * (north**2 + (east * np.cos(np.radians(point.latitude))) ** 2) ** 0.5
