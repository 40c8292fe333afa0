"""When to ask again for a monthly record that its service revises."""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pandas as pd
import xarray as xr

from outlooks.errors import InputError, ServiceError
from outlooks.feeds.feed import Job
from outlooks.feeds.months import month_of
from outlooks.store import Store
from outlooks.store.inputs import MONTHLY_FLOW

# Provisional values are revised for about a year.
_MONTHS_REVISED = 13
_DAYS_BETWEEN_REVISIONS = 7


@contextmanager
def one_part(job: Job) -> Iterator[None]:
    """A part that fails is reported, and the step goes on with the next."""
    try:
        yield
    except (ServiceError, InputError) as error:
        job.fail(str(error))


def last_fetched(job: Job, part: str) -> dt.date | None:
    day = job.memory.get(part)
    return dt.date.fromisoformat(day) if day else None


def mark_fetched(job: Job, part: str) -> None:
    job.memory[part] = job.day.isoformat()


def is_due(job: Job, part: str, *, whole_through: dt.date | None) -> bool:
    """Only whole months are kept: ask daily until last month is in, then weekly for revisions."""
    if (fetched := last_fetched(job, part)) is None:
        return True
    is_behind = whole_through is None or whole_through < month_of(job.day, 0) - dt.timedelta(1)
    return (job.day - fetched).days >= (1 if is_behind else _DAYS_BETWEEN_REVISIONS)


def revisions_start(job: Job, part: str) -> dt.date | None:
    """Where a request should start, or None for the whole record."""
    fetched = last_fetched(job, part)
    return fetched and month_of(min(fetched, job.day), -_MONTHS_REVISED)


def last_time(values: xr.DataArray) -> dt.date | None:
    times = values.dropna("time", how="all").indexes["time"]
    return pd.Timestamp(times.max()).date() if len(times) else None


def end_of_month(month: dt.date | None) -> dt.date | None:
    return month and month_of(month, 1) - dt.timedelta(1)


def end_of_flow(store: Store, site: str) -> dt.date | None:
    record = store.get(MONTHLY_FLOW, site)
    return None if record is None else end_of_month(last_time(record["volume"]))


def latest(days: Iterable[dt.date | None]) -> dt.date | None:
    return max(filter(None, days), default=None)
