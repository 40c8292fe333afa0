"""Monthly sea temperature, heights and winds, for climate diagnostics."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import xarray as xr

from outlooks.errors import ServiceError
from outlooks.jobs.fetch.months import month_of, months_between
from outlooks.jobs.load_grids.fields import put_fields
from outlooks.jobs.tasks import Task, Worker, as_file
from outlooks.sources import core
from outlooks.sources.fields import monthly_field, read_fields
from outlooks.sources.http import Http, Reply
from outlooks.store import Store, Writer
from outlooks.store.inputs import FIELDS

SST = "sst"
SST_SERVICE, SST_PATH = "psl_downloads", "noaa.ersst.v6/sst.mnmean.nc"
SST_BYTES = 90_000_000
# Only fields of one origin are joined, so these never extend a user's ERSSTv5 or NCEP/NCAR R1.
_SST_ORIGIN, _CORE_ORIGIN = "NOAA ERSSTv6", "NOAA CORe"
_OUT_FROM_DAY = 5


def newest_month_out(day: dt.date) -> dt.date:
    return month_of(day - dt.timedelta(_OUT_FROM_DAY - 1), -1)


def fetched_fields(store: Store) -> dict[str, str]:
    """The store's key of each field that came from these services, by its name in the settings."""
    return {
        key.partition("_")[0]: key
        for key in store.names(FIELDS)
        if store.attributes(FIELDS, key).get("origin") in (_SST_ORIGIN, _CORE_ORIGIN)
    }


def held_months(store: Store) -> dict[str, set[dt.date]]:
    return {
        name: set(store.read(FIELDS, key)["time"].dt.date.values)
        for name, key in fetched_fields(store).items()
    }


def read_sst(reply: Reply, first: dt.date) -> xr.Dataset:
    with as_file(reply.content, reply.url) as path:
        found = [field for field in read_fields(path) if field.attrs["name"] == SST]
    if not found:
        raise ServiceError(f"{reply.url}: it holds no monthly sea-surface temperature.")
    field = found[0].sel(time=slice(first.isoformat(), None))
    values = field["value"]
    if not values.size or not (values.max(["lat", "lon"]) > values.min(["lat", "lon"])).all():
        raise ServiceError(f"{reply.url}: a month from {first:%Y} on is absent or constant.")
    return field.assign_attrs(origin=_SST_ORIGIN)


def fetch_sst(first: dt.date, worker: Worker) -> list[xr.Dataset]:
    return [read_sst(worker.http.get(SST_SERVICE, SST_PATH), first)]


def core_tasks(
    held: dict[str, set[dt.date]], names: Sequence[str], first: dt.date, last: dt.date
) -> Iterator[Task]:
    """One for each month that lacks any of `names`."""
    for month in months_between(max(first, dt.date(core.FIRST_YEAR, 1, 1)), last):
        if lacking := tuple(n for n in names if n != SST and month not in held.get(n, ())):
            fetch = partial(_fetch_core, month, lacking)
            yield Task(f"CORe of {month:%Y-%m}", fetch, core.FIELD_BYTES * len(lacking))


def get_core(http: Http, month: dt.date, names: Sequence[str]) -> list[xr.Dataset]:
    source = f"pgb.{month:%Y%m}.grb"
    return [
        monthly_field(grid, name=name, source=source, origin=_CORE_ORIGIN)
        for name, grid in core.get_month(http, month, names).items()
    ]


def _fetch_core(month: dt.date, names: Sequence[str], worker: Worker) -> list[xr.Dataset]:
    return get_core(worker.http, month, names)


def save_fields(results: Sequence[list[xr.Dataset]], writer: Writer) -> None:
    by_name = defaultdict(list)
    for field in (field for result in results for field in result):
        by_name[field.attrs["name"]].append(field)
    joined = (
        xr.concat(parts, "time", data_vars="all", coords="minimal", join="exact").sortby("time")
        for parts in by_name.values()
    )
    put_fields(writer, joined)
