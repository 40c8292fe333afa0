"""Sort gridded files by what they hold, and take them in with one set of weights."""

from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path

from outlooks.errors import InputError
from outlooks.jobs.load_grids.cfsv2 import holds_cfsv2, load_cfsv2
from outlooks.jobs.load_grids.fields import put_fields
from outlooks.jobs.load_grids.monthly import load_monthly_files
from outlooks.jobs.load_grids.observed import put_observed, remap_divisions, remap_observed_files
from outlooks.jobs.loader import Loader
from outlooks.jobs.remapper import Remapper
from outlooks.report import Report
from outlooks.sources.climdiv import holds_division_values
from outlooks.sources.fields import find_fields, read_fields
from outlooks.sources.grib import is_grib
from outlooks.sources.netcdf_file import is_netcdf, open_netcdf
from outlooks.sources.nmme import find_monthly_runs
from outlooks.sources.observations import find_observations
from outlooks.sources.polygon_files import holds_polygons
from outlooks.store import Writer

_GRID_SUFFIXES = {".grb", ".grb2", ".grib", ".grib2", ".nc", ".nc4"}


class _Kind(Enum):
    CFSV2 = auto()
    MONTHLY_RUNS = auto()
    OBSERVATIONS = auto()
    DIVISION_VALUES = auto()
    DIVISION_POLYGONS = auto()
    FIELDS = auto()


def _kind_of(path: Path) -> _Kind | None:
    if is_netcdf(path):
        return _netcdf_kind(path)
    if is_grib(path):
        return _Kind.CFSV2 if holds_cfsv2(path) else None
    if path.suffix.lower() in _GRID_SUFFIXES:
        cause = "it is empty" if path.stat().st_size == 0 else "it is neither GRIB2 nor NetCDF"
        raise InputError.in_file(path, cause, "Download it again")
    # The loader of watersheds comes first, and takes all other polygons.
    return _Kind.DIVISION_POLYGONS if holds_polygons(path) else None


def _netcdf_kind(path: Path) -> _Kind | None:
    with open_netcdf(path) as file:
        if find_monthly_runs(file):
            return _Kind.MONTHLY_RUNS
        if holds_division_values(file):
            return _Kind.DIVISION_VALUES
        if find_observations(file):
            return _Kind.OBSERVATIONS
        return _Kind.FIELDS if find_fields(file) else None


def _load(paths: Sequence[Path], writer: Writer, report: Report) -> None:
    files: dict[_Kind | None, list[Path]] = defaultdict(list)
    for path in paths:
        files[_kind_of(path)].append(path)
    for path in files.pop(_Kind.FIELDS, []):
        put_fields(writer, read_fields(path))
    division_polygons = files.pop(_Kind.DIVISION_POLYGONS, [])
    if not files:
        return
    remapper = Remapper.of_store(writer)
    load_monthly_files(files[_Kind.MONTHLY_RUNS], remapper, writer, report)
    for path in files[_Kind.DIVISION_VALUES]:
        put_observed(writer, remap_divisions(path, division_polygons, remapper))
    put_observed(writer, remap_observed_files(files[_Kind.OBSERVATIONS], remapper, report))
    load_cfsv2(files[_Kind.CFSV2], remapper, writer, report)
    remapper.save_weights()


GRIDS = Loader("climate grids", lambda path: _kind_of(path) is not None, _load)
