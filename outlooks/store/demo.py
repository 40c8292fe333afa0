"""The demo's progress, left in its store for the dashboard's progress bar."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from outlooks import __version__
from outlooks.report import Report
from outlooks.store import Store
from outlooks.store.location import demo_root

NOTE = "demo"
_SECONDS_BETWEEN_WRITES = 0.5


class DemoReport(Report):
    """Passes everything on to `outer`. The bar moves by stages, and within each by its tasks."""

    def __init__(self, store: Store, outer: Report, *, stages: int) -> None:
        super().__init__()
        self._store, self._outer, self._stages = store, outer, stages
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
        self._store.write_note(NOTE, {"error": cause})

    def finish(self, recipe: str) -> None:
        self._store.write_note(NOTE, {"finished": recipe})

    def _write(self, task: str, within_stage: float) -> None:
        self._share = max(self._share, (self._stage + 0.9 * within_stage) / self._stages)
        self._written_at = time.monotonic()
        self._store.write_note(NOTE, {"task": task, "share": round(self._share, 3)})


def demo_progress(root: Path) -> dict[str, Any] | None:
    """`task` and `share`, or `error`, while the demo inside the store `root` is unfinished."""
    note = Store(demo_root(root)).read_note(NOTE)
    return None if not note or note.get("finished") else note


def demo_recipe(archives: Sequence[Path]) -> str:
    """What a demo is made from. Another version or another archive calls for a new one."""
    return " ".join([__version__, *(str(archive.resolve()) for archive in archives)])


def is_built(root: Path, archives: Sequence[Path]) -> bool:
    return Store(demo_root(root)).read_note(NOTE).get("finished") == demo_recipe(archives)


def has_finished_demo(root: Path) -> bool:
    return "finished" in Store(demo_root(root)).read_note(NOTE)
