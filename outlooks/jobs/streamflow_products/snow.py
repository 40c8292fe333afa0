"""The snowpack above a site, on the first of each month."""

from functools import cached_property

import numpy as np
import pandas as pd

from outlooks.store import Store
from outlooks.store.inputs import SITE_STATIONS, SNOW, SNOW_STATIONS
from outlooks.streamflow.features import Feature
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.seasons import month_numbers
from outlooks.streamflow.statistical.snow import percent_of_average

_LEAST_INCHES = 1.0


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
