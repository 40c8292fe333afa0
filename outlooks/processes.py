"""Pools of worker processes, which end with the job that started them."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

import numpy  # noqa: F401  Its threads can be limited only once it is loaded.
from threadpoolctl import threadpool_limits

from outlooks.errors import OutlooksError


@contextmanager
def process_pool(
    processes: int, prepare: Callable[[], None] | None = None
) -> Iterator[ProcessPoolExecutor]:
    """Each worker first calls `prepare`."""
    # A forked child would share the parent's connections and the store's lock.
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _start, (prepare,))
    try:
        yield pool
    except BrokenProcessPool:
        raise OutlooksError(
            "A worker process died, perhaps for want of memory. Run the job again to resume; "
            "lower jobs.workers if it happens again."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def end_with_parent() -> None:
    """A child of a job that was killed must not go on working."""

    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start(prepare: Callable[[], None] | None) -> None:
    end_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    if prepare is not None:
        prepare()
    threadpool_limits(1)
