"""Get each month's traces from the two river forecast centres."""

import datetime as dt
from contextlib import suppress

import xarray as xr

from outlooks.errors import ServiceError
from outlooks.jobs.fetch.months import month_of
from outlooks.jobs.ingest.rivers.common import last_fetched, latest, mark_fetched, one_part
from outlooks.jobs.ingest.step import Job, Probe, Step
from outlooks.jobs.load_tables.sites import note_unplaced
from outlooks.jobs.load_tables.traces import put_traces
from outlooks.settings import Settings
from outlooks.sources.http import Http, NotFoundError
from outlooks.sources.points import point_id
from outlooks.sources.rivers import cbrfc, cnrfc
from outlooks.store import Store
from outlooks.store.inputs import TRACES

# CBRFC's issue comes in a month's first days. From this day on it is late, and raw traces will do.
_LATE_FROM_DAY = 10
_CNRFC_DAYS_BEFORE_MONTH = 3


def cbrfc_sites(settings: Settings) -> list[str]:
    return list(dict.fromkeys(point_id(name.upper()) for name in settings.rivers.cbrfc_points))


def _run_cbrfc(job: Job) -> None:
    this, previous = (cbrfc.Issue(job.http, month_of(job.day, back)) for back in (0, -1))
    is_late = job.day.day >= _LATE_FROM_DAY
    for site in cbrfc_sites(job.settings):
        held = job.writer.names(TRACES, site)
        if f"{this.month:%Y-%m}" in held:
            continue
        with one_part(job):
            try:
                _put(job, this.traces(site, raw_will_do=is_late))
            except NotFoundError as error:
                tell = job.fail if is_late else job.still_awaits
                detail = f" {error}" if is_late else ""
                tell(f"The {this.month:%B %Y} traces of {site} are not out.{detail}")
                if f"{previous.month:%Y-%m}" not in held:
                    with suppress(NotFoundError):
                        _put(job, previous.traces(site, raw_will_do=True))


def _run_cnrfc(job: Job) -> None:
    """CNRFC issues daily, but only whole months are kept: take the turn of the month's forecast."""
    days_left = (month_of(job.day, 1) - job.day).days
    is_turn_of_month = job.day.day == 1 or days_left <= _CNRFC_DAYS_BEFORE_MONTH
    for site in dict.fromkeys(name.upper() for name in job.settings.rivers.cnrfc_points):
        has_issue = max(job.writer.names(TRACES, site), default="") >= f"{job.day:%Y-%m}"
        if has_issue and (not is_turn_of_month or last_fetched(job, site) == job.day):
            continue
        with one_part(job):
            traces = cnrfc.get_latest(job.http, site)
            first_day = dt.date.fromisoformat(traces.attrs["first_day"])
            if first_day > job.day:
                job.report.note(f"CNRFC keeps only its latest forecast of {site}, of {first_day}.")
                continue
            _put(job, traces)
            mark_fetched(job, site)
            if traces.attrs["issue"] < f"{job.day:%Y-%m}":
                job.still_awaits(f"The latest forecast of {site} is still that of {first_day}.")


def _put(job: Job, traces: xr.Dataset) -> None:
    put_traces(job.writer, traces, source=traces.attrs["source"])
    note_unplaced(job.writer, [traces.attrs["site"]], job.report)


def _newest(store: Store, layout: str) -> dt.date | None:
    newest = [(site, store.names(TRACES, site)[-1:]) for site in store.names(TRACES)]
    found = (store.attributes(TRACES, site, *issue) for site, issue in newest if issue)
    return latest(
        dt.date.fromisoformat(each["first_day"])
        for each in found
        if each.get("layout", "").startswith(layout)
    )


def _probe_cbrfc(http: Http, day: dt.date) -> str:
    month = month_of(day, 0 if day.day >= _LATE_FROM_DAY else -1)
    site = cbrfc_sites(http.settings)[0]
    return _described(cbrfc.Issue(http, month).traces(site, raw_will_do=False))


def _probe_reforecasts(http: Http, day: dt.date) -> str:
    site = cbrfc_sites(http.settings)[0]
    if not (paths := cbrfc.listed_reforecasts(http, site)):
        raise ServiceError(f"CBRFC lists no reforecast of {site} under bor_refcsts.")
    cbrfc.get_reforecast(http, paths[max(paths)], site, max(paths))
    return f"{len(paths)} reforecasts of {site}, {min(paths):%Y-%m} to {max(paths):%Y-%m}"


def _probe_cnrfc(http: Http, day: dt.date) -> str:
    return _described(cnrfc.get_latest(http, http.settings.rivers.cnrfc_points[0].upper()))


def _described(traces: xr.Dataset) -> str:
    return (
        f"{traces.sizes['trace']} traces of {traces.sizes['time']} months "
        f"from {traces.attrs['issue']} in {traces.attrs['source'].rpartition('/')[2]}"
    )


def _has_cbrfc(settings: Settings) -> bool:
    return bool(settings.rivers.cbrfc_points)


def _has_cnrfc(settings: Settings) -> bool:
    return bool(settings.rivers.cnrfc_points)


CBRFC_STEP = Step(
    name="cbrfc",
    title="CBRFC traces",
    run=_run_cbrfc,
    newest=lambda store: _newest(store, "CBRFC"),
    overdue_after_days=45,
    probes=(
        Probe(cbrfc.SERVICE, "the month's adjusted traces", _probe_cbrfc, _has_cbrfc),
        Probe(cbrfc.SERVICE, "a listing of reforecasts", _probe_reforecasts, _has_cbrfc),
    ),
    wanted=lambda settings, store: _has_cbrfc(settings),
)
CNRFC_STEP = Step(
    name="cnrfc",
    title="CNRFC traces",
    run=_run_cnrfc,
    newest=lambda store: _newest(store, "CNRFC"),
    overdue_after_days=45,
    probes=(Probe(cnrfc.SERVICE, "daily members under GMT", _probe_cnrfc, _has_cnrfc),),
    wanted=lambda settings, store: _has_cnrfc(settings),
)
