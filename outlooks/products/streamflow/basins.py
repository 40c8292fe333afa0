"""Gather each site's weather, snow and climate outlooks. Real and synthetic never meet."""

from functools import cache, cached_property

import numpy as np
import pandas as pd
import shapely

from outlooks.climate.variables import VARIABLES
from outlooks.products.climate.observations import choose_source, read_sources
from outlooks.products.climate.runs import digest
from outlooks.products.streamflow.outlook_shifts import PeriodTables, read_shifts
from outlooks.products.streamflow.places import Places
from outlooks.products.streamflow.stations import Stations
from outlooks.store import Store
from outlooks.streamflow.basin import Basin
from outlooks.streamflow.climate_features import flow_weighted
from outlooks.streamflow.climate_outlooks import ClimateOutlooks
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.seasons import month_numbers

_WEATHER_YEARS = 65
# A watershed that lies mostly abroad borrows the weather of one this near to the gauge.
_NEIGHBOUR_DEGREES = 1.5


class BasinReader:
    """Of the real inputs alone, or of the synthetic ones alone. Each is read once."""

    def __init__(
        self, store: Store, places: Places, stations: Stations, *, synthetic: bool
    ) -> None:
        self._store, self._places, self._synthetic = store, places, synthetic
        self._stations = None if synthetic else stations
        self._weather_of, self._outlooks_of = cache(self._read_weather), cache(self._read_outlooks)

    def of(self, site: str) -> Basin:
        codes = self._feeding(site)
        predictors = {} if self._stations is None else self._stations.predictors(site)
        return Basin(self._weather_of(codes), predictors, self._outlooks_of(codes))

    def weather(self, site: str) -> dict[str, Monthly]:
        return self._weather_of(self._feeding(site))

    @property
    def has_outlooks(self) -> bool:
        return bool(self._shifts)

    @cached_property
    def digest(self) -> str:
        """Changes with what is used, so not with each day's new files."""
        tables = [*self._weather.values(), *(each.shift for each in self._shifts)]
        return digest(*(part for t in tables for part in (t.index.to_numpy(), t.to_numpy())))

    def _feeding(self, site: str) -> tuple[str, ...]:
        """The observed watersheds that feed a site or, where none is, the nearest."""
        feeding, outlines = self._places.feeding(site), self._places.watersheds
        if own := tuple(code for code in self._observed if self._places.lies_in(code, feeding)):
            return own
        place = self._places.table.loc[site, ["longitude", "latitude"]].to_numpy(float)
        if outlines is None or not len(self._observed) or np.isnan(place).any():
            return ()
        distances = shapely.distance(outlines.geometry[self._observed].array, shapely.Point(place))
        return (self._observed[distances.argmin()],) if distances.min() < _NEIGHBOUR_DEGREES else ()

    def _read_weather(self, codes: tuple[str, ...]) -> dict[str, Monthly]:
        """In the precision that the store keeps, so that a model is fitted to what it runs on."""
        shares = dict.fromkeys(codes, 1.0)
        means = {n: flow_weighted(table, shares) for n, table in self._weather.items() if codes}
        return {
            name: Monthly(each.first, each.values.astype(np.float32).astype(float))
            for name, each in means.items()
        }

    def _read_outlooks(self, codes: tuple[str, ...]) -> tuple[ClimateOutlooks, ...]:
        outlooks = [each.over(dict.fromkeys(codes, 1.0)) for each in self._shifts if codes]
        return tuple(each for each in outlooks if len(each.shift.values))

    @cached_property
    def _observed(self) -> list[str]:
        held = [set(table.columns[table.notna().any()]) for table in self._weather.values()]
        return sorted(set.intersection(*held)) if held else []

    @cached_property
    def _weather(self) -> dict[str, pd.DataFrame]:
        """Each variable from one source for its whole record, so that no state jumps."""
        outlines, tables = self._places.watersheds, {}
        codes = np.array([] if outlines is None else outlines.index, str)
        for variable in VARIABLES if len(codes) else ():
            sources = read_sources(self._store, variable, codes, synthetic=self._synthetic)
            source = choose_source(sources, daily=False)
            if source is not None and source.monthly is not None:
                months = month_numbers(source.monthly.time)
                kept = months // 12 > months[-1] // 12 - _WEATHER_YEARS
                tables[variable] = pd.DataFrame(source.monthly.value[kept], months[kept], codes)
        return tables

    @cached_property
    def _shifts(self) -> list[PeriodTables]:
        return read_shifts(self._store, synthetic=self._synthetic) if self._weather else []
