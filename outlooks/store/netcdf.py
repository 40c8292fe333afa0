"""Datasets to and from NetCDF files."""

import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from outlooks.errors import StoreError

# HDF5 is not thread-safe, and the web server reads from several threads.
HDF5_LOCK = threading.RLock()
_COMPRESS_FROM_BYTES = 200_000
_CHUNK_FROM_BYTES = 1_000_000
WATERSHEDS_IN_CHUNK = 16
_REMEDY = "Delete it, then load or ingest its sources again"


def read_dataset(path: Path) -> xr.Dataset:
    # Reading the bytes first leaves no handle open, so a writer can replace the file anywhere.
    content = path.read_bytes()
    with _reading(path):
        backend = xr.backends.NetCDF4DataStore(netCDF4.Dataset("memory", memory=content))
        with xr.open_dataset(backend, decode_timedelta=False) as opened:
            dataset = opened.load()
    dataset.set_close(None)
    return dataset.drop_encoding()


def read_part(path: Path, labels: Mapping[str, Sequence[str]]) -> xr.Dataset:
    with (
        _reading(path),
        xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as opened,
    ):
        part = opened.sel({name: list(each) for name, each in labels.items()}).load()
    part.set_close(None)
    return part.drop_encoding()


def read_coordinates(path: Path) -> xr.Dataset:
    with (
        _reading(path),
        xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as opened,
    ):
        frame = opened.drop_vars(opened.data_vars).load()
    frame.set_close(None)
    return frame.drop_encoding()


def read_attributes(path: Path) -> dict[str, Any]:
    with _reading(path), netCDF4.Dataset(path) as opened:
        return {name: opened.getncattr(name) for name in opened.ncattrs()}


def write_dataset(dataset: xr.Dataset, path: Path, blocks: Iterable[xr.Dataset] = ()) -> None:
    """`blocks` add float variables on (..., watershed), for one run of watersheds after another."""
    encoding = {
        name: {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": _chunks(variable)}
        for name, variable in dataset.data_vars.items()
        if variable.dtype.kind in "fi" and variable.nbytes >= _COMPRESS_FROM_BYTES
    }
    with HDF5_LOCK:
        dataset.drop_encoding().to_netcdf(path, engine="netcdf4", encoding=encoding)
        start = 0
        for block in blocks:
            _write_block(block, start, path)
            start += block.sizes["watershed"]
    with path.open("rb+") as written:
        os.fsync(written.fileno())


def _write_block(block: xr.Dataset, start: int, path: Path) -> None:
    # Opened for each block, since HDF5 keeps what is written in memory until the file is closed.
    with netCDF4.Dataset(path, "a") as file:
        for name, part in block.data_vars.items():
            if start == 0:
                file.createVariable(
                    str(name),
                    part.dtype,
                    tuple(map(str, part.dims)),
                    zlib=True,
                    complevel=1,
                    chunksizes=part.shape,
                    fill_value=float("nan"),
                ).setncatts(part.attrs)
            file[str(name)][..., start : start + part.shape[-1]] = part.values


def _chunks(variable: xr.DataArray) -> tuple[int, ...] | None:
    """A page wants one watershed of a long record, and must unpack a whole chunk to get it."""
    if "watershed" not in variable.dims or variable.nbytes < _CHUNK_FROM_BYTES:
        return None
    return tuple(
        min(size, WATERSHEDS_IN_CHUNK) if name == "watershed" else size
        for name, size in variable.sizes.items()
    )


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with HDF5_LOCK:
            yield
    except (OSError, RuntimeError, ValueError) as error:
        raise StoreError(f"{path} is damaged ({error}). {_REMEDY}.") from error
