"""Datasets to and from NetCDF files."""

import os
import threading
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from outlooks.errors import StoreError

# HDF5 is not thread-safe, and the web server reads from several threads.
HDF5_LOCK = threading.RLock()
_COMPRESS_FROM_BYTES = 200_000
_REMEDY = "Delete it, then load or ingest its sources again"


def read_dataset(path: Path) -> xr.Dataset:
    # Reading the bytes first leaves no handle open, so a writer can replace the file anywhere.
    content = path.read_bytes()
    try:
        with HDF5_LOCK:
            backend = xr.backends.NetCDF4DataStore(netCDF4.Dataset("memory", memory=content))
            with xr.open_dataset(backend, decode_timedelta=False) as opened:
                dataset = opened.load()
    except (OSError, RuntimeError, ValueError) as error:
        raise StoreError(f"{path} is damaged ({error}). {_REMEDY}.") from error
    dataset.set_close(None)
    return dataset.drop_encoding()


def read_attributes(path: Path) -> dict[str, Any]:
    try:
        with HDF5_LOCK, netCDF4.Dataset(path) as opened:
            return {name: opened.getncattr(name) for name in opened.ncattrs()}
    except FileNotFoundError:
        raise
    except OSError as error:
        raise StoreError(f"{path} is damaged ({error}). {_REMEDY}.") from error


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    encoding = {
        name: {"zlib": True, "complevel": 1, "shuffle": True}
        for name, variable in dataset.data_vars.items()
        if variable.dtype.kind in "fi" and variable.nbytes >= _COMPRESS_FROM_BYTES
    }
    with HDF5_LOCK:
        dataset.drop_encoding().to_netcdf(path, engine="netcdf4", encoding=encoding)
    with path.open("rb+") as written:
        os.fsync(written.fileno())
