"""Precipitation that was summed since a run began, which NetCDF from GRIB does not declare."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from outlooks.sources.netcdf_file import NetcdfFile, Variable

_Blocks = Iterator[tuple[slice, xr.DataArray]]
_PACKING_NOISE = 0.002
_FEWEST_RISES = 4
# ERA5-Land's sums start again each day, so one hour in 24 falls.
_RISES_FOR_A_FALL = 9


def may_run_on(variable: Variable) -> bool:
    """ECMWF's `tp` is each step's own total in ERA5, and a running one in its forecasts."""
    return variable.name == "tp" or variable.text("GRIB_stepType") == "accum"


def unless_running_total(blocks: _Blocks, file: NetcdfFile, variable: Variable) -> _Blocks:
    """Pass the blocks on. Raise after the last, if from step to step no cell's value fell."""
    rises = falls = 0
    before = None
    for rows, block in blocks:
        for step in np.nan_to_num(block.values):
            if before is not None:
                change, noise = step - before, _PACKING_NOISE * step.max()
                falls += change.min() < -noise
                rises += change.min() >= -noise and change.max() > noise
            before = step
        yield rows, block
    if rises >= max(_FEWEST_RISES, _RISES_FOR_A_FALL * falls):
        raise file.error(
            f"{variable.name} grows from step to step in every cell, so it is a running total",
            "Subtract from each step the one before it",
        )
