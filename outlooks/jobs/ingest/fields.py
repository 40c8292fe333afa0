"""Keep current the monthly fields that a backfill has put in the store."""

import datetime as dt

import xarray as xr

from outlooks.errors import InputError, ServiceError
from outlooks.jobs.fetch import fields
from outlooks.jobs.fetch.months import month_of
from outlooks.jobs.ingest.step import Job, Probe, Step
from outlooks.jobs.tasks import perform
from outlooks.sources import core
from outlooks.sources.http import Http
from outlooks.store import Store

_MONTHS_CAUGHT_UP = 12


def _run(job: Job) -> None:
    held, last = fields.held_months(job.writer), fields.newest_month_out(job.day)
    results = []
    # Only what follows the newest month: older gaps are the backfill's.
    for name, months in held.items():
        first = max(month_of(max(months), 1), month_of(last, -_MONTHS_CAUGHT_UP))
        for task in fields.core_tasks(held, [name], first, last):
            outcome = perform(task, job.worker)
            if not outcome.error:
                results.append(outcome.result)
            elif not outcome.missing:
                job.fail(outcome.error)
                break
    if fields.SST in held and last not in held[fields.SST]:
        results.append(_revised_sst(job, min(held[fields.SST]), max(held[fields.SST])))
    fields.save_fields(results, job.writer)


def _revised_sst(job: Job, first: dt.date, newest: dt.date) -> list[xr.Dataset]:
    """The whole file, since recent months are revised."""
    known = job.memory.get("sst_version", "") if job.memory.get("sst_to") == str(newest) else ""
    try:
        reply = job.http.get(fields.SST_SERVICE, fields.SST_PATH, unless=known)
        if reply.unchanged:
            return []
        field = fields.read_sst(reply, first)
    except (ServiceError, InputError) as error:
        job.fail(str(error))
        return []
    job.memory.update(sst_version=reply.version, sst_to=str(field["time"].dt.date.values[-1]))
    return [field]


def _newest(store: Store) -> dt.date | None:
    """The last day of the field that is furthest behind."""
    last_months = [max(months) for months in fields.held_months(store).values()]
    return month_of(min(last_months), 1) - dt.timedelta(1) if last_months else None


def _probe_sst(http: Http, day: dt.date) -> str:
    reply = http.get_range(fields.SST_SERVICE, fields.SST_PATH, 0, 8)
    if not reply.content.startswith((b"CDF", b"\x89HDF")):
        raise ServiceError(f"{reply.url}: it is not NetCDF.")
    return f"a NetCDF file of {(reply.file_size or 0) / 1e6:.0f} MB"


def _probe_core(http: Http, day: dt.date) -> str:
    names, month = set(http.settings.fields.names) - {fields.SST}, month_of(day, -2)
    fields.get_core(http, month, sorted(names))
    return f"{', '.join(sorted(names))} of {month:%B %Y}"


STEP = Step(
    name="fields",
    title="Sea temperature, heights and winds",
    run=_run,
    newest=_newest,
    overdue_after_days=50,
    probes=(
        Probe(
            fields.SST_SERVICE,
            "ERSSTv6 in one NetCDF file",
            _probe_sst,
            lambda settings: fields.SST in settings.fields.names,
        ),
        Probe(
            core.SERVICE,
            "a monthly index, and the fields where it says",
            _probe_core,
            lambda settings: bool(set(settings.fields.names) - {fields.SST}),
        ),
    ),
    wanted=lambda settings, store: bool(fields.fetched_fields(store)),
)
