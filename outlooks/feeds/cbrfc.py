"""The Colorado Basin River Forecast Center's monthly traces, and its reforecasts."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import xarray as xr

from outlooks.errors import ServiceError
from outlooks.feeds.feed import Feed, Job, Planning, Probe
from outlooks.feeds.months import month_of
from outlooks.feeds.revisions import one_part
from outlooks.feeds.sites import list_sites
from outlooks.feeds.tasks import Task, Worker
from outlooks.feeds.traces import described, newest_issue, put_fetched, put_traces
from outlooks.settings import Settings
from outlooks.sources.http import Http, NotFoundError
from outlooks.sources.points import point_id
from outlooks.sources.rivers import cbrfc
from outlooks.store import Writer
from outlooks.store.inputs import TRACES

# CBRFC's issue comes in a month's first days. From this day on it is late, and raw traces will do.
_LATE_FROM_DAY = 10
_REFORECAST_BYTES = 16_000


def cbrfc_sites(settings: Settings) -> list[str]:
    return list(dict.fromkeys(point_id(name.upper()) for name in settings.rivers.cbrfc_points))


def _run(job: Job) -> None:
    this, previous = (cbrfc.Issue(job.http, month_of(job.day, back)) for back in (0, -1))
    is_late = job.day.day >= _LATE_FROM_DAY
    for site in cbrfc_sites(job.settings):
        held = job.writer.names(TRACES, site)
        if f"{this.month:%Y-%m}" in held:
            continue
        with one_part(job):
            try:
                put_fetched(job, this.traces(site, raw_will_do=is_late))
            except NotFoundError as error:
                tell = job.fail if is_late else job.still_awaits
                detail = f" {error}" if is_late else ""
                tell(f"The {this.month:%B %Y} traces of {site} are not out.{detail}")
                if f"{previous.month:%Y-%m}" not in held:
                    with suppress(NotFoundError):
                        put_fetched(job, previous.traces(site, raw_will_do=True))


def _probe_cbrfc(http: Http, day: dt.date) -> str:
    month = month_of(day, 0 if day.day >= _LATE_FROM_DAY else -1)
    site = cbrfc_sites(http.settings)[0]
    return described(cbrfc.Issue(http, month).traces(site, raw_will_do=False))


def _probe_reforecasts(http: Http, day: dt.date) -> str:
    site = cbrfc_sites(http.settings)[0]
    if not (paths := cbrfc.listed_reforecasts(http, site)):
        raise ServiceError(f"CBRFC lists no reforecast of {site} under bor_refcsts.")
    cbrfc.get_reforecast(http, paths[max(paths)], site, max(paths))
    return f"{len(paths)} reforecasts of {site}, {min(paths):%Y-%m} to {max(paths):%Y-%m}"


def _has_cbrfc(settings: Settings) -> bool:
    return bool(settings.rivers.cbrfc_points)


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


FEED = Feed(
    name="cbrfc",
    title="CBRFC traces",
    run=_run,
    newest=lambda store: newest_issue(store, "CBRFC"),
    overdue_after_days=45,
    probes=(
        Probe(cbrfc.SERVICE, "the month's adjusted traces", _probe_cbrfc, _has_cbrfc),
        Probe(cbrfc.SERVICE, "a listing of reforecasts", _probe_reforecasts, _has_cbrfc),
    ),
    wanted=lambda settings, store: _has_cbrfc(settings),
    points=cbrfc_sites,
    plan=_plan_reforecasts,
    save=_save_reforecasts,
)
