"""Loaders for the tables about Lake Powell and Lake Mead."""

from collections.abc import Callable, Sequence
from pathlib import Path

from outlooks.jobs.loader import Loader
from outlooks.report import Report
from outlooks.sources.reservoirs import tables
from outlooks.sources.table import has_columns
from outlooks.store import Collection, Writer
from outlooks.store import reservoirs as stored


def _loader(
    kind: str,
    columns: tuple[str, ...],
    read: Callable[[Path], tables.Keyed],
    collection: Collection,
    *,
    is_record: bool,
) -> Loader:
    """A record adds to what is stored. A table of constants replaces it."""

    def load(files: Sequence[Path], writer: Writer, report: Report) -> None:
        write = writer.merge if is_record else writer.put
        for file in files:
            for key, dataset in read(file).items():
                write(collection, *key, dataset=dataset, sources=[file.name], method="as given")

    return Loader(kind, lambda file: has_columns(file, *columns), load)


LOADERS: tuple[Loader, ...] = (
    _loader(
        "history of Powell and Mead",
        tables.HISTORY,
        tables.read_history,
        stored.LAKE_HISTORY,
        is_record=True,
    ),
    _loader(
        "lake capacity",
        tables.CAPACITY,
        tables.read_capacity,
        stored.LAKE_CAPACITY,
        is_record=False,
    ),
    _loader(
        "lake evaporation",
        tables.EVAPORATION,
        tables.read_evaporation,
        stored.LAKE_EVAPORATION,
        is_record=False,
    ),
    _loader(
        "Powell's release pattern",
        tables.PATTERN,
        tables.read_release_pattern,
        stored.RELEASE_PATTERN,
        is_record=False,
    ),
    _loader(
        "gains below Powell", tables.GAINS, tables.read_gains, stored.LOWER_GAINS, is_record=True
    ),
    _loader("Lower Basin use", tables.USE, tables.read_use, stored.LOWER_USE, is_record=True),
)
