"""The store's watersheds, from USGS, once."""

import datetime as dt

from outlooks.jobs.ingest.step import Job, Probe, Step
from outlooks.sources import wbd
from outlooks.sources.http import Http
from outlooks.sources.watersheds import watersheds_from_features
from outlooks.store.boundaries import BOUNDARIES, write_boundaries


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


STEP = Step(
    name="boundaries",
    title="Watershed boundaries (USGS)",
    run=_run,
    newest=lambda store: None,
    overdue_after_days=None,
    probes=(Probe(wbd.SERVICE, "a list of units, and an outline in GeoJSON", _probe),),
)
