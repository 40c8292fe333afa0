"""Tell what a gridded file holds."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import lru_cache
from pathlib import Path

from outlooks.errors import InputError
from outlooks.feeds.feed import FileKind
from outlooks.report import Report
from outlooks.sources.climdiv import holds_division_values
from outlooks.sources.fields import find_fields
from outlooks.sources.grib import is_grib
from outlooks.sources.netcdf_file import is_netcdf, open_netcdf
from outlooks.sources.nmme import find_monthly_runs
from outlooks.sources.observations import find_observations
from outlooks.sources.polygon_files import holds_polygons
from outlooks.store import Writer

_GRID_SUFFIXES = {".grb", ".grb2", ".grib", ".grib2", ".nc", ".nc4"}


class Grid(Enum):
    GRIB = auto()
    MONTHLY_RUNS = auto()
    OBSERVATIONS = auto()
    DIVISION_VALUES = auto()
    DIVISION_POLYGONS = auto()
    FIELDS = auto()


def grid_files(
    name: str, load: Callable[[Sequence[Path], Writer, Report], None], *kinds: Grid
) -> FileKind:
    return FileKind(name, lambda path: grid_kind(path) in kinds, load)


def grid_kind(path: Path) -> Grid | None:
    """Several feeds ask in turn, and a file is opened only for the first."""
    status = path.stat()
    return _kind_of(path, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=1)
def _kind_of(path: Path, version: tuple[int, int]) -> Grid | None:
    if is_netcdf(path):
        return _netcdf_kind(path)
    if is_grib(path):
        return Grid.GRIB
    if path.suffix.lower() in _GRID_SUFFIXES:
        cause = "it is empty" if path.stat().st_size == 0 else "it is neither GRIB2 nor NetCDF"
        raise InputError.in_file(path, cause, "Download it again")
    # The feed of boundaries comes first, and takes all other polygons.
    return Grid.DIVISION_POLYGONS if holds_polygons(path) else None


def _netcdf_kind(path: Path) -> Grid | None:
    with open_netcdf(path) as file:
        if find_monthly_runs(file):
            return Grid.MONTHLY_RUNS
        if holds_division_values(file):
            return Grid.DIVISION_VALUES
        if find_observations(file):
            return Grid.OBSERVATIONS
        return Grid.FIELDS if find_fields(file) else None
