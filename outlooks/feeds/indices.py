"""Climate indices, each as one whole file."""

import datetime as dt
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from outlooks.errors import ServiceError
from outlooks.feeds.feed import Feed, FileKind, Job, Probe
from outlooks.feeds.months import month_of
from outlooks.feeds.revisions import end_of_month, last_time, latest, one_part
from outlooks.report import Report
from outlooks.sources.http import Http
from outlooks.sources.indices import is_index, read_index
from outlooks.sources.rivers.index_files import FILES, IndexFile, get_file, read_reply
from outlooks.sources.table import preview
from outlooks.store import Store, Writer
from outlooks.store.inputs import INDICES


def put_index(writer: Writer, index: xr.Dataset, *, source: str) -> None:
    """A new copy replaces the old one whole, since its makers revise the whole history."""
    method = "one whole copy, never joined to another"
    writer.put(INDICES, index.attrs["name"], dataset=index, sources=[source], method=method)


def _load(paths: Sequence[Path], writer: Writer, report: Report) -> None:
    for path in paths:
        index = read_index(path)
        name, last = index.attrs["name"], index.indexes["time"][-1]
        held = writer.get(INDICES, name)
        if held is not None and held.indexes["time"][-1] > last:
            report.note(
                f"{path} ends in {last:%Y-%m}, so the store's newer copy of {name} is kept."
            )
        else:
            put_index(writer, index, source=path.name)


def _run(job: Job) -> None:
    for file in FILES:
        with one_part(job):
            _update(job, file)


def _update(job: Job, file: IndexFile) -> None:
    held = job.writer.get(INDICES, file.name)
    # The version stands for the store's copy only while no other was loaded in its place.
    known = job.memory.get(file.name, {})
    is_ours = held is not None and held.attrs["source"] == known.get("source")
    reply = get_file(job.http, file, unless=known["version"] if is_ours else "")
    if reply.unchanged:
        return
    served = read_reply(reply, file)
    last_known = pd.Timestamp(month_of(job.day, -1 - served.attrs["months_ahead"]))
    index = served.sel(time=slice(None, last_known))
    is_whole = index.sizes["time"] == served.sizes["time"]
    if not index.sizes["time"]:
        return
    if held is not None and held.indexes["time"][-1] > index.indexes["time"][-1]:
        if is_whole and held.attrs["source"] == reply.url:
            raise ServiceError(
                f"{reply.url} now ends in {index.indexes['time'][-1]:%Y-%m}, earlier than before, "
                "so it may be cut. The store's copy is kept."
            )
        return
    put_index(job.writer, index, source=reply.url)
    job.memory[file.name] = {"source": reply.url, "version": reply.version if is_whole else ""}


def _newest(store: Store) -> dt.date | None:
    held = (store.read(INDICES, name) for name in store.names(INDICES))
    return end_of_month(latest(last_time(index["value"]) for index in held))


def _probe(file: IndexFile, http: Http, day: dt.date) -> str:
    months = read_reply(get_file(http, file), file).indexes["time"]
    return f"{months[0]:%Y-%m} to {months[-1]:%Y-%m}"


FEED = Feed(
    name="indices",
    title="Climate indices",
    run=_run,
    newest=_newest,
    overdue_after_days=75,
    probes=tuple(
        Probe(file.service, f"monthly {file.name.upper()}", partial(_probe, file)) for file in FILES
    ),
    files=(FileKind("climate indices", lambda path: is_index(preview(path)), _load, loose=True),),
)
