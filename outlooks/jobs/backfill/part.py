"""One source's share of a backfill: its tasks, and how they have fared."""

from dataclasses import dataclass, field
from typing import Any

from outlooks.errors import StoreError
from outlooks.jobs.backfill.history import History, Planning
from outlooks.jobs.tasks import Outcome, Task, describe
from outlooks.report import Report
from outlooks.store import Store, Writer
from outlooks.store.ledger import Entry

# More than one unreadable model accounts for, so that it cannot hold up the others.
_FAILURES_BEFORE_ANY_SUCCESS = 200
_MOST_MESSAGES = 5


@dataclass
class Part:
    history: History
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
            for task in self.history.plan(planning):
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
                self.report.note(f"{self.history.name} keeps failing, so the rest of it is left.")
        else:
            self.unsaved.append(outcome.result)

    def save(self, writer: Writer) -> None:
        if not self.unsaved:
            return
        results, self.unsaved = self.unsaved, []
        try:
            self.history.save(results, writer)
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
        Entry.read(store, f"backfill-{self.history.name}").record(store, self.failures, awaited)

    def _fail(self, message: str, *, tasks: int) -> None:
        self.failed += tasks
        if len(self.failures) < _MOST_MESSAGES:
            self.failures.append(message)
            self.report.note(f"{self.history.name} failed: {message}")
