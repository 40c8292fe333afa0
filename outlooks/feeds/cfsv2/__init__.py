"""CFSv2: the day's 16 runs, and any that earlier days still lack.

Its history is the 45-day reforecasts and, for years after them, member 01 of its real-time runs.
"""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from outlooks.feeds.cfsv2.daily import whole_runs
from outlooks.feeds.cfsv2.downloads import Planner, save
from outlooks.feeds.cfsv2.files import holds_cfsv2, load_cfsv2
from outlooks.feeds.cfsv2.predictors import PredictorDay
from outlooks.feeds.feed import Feed, FileKind, Job, Planning, Probe
from outlooks.feeds.grids import Grid, grid_kind
from outlooks.feeds.remapper import remapper_for
from outlooks.feeds.tasks import Task
from outlooks.report import Report
from outlooks.sources.cfsv2.download import (
    ARCHIVE,
    AWS,
    FIRST_OPERATIONAL_DAY,
    NOMADS,
    REFORECAST,
    Address,
    address_at,
    mirrors,
)
from outlooks.sources.cfsv2.fields import PREDICTANDS, files_needed
from outlooks.sources.cfsv2.probes import probe_operational, probe_reforecasts
from outlooks.sources.cfsv2.reforecasts import list_runs, variable_folders
from outlooks.sources.cfsv2.runs import CYCLES, MEMBERS, MODEL, Run
from outlooks.store import Store, Writer
from outlooks.store.inputs import DAILY_RUNS

# Quantile mapping's window of 7 days each side, and the day before it that is pooled in.
_NEEDED_WITHIN_DAYS = 8
_YEAR_DAYS = 365


def _run(job: Job) -> None:
    today = dt.datetime.now(dt.UTC).date()
    locate = partial(mirrors, today=today)
    planner = Planner(job.writer, locate, predictors=job.settings.cfsv2.predictor_fields)
    first_failed = job.memory.get("first_failed", {})
    job.memory["first_failed"] = {}
    for date in job.forecast_days:
        _fetch_day(job, planner, date, first_failed)
    due = job.forecast_days[0]
    if due < today and not job.failures and not _holds_any_run(job.writer, due):
        job.fail(f"No service has a CFSv2 run of {due}. Run `outlooks check`.")


def _fetch_day(job: Job, planner: Planner, date: dt.date, first_failed: dict[str, str]) -> None:
    """Staged a day at a time, so that catching up takes no more memory than one day."""
    tasks = list(planner.tasks_for(date, MEMBERS))
    results, absent = [], []
    for done, (task, outcome) in enumerate(job.run(tasks), start=1):
        job.report.progress(f"CFSv2 {date}", done, len(tasks))
        if outcome.missing:
            absent.append(task.name)
        elif outcome.error:
            since = first_failed.get(task.name, job.day.isoformat())
            job.memory["first_failed"][task.name] = since
            # A run that stays corrupt upstream fails one day's job, not a week's.
            tell = job.fail if since == job.day.isoformat() else job.still_awaits
            tell(f"{task.name}: {outcome.error}")
        else:
            results.append(outcome.result)
            part = outcome.result[0]
            if isinstance(part, PredictorDay) and len(part.cycles) < len(CYCLES):
                absent.append(task.name)
    save(results, job.writer)
    if absent:
        job.still_awaits(
            f"{len(absent)} CFSv2 file{'s' * (len(absent) > 1)} of {date} "
            f"{'are' if len(absent) > 1 else 'is'} not out, such as {min(absent)}."
        )


def _holds_any_run(store: Store, date: dt.date) -> bool:
    held = (whole_runs(store, variable, f"{date:%Y-%m}") for variable in PREDICTANDS)
    return any(init == date for runs in held for init, _ in runs)


def _newest(store: Store) -> dt.date | None:
    keys = sorted(store.keys(DAILY_RUNS, MODEL), key=lambda key: key[-1])
    if not keys:
        return None
    return store.read(DAILY_RUNS, *keys[-1])["init"].values.max().astype("M8[D]").item()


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


def _recognises(path: Path) -> bool:
    return grid_kind(path) is Grid.GRIB and holds_cfsv2(path)


def _load(paths: Sequence[Path], writer: Writer, report: Report) -> None:
    load_cfsv2(paths, remapper_for(writer), writer, report)


_SERIES = "6-hourly GRIB2 series of prate and tmp2m, by byte range"
FEED = Feed(
    name="cfsv2",
    title="CFSv2 forecasts",
    run=_run,
    newest=_newest,
    overdue_after_days=3,
    probes=(
        *(Probe(s, _SERIES, partial(probe_operational, s)) for s in (AWS, NOMADS, ARCHIVE)),
        Probe(REFORECAST, f"a listing of 45-day reforecasts; {_SERIES}", probe_reforecasts),
    ),
    files=(FileKind("CFSv2 runs", _recognises, _load),),
    plan=_plan,
    save=save,
)
