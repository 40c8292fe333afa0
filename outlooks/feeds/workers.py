"""Run tasks on this machine's cores."""

import itertools
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import geopandas as gpd
from threadpoolctl import threadpool_limits

from outlooks.errors import OutlooksError
from outlooks.feeds.tasks import Outcome, Task, Worker, perform
from outlooks.settings import Settings
from outlooks.sources.http import Http

Finished = Generator[tuple[Task, Outcome], None, None]

_this_worker: Worker


def run_locally(tasks: Iterable[Task], worker: Worker) -> Finished:
    """Each task with its outcome, as they finish. Only a few are under way at any time."""
    processes = worker.settings.jobs.workers or _usable_cores()
    waiting = iter(tasks)
    first = list(itertools.islice(waiting, processes))
    if len(first) <= 1:
        for task in itertools.chain(first, waiting):
            yield task, perform(task, worker)
        return
    pool = ProcessPoolExecutor(
        len(first),
        # A forked child would share the parent's connections and the store's lock.
        mp_context=multiprocessing.get_context("spawn"),
        initializer=_start_worker,
        initargs=(worker.settings, worker.watersheds, worker.cache_folder),
    )
    try:
        yield from keep_busy(
            itertools.chain(first, waiting),
            lambda task: pool.submit(_perform_here, task),
            at_once=lambda: 2 * processes,
        )
    except BrokenProcessPool:
        raise OutlooksError(
            "A worker process died, perhaps for want of memory. Run the job again to resume; "
            "lower jobs.workers if it happens again."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def keep_busy(
    tasks: Iterator[Task], submit: Callable[[Task], Future[Outcome]], *, at_once: Callable[[], int]
) -> Finished:
    """Submit more only as others finish, so that memory does not grow with the job's length."""
    under_way: dict[Future[Outcome], Task] = {}
    while True:
        for task in itertools.islice(tasks, max(0, at_once() - len(under_way))):
            under_way[submit(task)] = task
        if not under_way:
            return
        # With a timeout, so that `at_once` is asked again when a cluster grows or shrinks.
        for future in wait(under_way, timeout=5, return_when=FIRST_COMPLETED).done:
            task, outcome = under_way.pop(future), future.result()
            if outcome.traceback:
                logging.getLogger(__name__).error("In %s:\n%s", task.name, outcome.traceback)
            yield task, outcome


def end_with_parent() -> None:
    """A child of a job that was killed must not go on downloading."""

    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker(settings: Settings, watersheds: gpd.GeoDataFrame, cache_folder: Path) -> None:
    global _this_worker
    end_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threadpool_limits(1)
    _this_worker = Worker(Http(settings), watersheds, cache_folder)


def _perform_here(task: Task) -> Outcome:
    return perform(task, _this_worker)
