"""What `backfill` needs to know about one source."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from outlooks.jobs.tasks import Task
from outlooks.report import Report
from outlooks.settings import Settings
from outlooks.sources.http import Http
from outlooks.store import Store, Writer


@dataclass(frozen=True)
class Planning:
    store: Store
    http: Http  # For listings only: the size is stated before any data is fetched.
    report: Report
    day: dt.date  # The start of the forecast whose needs come first.

    @property
    def settings(self) -> Settings:
        return self.http.settings


@dataclass(frozen=True)
class History:
    """`plan` gives a task for all that the store lacks, which is how a backfill resumes.

    Tasks run in the order given, those `needed_today` first. `save` stages a batch of their
    results; the store must come out the same for any order and any batching.
    """

    name: str
    plan: Callable[[Planning], Iterable[Task]]
    save: Callable[[Sequence[Any], Writer], None]
