"""Where rivers are calibrated and verified: here, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any

from threadpoolctl import threadpool_limits

from outlooks.errors import OutlooksError
from outlooks.settings import load_settings

# Like `map`, on sequences. Its tasks need no store.
Mapper = Callable[..., Iterable[Any]]

SCHEDULER_VARIABLE = "DASK_SCHEDULER_ADDRESS"
# Fewer are done before new processes have started.
_LEAST_TASKS = 30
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
        if not is_much or self._executor is None:
            yield from map(task, *arguments)
            return
        try:
            yield from self._executor.map(task, *arguments)
        except BrokenExecutor:
            raise OutlooksError(
                "A worker process died, perhaps for want of memory. Run the job again; lower "
                "jobs.workers if it happens again."
            ) from None

    @property
    def _address(self) -> str | None:
        return _scheduler.get() or os.environ.get(SCHEDULER_VARIABLE)

    @cached_property
    def _executor(self) -> Executor | None:
        if self._address:
            return self._cluster(self._address)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        processes = load_settings().jobs.workers or min(cores or 1, 8)
        if processes < 2 or multiprocessing.current_process().daemon:
            return None
        # A forked child would share the store's lock.
        pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _start_worker)
        self.callback(pool.shutdown, cancel_futures=True)
        return pool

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


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threadpool_limits(1)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
