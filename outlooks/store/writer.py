"""Write a store: one writer at a time, and nothing shows until it is committed."""

import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock
import xarray as xr

from outlooks.errors import InputError, StoreBusyError, StoreError
from outlooks.store import netcdf
from outlooks.store.collection import SUFFIX, Collection
from outlooks.store.reader import FORMAT_VERSION, MANIFEST, Store, write_json

_STAGING = ".staging"
_COMMITTED = ".committed"
_LOCK = ".writer.lock"


@contextmanager
def writing(root: Path | str, *, wait_seconds: float = 0) -> Iterator["Writer"]:
    """Hold the store's lock. A normal exit commits; an error drops what was not committed."""
    writer = Writer(root)
    with _disk_errors(writer.root):
        writer.root.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(writer.root / _LOCK)
        try:
            lock.acquire(timeout=wait_seconds)
        except filelock.Timeout:
            raise StoreBusyError(
                f"Another job is writing to {writer.root}. Try again when it has finished."
            ) from None
    try:
        writer.recover()
        yield writer
        writer.commit()
    finally:
        writer.discard()
        lock.release()


class Writer(Store):
    """A store whose reads also see its own uncommitted files. Get one from `writing`."""

    def __init__(self, root: Path | str) -> None:
        super().__init__(root)
        # Called once what is now staged has been published, and forgotten if it is dropped.
        self.after_commit: list[Callable[[], None]] = []

    def put(
        self,
        collection: Collection,
        *key: str,
        dataset: xr.Dataset,
        sources: Iterable[str],
        method: str,
        synthetic: bool = False,
        stamp: str = "",
        blocks: Iterable[xr.Dataset] | None = None,
    ) -> None:
        """Stage a whole file. `stamp` marks a product with the inputs that it was built from.

        With `blocks`, `dataset` has the coordinates alone, and the values come a few watersheds at
        a time, as `read_in_blocks` gives them. The file then always counts as changed.
        """
        labelled = dataset.assign_attrs(
            Conventions="CF-1.10",
            source="\n".join(sorted({line for each in sources for line in each.splitlines()})),
            method=method,
            synthetic=int(synthetic),
        )
        if stamp:
            labelled.attrs["built_from"] = stamp
        elif blocks is None and self._holds(collection, key, labelled):
            return  # An untouched input keeps the products built from it current.
        path = self.root / _STAGING / collection.file(key)
        with _disk_errors(self.root):
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(".draft")
            netcdf.write_dataset(labelled, draft, blocks or ())
            draft.replace(path)

    def merge(
        self,
        collection: Collection,
        *key: str,
        dataset: xr.Dataset,
        sources: Iterable[str],
        method: str,
        synthetic: bool = False,
    ) -> None:
        """Add to a file. New values win, and a missing new value never erases an old one."""
        held = self.get(collection, *key)
        if held is not None:
            if bool(held.attrs["synthetic"]) != synthetic:
                raise InputError(
                    f"{'/'.join((collection.folder, *key))} would mix synthetic and real data. "
                    "Use another name or another store."
                )
            sources = [*sources, held.attrs["source"]]
            attributes = held.attrs | dataset.attrs
            dataset = dataset.combine_first(held)
            dataset.attrs = attributes
        self.put(
            collection, *key, dataset=dataset, sources=sources, method=method, synthetic=synthetic
        )

    def commit(self) -> None:
        """Publish what is staged. A job may commit as often as it has something whole."""
        if any((self.root / _STAGING).rglob(f"*{SUFFIX}")):
            with _disk_errors(self.root):
                # This rename is the point of no return: after a crash, `recover` finishes the rest.
                (self.root / _STAGING).replace(self.root / _COMMITTED)
                self._publish()
        while self.after_commit:
            self.after_commit.pop()()

    def discard(self) -> None:
        """Drop what was staged since the last commit."""
        self.after_commit.clear()
        shutil.rmtree(self.root / _STAGING, ignore_errors=True)

    def clear(self) -> None:
        """Remove every input and product. Only the demo, which can be made again, does this."""
        with _disk_errors(self.root):
            (self.root / MANIFEST).unlink(missing_ok=True)
            for folder in ("products", "inputs"):
                shutil.rmtree(self.root / folder, ignore_errors=True)

    def recover(self) -> None:
        """Finish or drop whatever a killed job left."""
        self.discard()
        if (self.root / _COMMITTED).is_dir():
            with _disk_errors(self.root):
                self._publish()

    def _publish(self) -> None:
        committed = self.root / _COMMITTED
        for path in sorted(committed.rglob(f"*{SUFFIX}")):
            if path.is_file():
                target = self.root / path.relative_to(committed)
                target.parent.mkdir(parents=True, exist_ok=True)
                path.replace(target)
        write_json(self.root / MANIFEST, {"format": FORMAT_VERSION, "revision": uuid.uuid4().hex})
        shutil.rmtree(committed)

    def _holds(self, collection: Collection, key: tuple[str, ...], dataset: xr.Dataset) -> bool:
        try:
            return (held := self.get(collection, *key)) is not None and held.identical(dataset)
        except StoreError:
            return False

    def _layers(self) -> tuple[Path, ...]:
        return (self.root / _STAGING, self.root)


@contextmanager
def _disk_errors(root: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:  # HDF5 reports a full disk as a RuntimeError
        raise StoreError(
            f"Cannot write to the store {root} ({error}). What was published is unchanged. "
            "Check the folder's free space and permissions, then run the job again."
        ) from error
