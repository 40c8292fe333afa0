"""The gridded variables of a CF NetCDF file: what each is, where it lies, and its values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from outlooks.sources.cf_time import Steps, is_time, read_dates, read_steps
from outlooks.sources.netcdf_file import NetcdfFile, Variable
from outlooks.sources.units import to_standard

LEAD_DIMS = ("L", "lead", "lead_time", "leadtime")
_BLOCK_VALUES = 4_000_000
# nClimGrid's -999.99 and NLDAS's -9999 are not always declared.
_MISSING_AT_OR_BELOW = -999.0
_MISSING_FROM = 1e19
# A depth or a pressure anomaly can lie below -999, so other variables lose only the very codes.
_CODES = np.array([-999, -999.9, -999.99, -9999], dtype="f4")
_NAMES = {
    "pr": "pr prcp prec precip precipitation precipitation_amount prate apcp rainf tp ppt rain "
    "rainfall prectotcorr pratesfc",
    "tas": "tas tavg tmean t2m tmp2m tref tair tmp_2m",
    "tasmax": "tasmax tmax tmmx daily_maximum_temperature",
    "tasmin": "tasmin tmin tmmn daily_minimum_temperature",
    "sst": "sst tos",
}
_QUANTITY_OF_NAME = {name: quantity for quantity, names in _NAMES.items() for name in names.split()}
_PRECIPITATION = re.compile(
    r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)", re.IGNORECASE
)
_Blocks = Iterator[tuple[slice, xr.DataArray]]
_PACKING_NOISE = 0.002
_FEWEST_RISES = 4
# ERA5-Land's sums start again each day, so one hour in 24 falls.
_RISES_FOR_A_FALL = 9


@dataclass(frozen=True)
class Grid:
    """One variable on (*leading, *space). `quantity` is pr, tas, tasmax, tasmin, sst or None."""

    file: NetcdfFile
    variable: Variable
    lat: Variable
    lon: Variable

    @property
    def space(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.lat.dims + self.lon.dims))

    @property
    def leading(self) -> dict[str, int]:
        sizes = zip(self.variable.dims, self.variable.shape, strict=True)
        return {dim: size for dim, size in sizes if dim not in self.space}

    @property
    def units(self) -> str:
        return self.variable.text("units")

    @property
    def description(self) -> str:
        return f"{self.variable.name} {self.variable.text('long_name', 'description')}"

    @property
    def is_anomaly(self) -> bool:
        text = f"{self.description} {self.variable.text('standard_name')}"
        return bool(re.search(r"(?i)anom|departure", text))

    @property
    def quantity(self) -> str | None:
        quantity = quantity_of(self.variable)
        return None if quantity == "tas" and self.pressure_levels() else quantity

    def pressure_levels(self) -> tuple[str, np.ndarray] | None:
        """The name and the values, in hPa, of its pressure coordinate."""
        for name in (*self.leading, *self.variable.text("coordinates").split()):
            axis = self.file.variables.get(name)
            units = axis.text("units").lower() if axis else ""
            if units in ("pa", "hpa", "mb", "mbar", "millibar", "millibars"):
                return name, self.file.coordinate(name).ravel() / (100 if units == "pa" else 1)
        return None

    def time_axis(self) -> str | None:
        """The variable that holds its valid times: along one dimension, or a single value."""
        along = [(dim,) for dim in self.leading]
        times = [
            axis
            for axis in self.file.variables.values()
            if is_time(axis) and axis.dims in (*along, ()) and not is_start_time(axis)
        ]
        return max(times, key=lambda axis: len(axis.dims)).name if times else None

    def steps(self) -> Steps | None:
        name = self.time_axis()
        return None if name is None else read_steps(self.file, name, self.variable)

    def valid_time(self, at: dict[str, int]) -> pd.Timestamp | None:
        """Where time has no axis of its own: the start plus the lead, at one place of the two."""
        axes = [v for v in self.file.variables.values() if len(v.dims) < 2 and {*v.dims} <= {*at}]
        start = next(filter(is_start_time, axes), None)
        lead = next((v for v in axes if _is_lead(v)), None)
        if start is None or lead is None:
            return None
        start_at, lead_at = (at[axis.dims[0]] if axis.dims else 0 for axis in (start, lead))
        ahead = self.file.coordinate(lead.name).ravel()[lead_at]
        return read_dates(self.file, start.name)[start_at] + pd.to_timedelta(
            f"{ahead:f} {lead.text('units')}"
        )

    def slices(self, dim: str | None, at: dict[str, int]) -> Iterator[tuple[slice, xr.DataArray]]:
        """A few steps along `dim` at a time, on (step, *space), at index `at` of the others."""
        coords = {
            name: (axis.dims, self.file.coordinate(axis.name))
            for name, axis in (("lat", self.lat), ("lon", self.lon))
        }
        cells = int(np.prod(self.variable.shape)) // max(int(np.prod([*self.leading.values()])), 1)
        block = max(_BLOCK_VALUES // max(cells, 1), 1)
        kept = [name for name in self.variable.dims if name == dim or name in self.space]
        for first in range(0, self.leading[dim] if dim else 1, block):
            steps = slice(first, first + block)
            index = tuple(
                steps if name == dim else slice(None) if name in self.space else at.get(name, 0)
                for name in self.variable.dims
            )
            values = xr.Variable(kept, self.file.read(self.variable.name, index))
            ordered = values.transpose(..., *self.space).values
            shaped = ordered.reshape(-1, *ordered.shape[-2:])
            yield steps, xr.DataArray(shaped, dims=("step", *self.space), coords=coords)

    def in_time(self, steps: Steps | None, at: dict[str, int]) -> Iterator[xr.DataArray]:
        """Blocks on (time, *space). A known quantity comes in its standard unit."""
        axis = self.time_axis()
        dim = next(iter(self.file.variables[axis].dims), None) if axis else None
        blocks = self.slices(dim, at)
        if self.quantity == "pr" and may_run_on(self.variable):
            blocks = unless_running_total(blocks, self.file, self.variable)
        for rows, block in blocks:
            if quantity := self.quantity:
                totals = None if steps is None else steps.total_days
                days = None if totals is None else totals[rows, None, None]
                block = block.copy(
                    data=self.standard(block.values, quantity, days, self.is_anomaly)
                )
            else:
                block = block.where(abs(block) < _MISSING_FROM)
                block = block.where(~np.isin(block.astype("f4"), _CODES))
            time = pd.DatetimeIndex([self.valid_time(at)]) if steps is None else steps.time[rows]
            yield block.rename(step="time").assign_coords(time=time)

    def standard(
        self, values: np.ndarray, quantity: str, days: np.ndarray | None, anomaly: bool
    ) -> np.ndarray:
        mask_missing_codes(values)
        return to_standard(
            values, self.units, quantity, source=self.file.path, days=days, anomaly=anomaly
        )


def mask_missing_codes(values: np.ndarray) -> None:
    values[(values <= _MISSING_AT_OR_BELOW) | (values >= _MISSING_FROM)] = np.nan


def find_grids(file: NetcdfFile) -> list[Grid]:
    latitudes = [v for v in file.variables.values() if _is_axis(v, "lat", "latitude", "north")]
    longitudes = [v for v in file.variables.values() if _is_axis(v, "lon", "longitude", "east")]
    grids = []
    for variable in file.variables.values():
        if not variable.is_numeric or variable in (*latitudes, *longitudes):
            continue
        pairs = [
            (lat, lon)
            for lat in latitudes
            for lon in longitudes
            if len(space := {*lat.dims, *lon.dims}) == 2
            and space <= set(variable.dims)
            and len(lat.dims) == len(lon.dims)
        ]
        if pairs:
            grids.append(Grid(file, variable, *min(pairs, key=lambda pair: len(pair[0].dims))))
    return grids


def _is_axis(variable: Variable, short: str, long: str, direction: str) -> bool:
    if not variable.is_numeric or len(variable.dims) not in (1, 2):
        return False
    if re.search("(?i)bnd|bound", variable.name):
        return False
    return (
        variable.name.lower() in (short, long)
        or variable.text("standard_name") == long
        or bool(
            re.fullmatch(f"(?i)degrees?[_ ]?({direction}|{direction[0]})", variable.text("units"))
        )
    )


def _is_lead(variable: Variable) -> bool:
    named = variable.text("standard_name") == "forecast_period" or variable.name in LEAD_DIMS
    return named and variable.text("units") in ("days", "hours", "minutes", "seconds")


def is_start_time(variable: Variable) -> bool:
    return is_time(variable) and (
        variable.text("standard_name") == "forecast_reference_time"
        or variable.name in ("S", "init", "init_time", "initial_time", "reftime")
    )


def quantity_of(variable: Variable) -> str | None:
    if quantity := _QUANTITY_OF_NAME.get(variable.name.lower()):
        return quantity
    standard_name = variable.text("standard_name")
    words = variable.text("long_name", "description", "cell_methods").lower()
    if re.search("error|deviation|variance|uncertainty|spread|dew|convective", words):
        return None
    if _PRECIPITATION.fullmatch(standard_name):
        return "pr"
    if standard_name == "sea_surface_temperature":
        return "sst"
    is_air = {standard_name, variable.name} & {"air_temperature", "tmmx", "tmmn"}
    if is_air or re.search(r"\b(2[- ]?m|air)\b.*temperature|temperature.*\b2[- ]?m\b", words):
        if re.search("maximum|tmmx", words):
            return "tasmax"
        return "tasmin" if re.search("minimum|tmmn", words) else "tas"
    return "tas" if variable.name.lower() in ("temp", "temperature") and not words else None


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
