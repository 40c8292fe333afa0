"""The California Nevada River Forecast Center's traces, once a month."""

import datetime as dt

from outlooks.feeds.feed import Feed, Job, Probe
from outlooks.feeds.months import month_of
from outlooks.feeds.revisions import last_fetched, mark_fetched, one_part
from outlooks.feeds.traces import described, newest_issue, put_fetched
from outlooks.settings import Settings
from outlooks.sources.http import Http
from outlooks.sources.points import point_id
from outlooks.sources.rivers import cnrfc
from outlooks.store.inputs import TRACES

_CNRFC_DAYS_BEFORE_MONTH = 3


def _run(job: Job) -> None:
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
            put_fetched(job, traces)
            mark_fetched(job, site)
            if traces.attrs["issue"] < f"{job.day:%Y-%m}":
                job.still_awaits(f"The latest forecast of {site} is still that of {first_day}.")


def _probe_cnrfc(http: Http, day: dt.date) -> str:
    return described(cnrfc.get_latest(http, http.settings.rivers.cnrfc_points[0].upper()))


def _has_cnrfc(settings: Settings) -> bool:
    return bool(settings.rivers.cnrfc_points)


FEED = Feed(
    name="cnrfc",
    title="CNRFC traces",
    run=_run,
    newest=lambda store: newest_issue(store, "CNRFC"),
    overdue_after_days=45,
    probes=(Probe(cnrfc.SERVICE, "daily members under GMT", _probe_cnrfc, _has_cnrfc),),
    wanted=lambda settings, store: _has_cnrfc(settings),
    points=lambda settings: map(point_id, settings.rivers.cnrfc_points),
)
