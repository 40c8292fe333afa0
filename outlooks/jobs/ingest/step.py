"""What the daily job needs to know about one source, and what it gives that source."""

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from outlooks.jobs.tasks import Task, Worker
from outlooks.jobs.workers import Finished, run_locally
from outlooks.report import Report
from outlooks.settings import Settings
from outlooks.sources.http import Http
from outlooks.store import Store, Writer
from outlooks.store.boundaries import read_boundaries


@dataclass
class Job:
    """One step's view of one ingest."""

    writer: Writer
    http: Http
    report: Report
    # Today in UTC, or `--date`. Nothing that was issued later may be taken.
    day: dt.date
    # The CFSv2 start dates that the store should hold whole, newest first.
    forecast_days: tuple[dt.date, ...]
    # The step's own JSON bookkeeping, such as file versions. It is saved after the step's commit.
    memory: dict[str, Any] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    awaited: list[str] = field(default_factory=list)

    @property
    def settings(self) -> Settings:
        return self.http.settings

    @cached_property
    def worker(self) -> Worker:
        """For calling a task's `fetch` in this process. It needs the boundaries."""
        return Worker(self.http, read_boundaries(self.writer), self.writer.cache_folder)

    def run(self, tasks: Iterable[Task]) -> Finished:
        """Each task with its outcome, in no fixed order, using all cores."""
        return run_locally(tasks, self.worker)

    def fail(self, message: str) -> None:
        """A part failed. The rest is published, and the exit status and `status` tell."""
        self.failures.append(self.http.redact(message))

    def still_awaits(self, message: str) -> None:
        """A part is not out yet. That is no error, but a rerun today will look again."""
        self.awaited.append(self.http.redact(message))


@dataclass(frozen=True)
class Probe:
    """One small request for `check`. `run` gets the day, and returns a few words on what it found.

    It raises an OutlooksError that says what differs from what the client expects.
    """

    service: str
    expects: str
    run: Callable[[Http, dt.date], str]
    wanted: Callable[[Settings], bool] = lambda settings: True


@dataclass(frozen=True)
class Step:
    """`run` stages whatever is new, and the job commits it; if `run` raises, it is dropped.

    A step that finished with nothing failed or awaited is not run again on the same day.
    """

    name: str
    title: str
    run: Callable[[Job], None]
    # The date of the newest data in the store, and the age past which that is overdue.
    newest: Callable[[Store], dt.date | None]
    overdue_after_days: int | None
    probes: tuple[Probe, ...]
    wanted: Callable[[Settings, Store], bool] = lambda settings, store: True
