"""Probe each service, and say what differs from what its client expects."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from outlooks.jobs.ingest.sources import chosen_steps
from outlooks.jobs.tasks import describe
from outlooks.report import Report
from outlooks.settings import Settings
from outlooks.sources.http import Http

_COLUMNS = ("source", "service", "address", "state", "expected", "found")


def check(
    settings: Settings, report: Report, *, day: dt.date, only: Sequence[str] = ()
) -> pd.DataFrame:
    """A row for each probe, whose `state` is ok or differs. No store is touched."""
    steps = chosen_steps(settings, only)
    probes = [(step, probe) for step in steps for probe in step.probes if probe.wanted(settings)]
    rows = []
    with Http(settings) as http:
        for step, probe in probes:
            try:
                state, found = "ok", probe.run(http, day)
            except Exception as error:
                state, found = "differs", describe(error)
            address = settings.services[probe.service].address
            rows.append(
                (step.name, probe.service, address, state, probe.expects, http.redact(found))
            )
            report.progress("Probes", len(rows), len(probes))
    return pd.DataFrame(rows, columns=_COLUMNS)
