"""Pages read the store through one provider, which remembers what it read for one revision."""

import threading
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

import geopandas as gpd
import xarray as xr
from cachetools import LRUCache

from outlooks.store import Collection, Store
from outlooks.store.boundaries import BOUNDARIES, read_boundaries

Result = TypeVar("Result")
_MEMORY_BYTES = 400_000_000
_ASSUMED_BYTES = 200_000


class Snapshot(Store):
    """A store at one revision. Whatever it returns is shared between requests: do not change it."""

    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self._revision = super().revision
        self._memory: LRUCache[Hashable, Any] = LRUCache(_MEMORY_BYTES, getsizeof=_size)
        self._lock = threading.Lock()

    @property
    def revision(self) -> str:
        return self._revision

    def remember(self, compute: Callable[..., Result], *arguments: Hashable) -> Result:
        """`compute(self, *arguments)`, worked out once."""
        key = (compute, arguments)
        with self._lock:
            if key in self._memory:
                return self._memory[key]
        result = compute(self, *arguments)
        with self._lock:
            self._memory[key] = result
        return result

    def names(self, collection: Collection, *prefix: str) -> list[str]:
        return list(self.remember(Store.names, collection, *prefix))

    def get(self, collection: Collection, *key: str) -> xr.Dataset | None:
        return self.read(collection, *key) if self.has(collection, *key) else None

    def read(self, collection: Collection, *key: str) -> xr.Dataset:
        return self.remember(Store.read, collection, *key)

    def attributes(self, collection: Collection, *key: str) -> dict[str, Any]:
        return self.remember(Store.attributes, collection, *key)

    @property
    def watersheds(self) -> gpd.GeoDataFrame:
        return self.remember(read_boundaries)

    @property
    def watershed_names(self) -> dict[str, str]:
        """Empty where the store has no boundaries."""
        return self.remember(_watershed_names)


class Provider:
    """Follows a store, so that new products show without a restart."""

    def __init__(self, root: Path, *, demo_while_empty: bool) -> None:
        self.root = root
        self._demo_while_empty = demo_while_empty
        self._snapshot = Snapshot(root)

    @property
    def shows_demo(self) -> bool:
        return self._demo_while_empty and Store(self.root).is_empty

    def without_paths(self, message: str) -> str:
        """A visitor has no use for the server's folders."""
        return message.replace(str(self.root), "the store")

    def current(self) -> Snapshot:
        store = Store(self.root)
        if self._demo_while_empty:
            store = store.or_demo()
        snapshot = self._snapshot
        if (snapshot.root, snapshot.revision) != (store.root, store.revision):
            self._snapshot = snapshot = Snapshot(store.root)
        return snapshot


def _watershed_names(store: Snapshot) -> dict[str, str]:
    return dict(store.watersheds["name"].items()) if store.has(BOUNDARIES) else {}


def _size(value: object) -> int:
    return min(max(getattr(value, "nbytes", 0), _ASSUMED_BYTES), _MEMORY_BYTES)
