"""The only code that knows the layout on disk. `docs/store.md` describes the format."""

from outlooks.store.collection import Collection, Key
from outlooks.store.reader import Store
from outlooks.store.writer import Writer, writing

__all__ = ["Collection", "Key", "Store", "Writer", "writing"]
