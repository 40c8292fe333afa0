"""CBRFC's reforecasts, and the earlier years of SNOTEL."""

import datetime as dt
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd
import xarray as xr

from outlooks.jobs.backfill.history import History, Planning
from outlooks.jobs.fetch.months import month_of
from outlooks.jobs.ingest.rivers import snow
from outlooks.jobs.ingest.rivers.traces import cbrfc_sites
from outlooks.jobs.load_tables.sites import list_sites
from outlooks.jobs.load_tables.traces import put_traces
from outlooks.jobs.tasks import Task, Worker
from outlooks.sources.rivers import awdb, cbrfc
from outlooks.store import Writer
from outlooks.store.inputs import BACKFILLED_STATIONS, TRACES, add_ids, listed_ids

_REFORECAST_BYTES = 16_000
_SNOW_FIRST_DAY = dt.date(1978, 10, 1)
_SNOW_BYTES_A_DAY = 70
_STATIONS_IN_A_TASK = 3


def _plan_reforecasts(planning: Planning) -> Iterator[Task]:
    unlisted = []
    for site in cbrfc_sites(planning.settings):
        held = set(planning.store.names(TRACES, site))
        if not (paths := cbrfc.listed_reforecasts(planning.http, site)):
            unlisted.append(site)
        for month, path in sorted(paths.items()):
            if f"{month:%Y-%m}" not in held and month < month_of(planning.day, 0):
                fetch = partial(_fetch_reforecast, path, site, month)
                is_needed = month.month == planning.day.month
                yield Task(f"{site} {month:%Y-%m}", fetch, _REFORECAST_BYTES, is_needed)
    if unlisted:
        planning.report.note(f"CBRFC lists no reforecasts of {', '.join(unlisted)}.")


def _fetch_reforecast(path: str, site: str, month: dt.date, worker: Worker) -> xr.Dataset:
    return cbrfc.get_reforecast(worker.http, path, site, month)


def _save_reforecasts(results: Sequence[xr.Dataset], writer: Writer) -> None:
    for traces in results:
        put_traces(writer, traces, source=traces.attrs["source"])
    list_sites(writer, (traces.attrs["site"] for traces in results))


def _plan_snow(planning: Planning) -> Iterator[Task]:
    if not snow.watersheds_of_sites(planning.settings, planning.store):
        return
    stations = snow.serving(awdb.get_stations(planning.http), planning.settings, planning.store)
    done = listed_ids(planning.store, BACKFILLED_STATIONS)
    lacking = stations.drop(done, errors="ignore").sort_index()
    for start in range(0, len(lacking), _STATIONS_IN_A_TASK):
        batch = lacking.iloc[start : start + _STATIONS_IN_A_TASK]
        size = len(batch) * (planning.day - _SNOW_FIRST_DAY).days * _SNOW_BYTES_A_DAY
        fetch = partial(_fetch_snow, batch, planning.day)
        yield Task(f"SNOTEL {', '.join(batch.index)}", fetch, size, needed_today=True)


def _fetch_snow(
    stations: pd.DataFrame, last: dt.date, worker: Worker
) -> tuple[pd.DataFrame, pd.DataFrame]:
    return stations, awdb.get_snow(worker.http, list(stations.index), _SNOW_FIRST_DAY, last)


def _save_snow(results: Sequence[tuple[pd.DataFrame, pd.DataFrame]], writer: Writer) -> None:
    stations = pd.concat([batch for batch, _ in results])
    snow.save(writer, stations, [readings for _, readings in results])
    # A reply can leave out a station, which is then asked for again.
    answered = (station for _, readings in results for station in readings["station"].unique())
    add_ids(writer, BACKFILLED_STATIONS, answered)


HISTORIES = (
    History("cbrfc", _plan_reforecasts, _save_reforecasts),
    History("snow", _plan_snow, _save_snow),
)
