"""Small downloads of the Climate Data Store, in its old and new NetCDF layouts and as GRIB 1."""

import eccodes
import numpy as np
import pandas as pd
import xarray as xr

from tests.support.grid_samples import LAT, LON

NEW = {"GRIB_centre": "ecmf", "institution": "European Centre for Medium-Range Weather Forecasts"}
OLD = {"history": "2023-03-01 10:00:00 GMT by grib_to_netcdf-2.25.1: grib_to_netcdf in.grib"}
TP = {"units": "m", "long_name": "Total precipitation"}
T2M = {"units": "K", "long_name": "2 metre temperature"}


def cds_dataset(dims, values, described, *, cell=2.0, name="tp", attrs=NEW, **coords):
    lat, lon = np.arange(43, 36, -cell), np.arange(-111, -104, cell)
    grid = np.asarray(values, "f4")[..., None, None] * np.ones((len(lat), len(lon)), "f4")
    variable = ((*dims, "latitude", "longitude"), grid, described)
    return xr.Dataset({name: variable}, {"latitude": lat, "longitude": lon, **coords}, attrs)


def write_era5(path, times, millimetres, *, layout="new", step_type="accum", cell=2.0):
    times, metres = pd.to_datetime(times), np.divide(millimetres, 1000)
    if layout == "new":
        described = TP | {"GRIB_stepType": step_type, "GRIB_dataType": "fc"}
        number = ((), 0, {"standard_name": "realization"})
        dataset = cds_dataset(["valid_time"], metres, described, cell=cell, number=number)
        dim, units = "valid_time", "seconds since 1970-01-01"
    else:
        dataset = cds_dataset(["time"], metres, TP, cell=cell, attrs=OLD)
        dim, units = "time", "hours since 1900-01-01"
    dataset.assign_coords({dim: times}).to_netcdf(path, encoding={dim: {"units": units}})
    return path


def grib1(value, start, **keys):
    start = pd.Timestamp(start)
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
    grid = {"Ni": len(LON), "Nj": len(LAT), "bitsPerValue": 16}
    for axis, letter, values in (("latitude", "j", LAT), ("longitude", "i", LON)):
        grid[f"{axis}OfFirstGridPointInDegrees"] = float(values[0])
        grid[f"{axis}OfLastGridPointInDegrees"] = float(values[-1])
        grid[f"{letter}DirectionIncrementInDegrees"] = 2.0
    moment = {"dataDate": int(f"{start:%Y%m%d}"), "dataTime": 100 * start.hour}
    for key, setting in (grid | moment | keys).items():
        eccodes.codes_set(handle, key, setting)
    eccodes.codes_set_values(handle, np.full(len(LAT) * len(LON), float(value)))
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message
