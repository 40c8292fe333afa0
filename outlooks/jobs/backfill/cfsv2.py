"""CFSv2's 45-day reforecasts and, for years after them, member 01 of its real-time runs."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

from outlooks.jobs.backfill.history import History, Planning
from outlooks.jobs.cfsv2_tasks import Planner, save
from outlooks.jobs.tasks import Task
from outlooks.sources.cfsv2.download import ARCHIVE, AWS, FIRST_OPERATIONAL_DAY, Address, address_at
from outlooks.sources.cfsv2.fields import files_needed
from outlooks.sources.cfsv2.reforecasts import list_runs, variable_folders
from outlooks.sources.cfsv2.runs import Run

# Quantile mapping's window of 7 days each side, and the day before it that is pooled in.
_NEEDED_WITHIN_DAYS = 8
_YEAR_DAYS = 365


def _plan(planning: Planning) -> Iterator[Task]:
    settings = planning.settings.cfsv2
    first = dt.date(settings.first_year, 1, 1)
    last = min(dt.date(settings.last_year, 12, 31), planning.day - dt.timedelta(days=1))
    listed = _list_reforecasts(planning) if first < FIRST_OPERATIONAL_DAY else {}

    def locate(run: Run, file: str) -> Sequence[Address]:
        if address := listed.get(file, {}).get(run):
            return [address]
        services = (ARCHIVE, AWS) if run.date >= FIRST_OPERATIONAL_DAY else ()
        return [address_at(service, run, file) for service in services]

    def days_away(date: dt.date) -> int:
        apart = abs(date.timetuple().tm_yday - planning.day.timetuple().tm_yday)
        return min(apart, _YEAR_DAYS - apart)

    def months_away(date: dt.date) -> int:
        return abs((date.month - planning.day.month + 6) % 12 - 6)

    planner = Planner(planning.store, locate, predictors=settings.predictor_fields)
    dates = [first + dt.timedelta(days=n) for n in range((last - first).days + 1)]
    # Whole months stay together, since each is one file of the store.
    for date in sorted(dates, key=lambda date: (months_away(date), date)):
        needed = days_away(date) <= _NEEDED_WITHIN_DAYS
        for task in planner.tasks_for(date, (1,)):
            yield replace(task, needed_today=needed)


def _list_reforecasts(planning: Planning) -> dict[str, dict[Run, Address]]:
    files = files_needed(predictors=planning.settings.cfsv2.predictor_fields)
    folders = variable_folders(planning.http)
    if absent := [file for file in files if file not in folders]:
        planning.report.note(f"The CFSv2 reforecasts have no folder for {', '.join(absent)}.")
    return {file: list_runs(planning.http, folders[file]) for file in files if file in folders}


HISTORIES = (History("cfsv2", _plan, save),)
