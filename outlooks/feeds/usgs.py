"""Get the flow of the USGS gauges in the settings, and of those that `add-site` has added."""

import datetime as dt

import pandas as pd

from outlooks.errors import ServiceError
from outlooks.feeds import revisions
from outlooks.feeds.feed import Feed, Job, Probe
from outlooks.feeds.flows import put_flow
from outlooks.feeds.sites import complete_sites
from outlooks.settings import Settings
from outlooks.sources.flows import monthly_record, monthly_volumes
from outlooks.sources.http import Http, NotFoundError
from outlooks.sources.rivers import usgs
from outlooks.sources.sites import site_id
from outlooks.store import Store, Writer
from outlooks.store.inputs import FOLLOWED_GAUGES, MONTHLY_FLOW, listed_ids

_SOURCE = "USGS Water Data API"
_LEES_FERRY = "09380000"


def fetch_gauge(
    writer: Writer, http: Http, gauge: str, *, before: dt.date, since: dt.date | None = None
) -> None:
    """Stage the gauge's whole months from `since` on, or else its whole record and its place."""
    place = None if since else _place(http, gauge)
    daily = usgs.get_daily_cfs(http, gauge, since=since, before=before)
    volumes = daily if daily.empty else monthly_volumes(daily, "cfs")
    if volumes.notna().any():
        put_flow(writer, gauge, monthly_record(volumes), source=_SOURCE)
    elif not since:
        raise ServiceError(f"USGS has no whole month of daily flow at {gauge}. Check the number.")
    if place is not None:
        complete_sites(writer, pd.DataFrame(place, [gauge]), source=_SOURCE)


def _place(http: Http, gauge: str) -> dict[str, object]:
    try:
        return usgs.get_place(http, gauge)
    except NotFoundError as error:
        raise ServiceError(f"USGS has no gauge {gauge}. Check the number. {error}") from None


def _gauges(settings: Settings, store: Store) -> list[str]:
    return sorted({*map(site_id, settings.rivers.usgs_gauges), *listed_ids(store, FOLLOWED_GAUGES)})


def _run(job: Job) -> None:
    # Longest unasked first: without a key, the hourly limit may end the step early.
    for gauge in sorted(_gauges(job.settings, job.writer), key=lambda g: job.memory.get(g, "")):
        end = revisions.end_of_flow(job.writer, gauge)
        if revisions.is_due(job, gauge, whole_through=end):
            with revisions.one_part(job):
                since = end and revisions.revisions_start(job, gauge)
                fetch_gauge(job.writer, job.http, gauge, before=job.day, since=since)
                revisions.mark_fetched(job, gauge)


def _newest(store: Store) -> dt.date | None:
    numbered = (site for site in store.names(MONTHLY_FLOW) if site.isdigit())
    return revisions.latest(revisions.end_of_flow(store, site) for site in numbered)


def _probe_flow(http: Http, day: dt.date) -> str:
    daily = usgs.get_daily_cfs(http, _LEES_FERRY, since=day - dt.timedelta(30), before=day)
    if daily.empty:
        raise ServiceError(f"USGS has no daily flow of the last 30 days at {_LEES_FERRY}.")
    return f"{len(daily)} days at Lees Ferry, to {daily.index[-1]:%Y-%m-%d}"


def _probe_place(http: Http, day: dt.date) -> str:
    return "{name}, in {huc}".format(**usgs.get_place(http, _LEES_FERRY))


FEED = Feed(
    name="usgs",
    title="USGS streamflow",
    run=_run,
    newest=_newest,
    overdue_after_days=45,
    probes=(
        Probe(usgs.SERVICE, "daily values in ft^3/s", _probe_flow),
        Probe(usgs.SERVICE, "a gauge's name, HUC and place", _probe_place),
    ),
    wanted=lambda settings, store: bool(_gauges(settings, store)),
)
