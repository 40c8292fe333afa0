"""Put climate indices in the store."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from outlooks.jobs.loader import Loader
from outlooks.report import Report
from outlooks.sources.indices import is_index, read_index
from outlooks.sources.table import preview
from outlooks.store import Writer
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


LOADER = Loader("climate indices", lambda path: is_index(preview(path)), _load)
