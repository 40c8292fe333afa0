"""What the commands share. Heavy libraries are imported inside a command, to start fast."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from outlooks.report import Report

if TYPE_CHECKING:
    import pandas as pd

    from outlooks.store import Store

StoreOption = Annotated[
    Path | None,
    typer.Option(
        "--store",
        help="The store's folder. Default: OUTLOOKS_STORE, else your user data directory.",
        show_default=False,
    ),
]


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_csv(table: "pd.DataFrame", *, digits: int = 7) -> None:
    from outlooks.csv_output import to_csv

    # Bytes, so that the output is UTF-8 with plain line feeds whatever the console's settings.
    sys.stdout.buffer.write(to_csv(table, digits=digits).encode())
    sys.stdout.flush()


def store_to_read(given: Path | None) -> "Store":
    """The chosen store or, while that is empty, its demo."""
    from outlooks.errors import NotAvailableError
    from outlooks.store import Store
    from outlooks.store.location import store_root

    chosen = Store(store_root(given))
    store = chosen.or_demo()
    if store.is_empty:
        raise NotAvailableError(
            f"The store {store.root} is empty. Fill it with `outlooks ingest`, `outlooks load` "
            "or `outlooks demo`, or name another with --store."
        )
    if store is not chosen:
        say(f"The store is empty, so this is from its demo, {store.root}.")
    return store


class ConsoleReport(Report):
    """Notes and progress as lines on standard error, which suit a terminal and a log alike."""

    _SECONDS_BETWEEN_LINES = 2.0

    def __init__(self) -> None:
        super().__init__()
        self._last_task, self._last_time = "", 0.0

    def note(self, message: str) -> None:
        super().note(message)
        say(message)

    def progress(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        if task != self._last_task or now - self._last_time >= self._SECONDS_BETWEEN_LINES:
            self._last_task, self._last_time = task, now
            say(f"{task}: {done} of {total}")
