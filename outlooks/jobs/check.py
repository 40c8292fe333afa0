"""Probe each service, and say what differs from what its client expects."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from outlooks.feeds.catalog import daily_feeds
from outlooks.feeds.tasks import describe
from outlooks.report import Report
from outlooks.settings import Settings
from outlooks.sources.http import Http

_COLUMNS = ("source", "service", "address", "state", "expected", "found")


def check(
    settings: Settings, report: Report, *, day: dt.date, only: Sequence[str] = ()
) -> pd.DataFrame:
    """A row for each probe, whose `state` is ok or differs. No store is touched."""
    feeds = daily_feeds(settings, only)
    probes = [(feed, probe) for feed in feeds for probe in feed.probes if probe.wanted(settings)]
    rows = []
    with Http(settings) as http:
        for feed, probe in probes:
            try:
                state, found = "ok", probe.run(http, day)
            except Exception as error:
                state, found = "differs", describe(error)
            address = settings.services[probe.service].address
            rows.append(
                (feed.name, probe.service, address, state, probe.expects, http.redact(found))
            )
            report.progress("Probes", len(rows), len(probes))
    return pd.DataFrame(rows, columns=_COLUMNS)
