"""Past observations, starting with the months that today's forecasts cover."""

import datetime as dt
from collections.abc import Iterator
from functools import partial

from outlooks.jobs.backfill.history import History, Planning
from outlooks.jobs.fetch import observations
from outlooks.jobs.fetch.months import days_of, month_of, months_between
from outlooks.jobs.tasks import Task
from outlooks.sources import nclimgrid, nldas

# From last month, which the weekly outlook's window and a late NMME reach back into, to the
# seasonal outlook's seventh.
_MONTHS_NEEDED = 8
_PRELIMINARY_FOR = dt.timedelta(100)


def _plan(planning: Planning) -> Iterator[Task]:
    source, day = planning.settings.observations.source, planning.day
    observations.refuse_mixing(planning.store, source)
    first = dt.date(max(planning.settings.observations.first_year, nclimgrid.FIRST_YEAR), 1, 1)
    months = sorted(months_between(first, day), key=lambda month: _rank(month, day))
    return (_nclimgrid_tasks if source == "nclimgrid" else _nldas_tasks)(planning, months)


def _rank(month: dt.date, day: dt.date) -> int:
    return (month.month - month_of(day, -1).month) % 12


def _nclimgrid_tasks(planning: Planning, months: list[dt.date]) -> Iterator[Task]:
    held = observations.held_files(planning.store)
    for month in months:
        file = held.get(month)
        # `ingest` keeps the recent preliminary months current.
        if file is None or (not file.final and planning.day - month > _PRELIMINARY_FOR):
            fetch = partial(observations.fetch_nclimgrid, month, file)
            needed = _rank(month, planning.day) < _MONTHS_NEEDED
            yield Task(f"nClimGrid of {month:%Y-%m}", fetch, nclimgrid.FILE_BYTES, needed)


def _nldas_tasks(planning: Planning, months: list[dt.date]) -> Iterator[Task]:
    held = observations.held_days(planning.store, "nldas")
    last = planning.day - dt.timedelta(nldas.DAYS_BEHIND)
    for day in (day for month in months for day in days_of(month)):
        if nldas.FIRST_DAY <= day <= last and day not in held:
            fetch = partial(observations.fetch_nldas, day)
            needed = _rank(day, planning.day) < _MONTHS_NEEDED
            yield Task(f"NLDAS-2 of {day}", fetch, nldas.BYTES_A_DAY, needed)


HISTORY = History("observations", _plan, observations.save_downloads)
