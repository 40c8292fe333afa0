"""A long job's progress, left in its store for the dashboard's progress bar."""

import time
from pathlib import Path
from typing import Any

from outlooks.report import Report
from outlooks.store import Store

_NOTE = "progress"
_SECONDS_BETWEEN_WRITES = 0.5
# A job that is killed leaves its note behind. One that lives is never silent for this long.
_LONGEST_SILENCE_SECONDS = 3600


class StageReport(Report):
    """Passes everything on to `outer`. The bar moves by stages, and within each by its tasks."""

    def __init__(self, store: Store, outer: Report, *, title: str, stages: int) -> None:
        super().__init__()
        self._store, self._outer, self._title, self._stages = store, outer, title, stages
        self._stage, self._share, self._written_at = -1, 0.0, 0.0

    def begin(self, task: str) -> None:
        self._stage += 1
        self._outer.note(f"{task}.")
        self._write(task, 0)

    def note(self, message: str) -> None:
        super().note(message)
        self._outer.note(message)

    def progress(self, task: str, done: int, total: int) -> None:
        self._outer.progress(task, done, total)
        if time.monotonic() - self._written_at >= _SECONDS_BETWEEN_WRITES:
            self._write(task, done / max(total, 1))

    def fail(self, cause: str) -> None:
        error = f"{self._title} could not be finished: {cause}"
        self._store.write_note(_NOTE, {"title": self._title, "error": error})

    def clear(self) -> None:
        self._store.write_note(_NOTE, {})

    def _write(self, task: str, within_stage: float) -> None:
        self._share = max(self._share, (self._stage + 0.9 * within_stage) / self._stages)
        self._written_at = time.monotonic()
        state = {"task": task, "share": round(self._share, 3), "at": round(time.time())}
        self._store.write_note(_NOTE, {"title": self._title} | state)


def job_progress(root: Path) -> dict[str, Any] | None:
    """`title`, with `task` and `share` or else `error`, while a job on the store is unfinished."""
    note = Store(root).read_note(_NOTE)
    if time.time() - note.get("at", float("inf")) > _LONGEST_SILENCE_SECONDS:
        error = f"{note['title']} stopped before its end. It resumes when it is started again."
        return {"title": note["title"], "error": error}
    return note or None
