"""Observed precipitation and temperature in CF NetCDF: NLDAS-2, gridMET, nClimGrid and the like."""

import re

from outlooks.sources.cf_grid import Grid, find_grids, is_start_time
from outlooks.sources.cf_time import months_named
from outlooks.sources.netcdf_file import NetcdfFile

_QUANTITIES = ("pr", "tas", "tasmax", "tasmin")
_ORIGINS = {
    "nldas": r"nldas",
    "nclimgrid": r"nclimgrid|^ncdd-",
    "gridmet": r"gridmet|abatzoglou",
}
_GRIDMET_NAMES = ("precipitation_amount", "daily_maximum_temperature", "daily_minimum_temperature")


def find_observations(file: NetcdfFile) -> list[Grid]:
    """Never a forecast, an anomaly, a climatology or a seasonal mean, which would pass for one."""
    if any(
        is_start_time(variable)
        or variable.text("standard_name") in ("forecast_period", "realization")
        or {"climatology", "climo_period"} & set(variable.attrs)
        or variable.name == "target"
        for variable in file.variables.values()
    ):
        return []
    grids = [
        grid
        for grid in find_grids(file)
        if grid.quantity in _QUANTITIES and not grid.is_anomaly and _is_a_record(grid)
    ]
    for quantity in _QUANTITIES:
        if len(names := [grid.variable.name for grid in grids if grid.quantity == quantity]) > 1:
            raise file.error(f"{' and '.join(names)} could each be {quantity}", "Keep one of them")
    has_mean = any(grid.quantity == "tas" for grid in grids)
    return [grid for grid in grids if not has_mean or grid.quantity in ("pr", "tas")]


def _is_a_record(grid: Grid) -> bool:
    axis = grid.time_axis()
    steps = grid.steps()
    is_seasonal = months_named(grid.description) or (steps and steps.kind == "longer")
    return (
        axis is not None
        and not is_seasonal
        and all(
            size == 1 or dim in grid.file.variables[axis].dims for dim, size in grid.leading.items()
        )
    )


def origin_of(file: NetcdfFile) -> str:
    """The data set's short name, which keeps its record apart from any other's."""
    described = [file.attrs.get(name, "") for name in ("title", "shortname", "author", "source")]
    for text in (*described, file.path.name):
        for origin, pattern in _ORIGINS.items():
            if re.search(pattern, text, re.IGNORECASE):
                return origin
    if {"Rainf", "Tair"} <= set(file.variables) or {"APCP", "CONVfrac"} <= set(file.variables):
        return "nldas"
    if "day" in file.variables and set(_GRIDMET_NAMES) & set(file.variables):
        return "gridmet"
    return "-".join(re.findall(r"[a-z]+", described[0].lower())[:4]) or "other"
