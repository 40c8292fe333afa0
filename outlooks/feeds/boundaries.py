"""The store's watersheds: from a file, or from USGS, once."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from outlooks.feeds.feed import Feed, FileKind, Job, Probe
from outlooks.report import Report
from outlooks.sources import wbd
from outlooks.sources.climdiv import are_divisions
from outlooks.sources.http import Http
from outlooks.sources.polygon_files import SHAPEFILE_COMPANIONS, holds_polygons, read_polygons
from outlooks.sources.watersheds import read_watersheds, watersheds_from_features
from outlooks.store import Writer
from outlooks.store.boundaries import BOUNDARIES, write_boundaries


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


def _run(job: Job) -> None:
    level, prefixes = job.settings.watersheds.huc_level, job.settings.watersheds.prefixes
    asked = f"huc_level = {level} and prefixes = {sorted(set(prefixes))}"
    if job.writer.has(BOUNDARIES):
        if (fetched := job.memory.get("fetched_with", asked)) != asked:
            job.fail(
                f"The store keeps the watersheds that it got with {fetched}, but the settings now "
                f"say {asked}. Set them back, or use a new --store."
            )
        return
    ids = wbd.unit_ids(job.http, level, prefixes)
    features: list[wbd.Feature] = []
    for batch in wbd.features_in_batches(job.http, level, ids):
        features += batch
        job.report.progress("Watershed boundaries", len(features), len(ids))
    source = wbd.layer_address(job.http, level)
    watersheds = watersheds_from_features(features, source)
    write_boundaries(job.writer, watersheds, source=source)
    job.memory["fetched_with"] = asked
    job.report.note(f"Got {len(watersheds)} HUC-{level} watersheds from USGS.")


def _probe(http: Http, day: dt.date) -> str:
    level = http.settings.watersheds.huc_level
    ids = wbd.unit_ids(http, level, http.settings.watersheds.prefixes)
    features = next(wbd.features_in_batches(http, level, ids[:1]))
    first = watersheds_from_features(features, wbd.layer_address(http, level))
    return f"{len(ids)} HUC-{level} units; {first.index[0]} has an outline"


WATERSHEDS = FileKind("watershed boundaries", _recognises, _load)
FEED = Feed(
    name="boundaries",
    title="Watershed boundaries (USGS)",
    run=_run,
    files=(WATERSHEDS,),
    probes=(Probe(wbd.SERVICE, "a list of units, and an outline in GeoJSON", _probe),),
)
