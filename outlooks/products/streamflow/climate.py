"""kNN's climate features: the seasonal models' mean forecast, and the weather that was observed."""

from collections.abc import Mapping
from functools import cached_property, reduce

import numpy as np
import pandas as pd
import xarray as xr

from outlooks.climate.variables import VARIABLES
from outlooks.products.climate.observations import choose_source, read_sources
from outlooks.store import Key, Store
from outlooks.store.inputs import MONTHLY_RUNS
from outlooks.streamflow.climatology import NORMAL_PERIOD
from outlooks.streamflow.features import CLIMATE_MONTHS, LEAST_CLIMATE_YEARS, Feature
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.seasons import as_periods, month_numbers

_MULTI_MODEL_FILE = "NMME"


class ClimateFeatures:
    """From the real inputs alone, or from the synthetic ones alone."""

    def __init__(self, store: Store, *, synthetic: bool) -> None:
        self._store, self._synthetic = store, synthetic

    def of(self, flows: Mapping[str, float], scope: str = "") -> dict[str, Feature]:
        """For watersheds weighted by `flows`. A HUC stands for the smaller ones inside it."""
        features = {}
        for name, (forecast, observed) in self._tables.items():
            past, coming = _weighted(observed, flows), _weighted(forecast, flows)
            if len(past.values) and len(coming.values):
                features[scope + name] = Feature(past, coming, is_anomaly=True)
        return features

    @cached_property
    def _tables(self) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
        """Forecast anomalies and observations: a row an issue, a column a watershed."""
        tables = {}
        for variable in VARIABLES:
            forecasts = self._forecasts(variable)
            codes = pd.Index(sorted({code for each in forecasts.values() for code in each}))
            if forecasts and (observed := self._observed(variable, codes)) is not None:
                for months, forecast in forecasts.items():
                    parts = [observed.reindex(observed.index + lead) for lead in range(months)]
                    period = _mean_by_days([each.set_axis(observed.index) for each in parts])
                    tables[f"{variable}-{months}"] = (forecast, period)
        return tables

    def _forecasts(self, variable: str) -> dict[int, pd.DataFrame]:
        """Each model counts once, as its departure from its own climatology."""
        keys = [
            key
            for key in self._store.keys(MONTHLY_RUNS)
            if key[1] == variable
            and bool(self._store.attributes(MONTHLY_RUNS, *key)["synthetic"]) == self._synthetic
        ]
        found: dict[int, dict[Key, pd.DataFrame]] = {}
        for key in keys:
            runs = self._store.read(MONTHLY_RUNS, *key)["value"]
            for months in CLIMATE_MONTHS:
                if not (anomalies := _anomalies(runs, months, key[3])).empty:
                    found.setdefault(months, {})[key] = anomalies
        return {months: _mean_of_models(files) for months, files in found.items()}

    def _observed(self, variable: str, codes: pd.Index) -> pd.DataFrame | None:
        sources = read_sources(self._store, variable, codes.to_numpy(), synthetic=self._synthetic)
        source = choose_source(sources, daily=False)
        if source is None or source.monthly is None:
            return None
        return pd.DataFrame(source.monthly.value, month_numbers(source.monthly.time), codes)


def _mean_of_models(files: Mapping[Key, pd.DataFrame]) -> pd.DataFrame:
    """Published anomalies have baselines of their own, so they serve only where hindcasts cannot.

    A published multi-model mean, in turn, serves only where its models are missing.
    """
    ranks: dict[tuple[bool, bool], dict[Key, pd.DataFrame]] = {}
    for key, table in files.items():
        ranks.setdefault((key[3] == "anomaly", key[0] == _MULTI_MODEL_FILE), {})[key] = table
    means = [
        pd.concat(ranks[rank]).groupby(level=[0, -1]).mean().groupby(level=-1).mean()
        for rank in sorted(ranks)
    ]
    return reduce(pd.DataFrame.combine_first, means)


def _anomalies(runs: xr.DataArray, months: int, form: str) -> pd.DataFrame:
    leads = [f"month-{lead}" for lead in range(1, months + 1)]
    if not set(leads) <= set(runs["lead"].values):
        leads = [lead for lead in runs["lead"].values if lead == f"months-1-{months}"]
    if not leads:
        return pd.DataFrame()
    values = _mean_by_days([_as_table(runs.sel(lead=lead)) for lead in leads])
    if form != "anomaly":
        # One period for every model, and one that later forecasts do not move.
        years = values.index.to_series() // 12
        normal = _start_month_means(values.where(years.between(*NORMAL_PERIOD), axis=0))
        values = values - normal.fillna(_start_month_means(values))
    return values.dropna(how="all")


def _start_month_means(values: pd.DataFrame) -> pd.DataFrame:
    starts = values.groupby(values.index % 12)
    return starts.transform("mean").where(starts.transform("count") >= LEAST_CLIMATE_YEARS)


def _mean_by_days(months: list[pd.DataFrame]) -> pd.DataFrame:
    """The mean of successive months, each given at the first of them."""
    days = [as_periods(months[0].index + n).days_in_month.to_numpy() for n in range(len(months))]
    total = sum(table.mul(each, axis=0) for table, each in zip(months, days, strict=True))
    return pd.DataFrame(total).div(np.sum(days, axis=0), axis=0)


def _as_table(values: xr.DataArray) -> pd.DataFrame:
    return pd.DataFrame(
        values.transpose("init", "watershed").values.astype(float),
        index=month_numbers(values["init"].values),
        columns=values["watershed"].values.astype(str),
    )


def _weighted(table: pd.DataFrame, flows: Mapping[str, float]) -> Monthly:
    """Missing wherever one of the watersheds is."""
    total = np.zeros(len(table))
    for code, flow in flows.items():
        inside = table.columns == code
        if code.isdigit() and not inside.any():
            inside = table.columns.str.startswith(code)
        total += flow * table.loc[:, inside].mean(axis=1).to_numpy(float)
    return Monthly.of(table.index, total / sum(flows.values()))
