"""Where rivers are calibrated and verified: here, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any

from outlooks.errors import OutlooksError
from outlooks.processes import process_pool, usable_cores
from outlooks.settings import load_settings

# Like `map`, on sequences. Its tasks need no store.
Mapper = Callable[..., Iterable[Any]]

SCHEDULER_VARIABLE = "DASK_SCHEDULER_ADDRESS"
# Fewer are done before new processes have started.
_LEAST_TASKS = 30
_MOST_PROCESSES = 8
_scheduler: ContextVar[str | None] = ContextVar("scheduler", default=None)


@contextmanager
def using_scheduler(address: str | None) -> Iterator[None]:
    token = _scheduler.set(address)
    try:
        yield
    finally:
        _scheduler.reset(token)


class Workers(ExitStack):
    """They are started only if there is enough to do."""

    def map(self, task: Callable[..., Any], *arguments: Sequence[Any]) -> Iterator[Any]:
        is_much = len(arguments[0]) >= (1 if self._address else _LEAST_TASKS)
        executor = self._executor if is_much else None
        return map(task, *arguments) if executor is None else executor.map(task, *arguments)

    @property
    def _address(self) -> str | None:
        return _scheduler.get() or os.environ.get(SCHEDULER_VARIABLE)

    @cached_property
    def _executor(self) -> Executor | None:
        if self._address:
            return self._cluster(self._address)
        processes = load_settings().jobs.workers or min(usable_cores(), _MOST_PROCESSES)
        if processes < 2 or multiprocessing.current_process().daemon:
            return None
        return self.enter_context(process_pool(processes))

    def _cluster(self, address: str) -> Executor:
        try:
            import distributed

            client = self.enter_context(distributed.Client(address, set_as_default=False))
        except (ImportError, OSError, ValueError) as error:
            raise OutlooksError(
                f"The Dask scheduler at {address} cannot be used ({error}). Check its address, "
                "and that dask[distributed] is installed."
            ) from error
        return client.get_executor(pure=False)
