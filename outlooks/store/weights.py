"""Remapping weights, kept in the store's cache. Losing them only costs the time to build them."""

import uuid
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy import sparse

from outlooks.climate.remap import Weights


def read_weights(cache_folder: Path, name: str) -> Weights | None:
    try:
        with _path(cache_folder, name).open("rb") as file, np.load(file) as held:
            shares = sparse.csr_array(
                (held["shares"], held["columns"], held["row_ends"]),
                shape=(len(held["row_ends"]) - 1, len(held["cells"])),
            )
            return Weights(shares, held["cells"], tuple(held["source_shape"].tolist()))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def write_weights(cache_folder: Path, name: str, weights: Weights) -> None:
    path = _path(cache_folder, name)
    draft = path.with_name(f".{uuid.uuid4().hex}.npz")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(
            draft,
            shares=weights.shares.data,
            columns=weights.shares.indices,
            row_ends=weights.shares.indptr,
            cells=weights.cells,
            source_shape=weights.source_shape,
        )
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()


def _path(cache_folder: Path, name: str) -> Path:
    return cache_folder / "weights" / f"{name}.npz"
