"""The day's 16 CFSv2 runs, and any that earlier days still lack."""

import datetime as dt
from functools import partial

from outlooks.jobs.cfsv2_tasks import Planner, save
from outlooks.jobs.ingest.step import Job, Probe, Step
from outlooks.jobs.load_grids.daily import whole_runs
from outlooks.jobs.load_grids.predictors import PredictorDay
from outlooks.sources.cfsv2.download import ARCHIVE, AWS, NOMADS, REFORECAST, mirrors
from outlooks.sources.cfsv2.fields import PREDICTANDS
from outlooks.sources.cfsv2.probes import probe_operational, probe_reforecasts
from outlooks.sources.cfsv2.runs import CYCLES, MEMBERS, MODEL
from outlooks.store import Store
from outlooks.store.inputs import DAILY_RUNS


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


_SERIES = "6-hourly GRIB2 series of prate and tmp2m, by byte range"
STEPS = (
    Step(
        name="cfsv2",
        title="CFSv2 forecasts",
        run=_run,
        newest=_newest,
        overdue_after_days=3,
        probes=(
            *(Probe(s, _SERIES, partial(probe_operational, s)) for s in (AWS, NOMADS, ARCHIVE)),
            Probe(REFORECAST, f"a listing of 45-day reforecasts; {_SERIES}", probe_reforecasts),
        ),
    ),
)
