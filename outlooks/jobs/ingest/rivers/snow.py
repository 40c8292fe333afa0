"""Keep the SNOTEL readings around the store's sites current. `backfill` gets the earlier years."""

import datetime as dt

import pandas as pd

from outlooks.errors import ServiceError
from outlooks.jobs.fetch.months import month_of
from outlooks.jobs.ingest.rivers import common
from outlooks.jobs.ingest.step import Job, Probe, Step
from outlooks.jobs.load_tables.sites import put_places, stored_places
from outlooks.jobs.load_tables.snow import put_snow
from outlooks.settings import Settings
from outlooks.sources.http import Http
from outlooks.sources.points import forecast_points, point_id
from outlooks.sources.rivers import awdb
from outlooks.sources.snow import snow_dataset
from outlooks.store import Store, Writer
from outlooks.store.inputs import SITE_STATIONS, SNOW, SNOW_STATIONS

_SOURCE = "NRCS AWDB, SNOTEL"
_STATIONS_IN_A_REQUEST = 40
_DAYS_BETWEEN_LISTINGS = 30
_DAYS_TO_WAIT = 2
_RED_MOUNTAIN_PASS = "713:CO:SNTL"


def watersheds_of_sites(settings: Settings, store: Store) -> list[str]:
    """The HUC-4s of the stored sites, and of the points that the first ingest will add."""
    points = (*settings.rivers.cbrfc_points, *settings.rivers.cnrfc_points)
    configured = forecast_points()["huc"].reindex(list(map(point_id, points))).dropna()
    return sorted({huc[:4] for huc in (*stored_places(store)["huc"], *configured) if huc})


def serving(stations: pd.DataFrame, settings: Settings, store: Store) -> pd.DataFrame:
    """Those of `stations` that lie in a site's HUC-4, or are listed for a site."""
    lists = (store.read(SITE_STATIONS, site) for site in store.names(SITE_STATIONS))
    listed = {station for each in lists for station in each["station"].values}
    is_near = stations["huc"].str[:4].isin(watersheds_of_sites(settings, store))
    return stations[is_near | stations.index.isin(listed)]


def save(writer: Writer, stations: pd.DataFrame, readings: list[pd.DataFrame]) -> None:
    if len(stations):
        put_places(writer, SNOW_STATIONS, stations, source=_SOURCE)
    if filled := [rows for rows in readings if len(rows)]:
        put_snow(writer, snow_dataset(pd.concat(filled)), source=_SOURCE)


def _run(job: Job) -> None:
    stations = _active_stations(job)
    due_day = _last_reading_day(job.day)
    through: dict[str, str] = job.memory.setdefault("through", {})
    due = [station for station in stations if through.get(station, "") < f"{due_day}"]
    readings = []
    for start in range(0, len(due), _STATIONS_IN_A_REQUEST):
        batch = due[start : start + _STATIONS_IN_A_REQUEST]
        with common.one_part(job):
            rows = awdb.get_snow(job.http, batch, _first_day(batch, through, job.day), job.day)
            for station, time in rows.dropna(subset="swe").groupby("station")["time"].max().items():
                through[str(station)] = f"{time:%Y-%m-%d}"
            readings.append(rows)
    save(job.writer, pd.DataFrame(), readings)
    if due and not job.failures and max(through.values(), default="") < f"{due_day}":
        is_late = (job.day - due_day).days >= _DAYS_TO_WAIT
        (job.fail if is_late else job.still_awaits)(f"No station has a reading for {due_day} yet.")


def _active_stations(job: Job) -> list[str]:
    """NRCS's list is asked for monthly, and whenever a site is added or moved."""
    watersheds = watersheds_of_sites(job.settings, job.writer)
    scope = f"{watersheds} {job.writer.stamp(SITE_STATIONS)}"
    listed = common.last_fetched(job, "listed")
    is_old = listed is None or (job.day - listed).days >= _DAYS_BETWEEN_LISTINGS
    if is_old or job.memory.get("scope") != scope:
        stations = serving(awdb.get_stations(job.http), job.settings, job.writer)
        save(job.writer, stations, [])
        job.memory.update(scope=scope, stations=sorted(stations.index))
        common.mark_fetched(job, "listed")
    return job.memory["stations"]


def _last_reading_day(day: dt.date) -> dt.date:
    return day.replace(day=max(each for each in awdb.READING_DAYS if each <= day.day))


def _first_day(batch: list[str], through: dict[str, str], day: dt.date) -> dt.date:
    """Two months before the oldest last reading, for NRCS's edits; for a new station, a year."""
    oldest = min(through.get(station, f"{month_of(day, -10)}") for station in batch)
    return month_of(dt.date.fromisoformat(oldest), -2)


def _newest(store: Store) -> dt.date | None:
    held = store.get(SNOW)
    return None if held is None else common.last_time(held["swe"])


def _probe_stations(http: Http, day: dt.date) -> str:
    return f"{len(awdb.get_stations(http))} SNOTEL stations"


def _probe_readings(http: Http, day: dt.date) -> str:
    rows = awdb.get_snow(http, [_RED_MOUNTAIN_PASS], day - dt.timedelta(30), day)
    if rows.empty:
        raise ServiceError(f"NRCS has no reading of the last 30 days at {_RED_MOUNTAIN_PASS}.")
    return f"{_RED_MOUNTAIN_PASS} to {rows['time'].max():%Y-%m-%d}"


STEP = Step(
    name="snow",
    title="SNOTEL snow",
    run=_run,
    newest=_newest,
    overdue_after_days=15,
    probes=(
        Probe(awdb.SERVICE, "stations with a HUC", _probe_stations),
        Probe(awdb.SERVICE, "daily WTEQ and PREC in inches", _probe_readings),
    ),
    wanted=lambda settings, store: bool(watersheds_of_sites(settings, store)),
)
