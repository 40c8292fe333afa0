"""The latest observations, and revisions of recent ones."""

import datetime as dt
from collections.abc import Iterator
from functools import partial

import numpy as np

from outlooks.errors import ServiceError
from outlooks.jobs.fetch import observations
from outlooks.jobs.fetch.months import month_of, months_between
from outlooks.jobs.fetch.observations import Download
from outlooks.jobs.ingest.step import Job, Probe, Step
from outlooks.jobs.tasks import Task, as_file
from outlooks.sources import nclimgrid, nldas
from outlooks.sources.http import Http, Reply
from outlooks.sources.netcdf_file import open_netcdf
from outlooks.sources.observations import find_observations
from outlooks.sources.units import to_standard
from outlooks.store import Store

# A scaled nClimGrid file comes up to 68 days after its month.
_MONTHS_REVISED = 3
_NLDAS_DAYS_BACK = 14
_LONGEST_OUTAGE = dt.timedelta(366)
# Both sources run 2 to 4 days behind; data older than this should be there.
_DUE_AFTER = dt.timedelta(7)


def _run(job: Job) -> None:
    source = job.settings.observations.source
    observations.refuse_mixing(job.writer, source)
    last_run = dt.date.fromisoformat(job.memory.get("last_run", job.day.isoformat()))
    since = min(job.day, max(last_run, job.day - _LONGEST_OUTAGE))
    planned = dict((_nclimgrid_tasks if source == "nclimgrid" else _nldas_tasks)(job, since))
    downloads: list[Download] = []
    for done, (task, outcome) in enumerate(job.run(planned), start=1):
        if not outcome.error:
            downloads.append(outcome.result)
        elif planned[task] < job.day - _DUE_AFTER or not outcome.missing:
            job.fail(outcome.error)
        job.report.progress("Observations", done, len(planned))
    observations.save_downloads(downloads, job.writer)
    job.memory["last_run"] = (since if job.failures else max(last_run, job.day)).isoformat()


def _nclimgrid_tasks(job: Job, since: dt.date) -> Iterator[tuple[Task, dt.date]]:
    held = observations.held_files(job.writer)
    for month in months_between(month_of(since, -_MONTHS_REVISED), job.day):
        fetch = partial(observations.fetch_nclimgrid, month, held.get(month))
        yield Task(f"{month:%Y-%m}", fetch), month


def _nldas_tasks(job: Job, since: dt.date) -> Iterator[tuple[Task, dt.date]]:
    held = observations.held_days(job.writer, "nldas")
    for days_back in range(2, (job.day - since).days + _NLDAS_DAYS_BACK + 1):
        if (day := job.day - dt.timedelta(days_back)) not in held:
            yield Task(str(day), partial(observations.fetch_nldas, day)), day


def _newest(store: Store) -> dt.date | None:
    days = (day for source in observations.SOURCES for day in observations.held_days(store, source))
    return max(days, default=None)


def _units_in(reply: Reply) -> str:
    with as_file(reply.content, reply.url) as path, open_netcdf(path) as file:
        grids = {grid.quantity: grid for grid in find_observations(file)}
        if not {"pr", "tas"} <= set(grids):
            raise ServiceError(f"{reply.url}: it lacks precipitation or mean temperature.")
        for name in ("pr", "tas"):
            to_standard(np.array([np.nan]), grids[name].units, name, source=reply.url, days=1)
        return f"{path.name}: pr in {grids['pr'].units}, tas in {grids['tas'].units}"


def _probe_nclimgrid(mirror: str, http: Http, day: dt.date) -> str:
    month = month_of(day - _DUE_AFTER)
    return _units_in(nclimgrid.get_month(http, mirror, month, None)[1])


def _probe_nldas(http: Http, day: dt.date) -> str:
    return _units_in(next(nldas.get_hours(http, day - _DUE_AFTER)))


STEP = Step(
    name="observations",
    title="Observed precipitation and temperature",
    run=_run,
    newest=_newest,
    overdue_after_days=_DUE_AFTER.days + 1,
    probes=(
        *(
            Probe(
                mirror,
                "last week's month, with precipitation and mean temperature",
                partial(_probe_nclimgrid, mirror),
                lambda settings: settings.observations.source == "nclimgrid",
            )
            for mirror in nclimgrid.MIRRORS
        ),
        Probe(
            nldas.SERVICE,
            "an hour of last week, with precipitation and temperature",
            _probe_nldas,
            lambda settings: settings.observations.source == "nldas",
        ),
    ),
)
