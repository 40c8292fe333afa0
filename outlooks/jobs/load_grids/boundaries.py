"""Watershed boundaries into the store."""

from collections.abc import Sequence
from pathlib import Path

from outlooks.jobs.loader import Loader
from outlooks.report import Report
from outlooks.sources.climdiv import are_divisions
from outlooks.sources.polygon_files import SHAPEFILE_COMPANIONS, holds_polygons, read_polygons
from outlooks.sources.watersheds import read_watersheds
from outlooks.store import Writer
from outlooks.store.boundaries import write_boundaries


def _is_shapefile_part(path: Path) -> bool:
    return path.suffix.lower() in SHAPEFILE_COMPANIONS and any(
        path.with_suffix(suffix).is_file() for suffix in (".shp", ".SHP")
    )


def _recognises(path: Path) -> bool:
    if holds_polygons(path):
        return not are_divisions(read_polygons(path))
    return _is_shapefile_part(path)


def _load(paths: Sequence[Path], writer: Writer, report: Report) -> None:
    """A store has one set of watersheds: the first file's."""
    files = [path for path in paths if not _is_shapefile_part(path)]
    if not files:
        return
    write_boundaries(writer, read_watersheds(files[0]), source=files[0].name)
    for other in files[1:]:
        report.note(f"Not used: {other}. The watersheds are those of {files[0]}.")


WATERSHEDS = Loader("watershed boundaries", _recognises, _load)
