"""Downloads that a later job needs again. They are a cache: any may be deleted."""

from pathlib import Path

from outlooks.store import Store


def kept_download(store: Store, name: str) -> bytes | None:
    path = _path(store, name)
    return path.read_bytes() if path.is_file() else None


def keep_download(store: Store, name: str, content: bytes) -> None:
    draft = _path(store, f".{name}")
    draft.parent.mkdir(parents=True, exist_ok=True)
    draft.write_bytes(content)
    draft.replace(_path(store, name))


def drop_download(store: Store, name: str) -> None:
    _path(store, name).unlink(missing_ok=True)


def _path(store: Store, name: str) -> Path:
    return store.cache_folder / "downloads" / name
