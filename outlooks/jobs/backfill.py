"""Fetch all history that the store lacks, starting with what today's forecast needs."""

import datetime as dt
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from outlooks.errors import InputError, ServiceError, StoreError
from outlooks.feeds import boundaries
from outlooks.feeds.catalog import feeds_with_history
from outlooks.feeds.feed import Feed, Job, Planning
from outlooks.feeds.tasks import Outcome, Task, Worker, describe
from outlooks.feeds.workers import Finished, run_locally
from outlooks.jobs.ingest import holding_lock, refresh_products, refuse_demo, run_step
from outlooks.report import Report
from outlooks.settings import Settings
from outlooks.sources.http import Http
from outlooks.store import Store, Writer
from outlooks.store.boundaries import BOUNDARIES, read_boundaries
from outlooks.store.ledger import Entry

Runner = Callable[[Iterable[Task]], Finished]

# Results are saved in batches, which bounds both the memory and what a kill can cost.
_BATCH_RESULTS = 64
_BATCH_SECONDS = 30
# Longer than a waiting job takes to see that the lock is free.
_LOCK_PAUSE_SECONDS = 0.1
# More than one unreadable model accounts for, so that it cannot hold up the others.
_FAILURES_BEFORE_ANY_SUCCESS = 200
_MOST_MESSAGES = 5


class Backfill:
    """Plans when it is made. `run` holds the store's lock only while it saves a batch."""

    def __init__(
        self,
        root: Path,
        http: Http,
        report: Report,
        *,
        day: dt.date,
        only: Sequence[str] = (),
        today_only: bool = False,
    ) -> None:
        self._store, self._http, self._report, self._day = Store(root), http, report, day
        self._products_error = ""
        refuse_demo(self._store)
        self._parts = [Part(each, report) for each in feeds_with_history(http.settings, only)]
        for part in self._parts:
            part.plan(Planning(self._store, http, report, day), today_only=today_only)
        tasks = [task for part in self._parts for task in part.tasks]
        first = sum(task.size for task in tasks if task.needed_today)
        report.note(
            f"To download: about {_size(sum(task.size for task in tasks))} in {len(tasks):,} "
            f"parts, starting with the {_size(first)} that the forecast of {day} needs. "
            "Only watershed values are kept."
        )

    @property
    def has_failed(self) -> bool:
        return bool(self._products_error) or any(part.failures for part in self._parts)

    def summary(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "source": part.feed.name,
                "parts": len(part.tasks),
                "download_mb": round(sum(task.size for task in part.tasks) / 1e6),
                "stored": part.stored,
                "missing": part.missing,
                "failed": part.failed,
                "error": " ".join(part.failures[:1]),
            }
            for part in self._parts
        )

    def run(self, scheduler: str | None = None) -> None:
        self._get_boundaries()
        worker = Worker(self._http, read_boundaries(self._store), self._store.cache_folder)
        with _runner(worker, scheduler, self._report) as runner:
            if self._fetch(runner, needed_today=True):
                self._update_products()
                self._report.note(f"The history that the forecast of {self._day} needs is done.")
            self._fetch(runner, needed_today=False)
        self._update_products()
        for part in self._parts:
            part.record(self._store)

    @property
    def _settings(self) -> Settings:
        return self._http.settings

    def _get_boundaries(self) -> None:
        if not self._store.has(BOUNDARIES):
            with holding_lock(self._store.root, self._settings, self._report) as writer:
                job = Job(writer, self._http, self._report, self._day, (self._day,))
                run_step(boundaries.FEED, job, again=True)
            if job.failures:
                raise ServiceError(
                    "Nothing can be fetched without the watersheds. Try again later, or give "
                    "them with `outlooks load --watersheds FILE`."
                )

    def _fetch(self, runner: Runner, *, needed_today: bool) -> int:
        """Returns the number of tasks."""
        phase = "History for today's forecast" if needed_today else "Other history"
        total = sum(t.needed_today == needed_today for part in self._parts for t in part.tasks)
        owners: dict[int, Part] = {}

        def tasks() -> Iterator[Task]:
            for part in self._parts:
                for task in part.tasks:
                    if task.needed_today == needed_today and not part.given_up:
                        owners[id(task)] = part
                        yield task

        saved_at = time.monotonic()
        with closing(runner(tasks())) as finished:
            for done, (task, outcome) in enumerate(finished, start=1):
                owners.pop(id(task)).take(task, outcome)
                self._report.progress(phase, done, total)
                is_full = sum(len(part.unsaved) for part in self._parts) >= _BATCH_RESULTS
                if is_full or time.monotonic() - saved_at > _BATCH_SECONDS:
                    self._save()
                    saved_at = time.monotonic()
        self._save()
        return total

    def _save(self) -> None:
        if any(part.unsaved for part in self._parts):
            with holding_lock(self._store.root, self._settings, self._report) as writer:
                for part in self._parts:
                    part.save(writer)
            time.sleep(_LOCK_PAUSE_SECONDS)

    def _update_products(self) -> None:
        with holding_lock(self._store.root, self._settings, self._report) as writer:
            self._products_error = refresh_products(writer, self._report).message


def _runner(
    worker: Worker, scheduler: str | None, report: Report
) -> AbstractContextManager[Runner]:
    if scheduler is None:
        return nullcontext(partial(run_locally, worker=worker))
    try:
        from outlooks.jobs.cluster import on_cluster
    except ImportError as error:
        raise InputError(
            f"--scheduler needs Dask ({error}). Install it: pip install 'dask[distributed]'."
        ) from None
    return on_cluster(scheduler, worker, report)


def _size(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"


@dataclass
class Part:
    """One feed's share of a backfill: its tasks, and how they have fared."""

    feed: Feed
    report: Report
    tasks: list[Task] = field(default_factory=list)
    unsaved: list[Any] = field(default_factory=list)
    stored: int = 0
    missing: int = 0
    failed: int = 0
    failures: list[str] = field(default_factory=list)

    @property
    def given_up(self) -> bool:
        return self.failed >= _FAILURES_BEFORE_ANY_SUCCESS and not (self.stored or self.unsaved)

    @property
    def left(self) -> int:
        return len(self.tasks) - self.stored - self.missing

    def plan(self, planning: Planning, *, today_only: bool) -> None:
        try:
            for task in self.feed.plan(planning):
                if task.needed_today or not today_only:
                    self.tasks.append(task)
        except Exception as error:
            self._fail(planning.http.redact(describe(error)), tasks=0)

    def take(self, task: Task, outcome: Outcome) -> None:
        if outcome.missing:
            self.missing += 1
            if self.missing <= _MOST_MESSAGES:
                self.report.note(f"The service lacks {task.name}: {outcome.error}")
        elif outcome.error:
            self._fail(f"{task.name}: {outcome.error}", tasks=1)
            if self.given_up and self.failed == _FAILURES_BEFORE_ANY_SUCCESS:
                self.report.note(f"{self.feed.name} keeps failing, so the rest of it is left.")
        else:
            self.unsaved.append(outcome.result)

    def save(self, writer: Writer) -> None:
        if not self.unsaved:
            return
        results, self.unsaved = self.unsaved, []
        try:
            self.feed.save(results, writer)
            writer.commit()
            self.stored += len(results)
        except StoreError:
            raise
        except Exception as error:
            writer.discard()
            self._fail(describe(error), tasks=len(results))
        self.record(writer)

    def record(self, store: Store) -> None:
        awaited = [f"{self.left:,} of {len(self.tasks):,} parts are left."] if self.left else []
        Entry.read(store, f"backfill-{self.feed.name}").record(store, self.failures, awaited)

    def _fail(self, message: str, *, tasks: int) -> None:
        self.failed += tasks
        if len(self.failures) < _MOST_MESSAGES:
            self.failures.append(message)
            self.report.note(f"{self.feed.name} failed: {message}")
