"""Build forecast points from a store's inputs."""

import tomllib
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from outlooks.errors import StoreError
from outlooks.products.streamflow.climate import ClimateFeatures
from outlooks.resources import data_file
from outlooks.store import Collection, Store, inputs
from outlooks.store.boundaries import BOUNDARIES, read_boundaries
from outlooks.store.inputs import SITE_STATIONS, SNOW, SNOW_STATIONS
from outlooks.store.streamflow import ESP_RUNS, POINTS, traces_of
from outlooks.streamflow.features import (
    BASIN_SCOPE,
    DEMO_SCOPE,
    INDEX_SCOPE,
    Feature,
    flow_features,
    index_feature,
)
from outlooks.streamflow.forecasting import PART_SCOPE
from outlooks.streamflow.monthly import FlowRecord, Monthly
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import Season, month_numbers, month_text
from outlooks.streamflow.sub_basins import RiverBasin, SubBasin
from outlooks.streamflow.traces import Traces
from outlooks.verification.ensembles import Floats
from outlooks.water_supply.snow import percent_of_average

_OF_A_SITE = (inputs.TRACES, ESP_RUNS, inputs.MONTHLY_FLOW, inputs.SEASONAL_FLOW)
_SHARED = (inputs.INDICES, inputs.MONTHLY_RUNS, inputs.OBSERVED, BOUNDARIES)
_SNOW = (inputs.SNOW, inputs.SNOW_STATIONS, inputs.SITE_STATIONS)
_LEAST_INCHES = 1.0


@cache
def upper_colorado() -> RiverBasin:
    table = tomllib.loads(data_file("upper_colorado.toml").read_text(encoding="utf-8"))
    parts = {name: SubBasin(**part) for name, part in table["sub_basins"].items()}
    return RiverBasin(table["outlet"], parts)


@cache
def upstream_watersheds() -> dict[str, list[str]]:
    """The codes that feed each site whose water comes from beyond its own HUC-4."""
    return tomllib.loads(data_file("upstream_watersheds.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Built:
    point: ForecastPoint
    sources: list[str]
    issue_stamps: list[str]


@dataclass(frozen=True)
class _SiteTraces:
    traces: Traces | None
    variants: dict[str, Floats]
    stamps: list[str]
    files: list[xr.Dataset]  # for their sources and flags


class PointBuilder:
    """Reads each input once, and only when a site needs it."""

    def __init__(self, store: Store) -> None:
        self._store, self._basin = store, upper_colorado()
        self.sites = sorted({site for each in _OF_A_SITE for site in store.names(each)})
        self._real_climate = ClimateFeatures(store, synthetic=False)
        self._demo_climate = ClimateFeatures(store, synthetic=True)
        self._snow = SnowFeatures(store)
        self._get = cache(store.get)
        self._own_stamp = cache(lambda site: store.stamp(*((each, site) for each in _OF_A_SITE)))
        self._traces = cache(self._read_traces)

    def stamp(self, site: str) -> str:
        related = self._basin.outlets if site in self._basin.points else []
        stamps = [self._shared_stamp, *(self._own_stamp(each) for each in (site, *related))]
        return self._store.stamp(extra=repr((stamps, self._place(site).tolist())))

    def build(self, site: str) -> Built:
        place, own = self._place(site), self._traces(site)
        flows = [self._get(each, site) for each in (inputs.MONTHLY_FLOW, inputs.SEASONAL_FLOW)]
        upstream = upstream_watersheds().get(site)
        shares = dict.fromkeys(upstream or [self.watershed(site)], 1.0)
        features = self._indices | self._real_climate.of(shares)
        features |= self._demo_climate.of(shares, DEMO_SCOPE)
        if own.traces is None:
            features |= self._snow.of(site, upstream or [place["huc"][:4]])
        if site in self._basin.points:
            features |= self._basin_features(site)
        files = [*own.files, *(each for each in flows if each is not None)]
        point = ForecastPoint(
            site,
            name=place["name"] or site,
            huc=place["huc"],
            latitude=place["latitude"],
            longitude=place["longitude"],
            record=FlowRecord.from_datasets(*flows, season=self.season(site)),
            traces=own.traces,
            variants=own.variants | (self._parts() if site == self._basin.outlet else {}),
            given_features=features,
            sub_basin=self._basin.points.get(site, ""),
            own_esp=own.traces is not None and not own.stamps,
            synthetic=any(each.attrs["synthetic"] for each in files),
        )
        return Built(point, [each.attrs["source"] for each in files], own.stamps)

    def season(self, site: str) -> Season:
        months = self._place(site)[["season_first_month", "season_last_month"]]
        return Season() if months.isna().any() else Season(*(int(month) for month in months))

    def watershed(self, site: str) -> str:
        """The store's code for the site's HUC, else the watershed around it, else its HUC."""
        place = self._place(site)
        huc = str(place["huc"])
        if self._watersheds is None:
            return huc
        codes = self._watersheds.index
        if holding := [code for code in codes if huc.startswith(code)]:
            return max(holding, key=len)
        around = codes[self._watersheds.covers(shapely.Point(place[["longitude", "latitude"]]))]
        fitting = [code for code in around if code.startswith(huc) or not code.isdigit()]
        return fitting[0] if fitting else huc

    @cached_property
    def _shared_stamp(self) -> str:
        return self._store.stamp(*_SHARED, *_SNOW)

    @cached_property
    def _watersheds(self) -> pd.DataFrame | None:
        return read_boundaries(self._store) if self._store.has(BOUNDARIES) else None

    @cached_property
    def _places(self) -> pd.DataFrame:
        sites = self._get(inputs.SITES)
        numbers = ["latitude", "longitude", "season_first_month", "season_last_month"]
        table = pd.DataFrame() if sites is None else sites.to_dataframe()
        table = table.reindex(
            index=table.index.union(self.sites), columns=["name", "huc", *numbers]
        )
        return table.astype({"name": object, "huc": object}).fillna({"name": "", "huc": ""})

    def _place(self, site: str) -> pd.Series:
        return self._places.loc[site]

    @cached_property
    def _indices(self) -> dict[str, Feature]:
        held = {n: self._store.read(inputs.INDICES, n) for n in self._store.names(inputs.INDICES)}
        return {
            INDEX_SCOPE + name: index_feature(index)
            for name, index in held.items()
            if not index.attrs["synthetic"]
        }

    def _basin_features(self, site: str) -> dict[str, Feature]:
        basin = self._basin
        features = self._real_climate.of(basin.watersheds, BASIN_SCOPE)
        records = {each: self._monthly_flow(each) for each in basin.outlets}
        features |= flow_features(records[basin.outlet], BASIN_SCOPE)
        months = np.unique(np.concatenate([each.months for each in records.values()]))
        flows = basin.split({each: record.at(months) for each, record in records.items()})
        for name in basin.sub_basins if site == basin.outlet else [basin.points[site]]:
            features |= self._real_climate.of(basin.sub_basins[name].watersheds, f"{name}/")
            features |= flow_features(Monthly.of(months, flows[name]), f"{name}/")
        return features

    def _monthly_flow(self, site: str) -> Monthly:
        flow = self._get(inputs.MONTHLY_FLOW, site)
        real = flow is not None and not flow.attrs["synthetic"]
        return Monthly.from_array(flow["volume"]) if flow is not None and real else Monthly()

    def _parts(self) -> dict[str, Floats]:
        outlet = self._traces(self._basin.outlet).traces
        if outlet is None:
            return {}
        volumes = {}
        for site in self._basin.outlets:
            traces = self._traces(site).traces
            blank = np.full(outlet.volumes.shape, np.nan)
            volumes[site] = blank if traces is None else traces.aligned_with(outlet).volumes
        return {PART_SCOPE + name: part for name, part in self._basin.split(volumes).items()}

    def _read_traces(self, site: str) -> _SiteTraces:
        """A forecast centre's traces if there are any, else our own ESP's."""
        issues = self._store.names(inputs.TRACES, site)
        if not issues:
            runs = self._store.get(ESP_RUNS, site)
            return _SiteTraces(*traces_of(runs), [], [runs]) if runs else _NO_TRACES
        stamps = [self._store.stamp((inputs.TRACES, site, issue)) for issue in issues]
        # Only new issues are read, so that an update is as quick after ten years as after one.
        parts, files, done = [], [], set()
        if (held := self._readable(POINTS, site)) is not None and "issue_stamp" in held:
            kept = traces_of(held)[0].select(np.isin(held["issue_stamp"].values, stamps))
            if len(kept.issues):
                parts, files, done = [kept], [held], {month_text(n) for n in kept.issues}
        fresh = [self._store.read(inputs.TRACES, site, each) for each in issues if each not in done]
        joined = Traces.join([*parts, *map(Traces.from_dataset, fresh)])
        return _SiteTraces(joined, {}, stamps, files + fresh)

    def _readable(self, collection: Collection, site: str) -> xr.Dataset | None:
        try:
            return self._store.get(collection, site)
        except StoreError:
            return None


_NO_TRACES = _SiteTraces(None, {}, [], [])


class SnowFeatures:
    def __init__(self, store: Store) -> None:
        self._store = store

    def of(self, site: str, codes: list[str]) -> dict[str, Feature]:
        """The stations' summed snow over their summed averages, as NRCS reports a basin.

        Months with hardly any snow on average have no value.
        """
        swe = self._swe.reindex(columns=self._stations(site, codes)).dropna(axis=1, how="all")
        if swe.empty:
            return {}
        months, shares = [], []
        for _, years in swe.groupby(swe.index % 12):
            if years.mean().mean() >= _LEAST_INCHES:
                months += list(years.index)
                shares += list(percent_of_average(years.to_numpy()))
        snow = Monthly.of(months, shares)
        return {"snow": Feature(snow)} if len(snow.values) else {}

    def _stations(self, site: str, codes: list[str]) -> list[str]:
        """Those listed for the site, inside its basin if any are; else those in `codes`."""
        if (listed := self._store.get(SITE_STATIONS, site)) is not None:
            stations, inside = listed["station"].values, listed["in_basin"].values.astype(bool)
            return list(stations[inside] if inside.any() else stations)
        wanted = tuple(code for code in codes if code)
        return [station for station, own in self._hucs.items() if own.startswith(wanted)]

    @cached_property
    def _hucs(self) -> dict[str, str]:
        stations = self._store.get(SNOW_STATIONS)
        return {} if stations is None else stations["huc"].to_series().to_dict()

    @cached_property
    def _swe(self) -> pd.DataFrame:
        snow = self._store.get(SNOW)
        if snow is None or "swe" not in snow or snow.attrs["synthetic"]:
            return pd.DataFrame()
        firsts = snow["swe"].isel(time=np.flatnonzero(snow["time"].dt.day == 1))
        table = firsts.transpose("time", "station").to_pandas().astype(float)
        return table.set_axis(month_numbers(firsts["time"].values))
