"""What `load` does with tables of traces, flows, sites, climate indices and snow."""

from outlooks.jobs.load_tables import flows, indices, sites, snow, traces
from outlooks.jobs.loader import Loader

# Sites come first, so that a site's own name is there before its data asks for a default.
LOADERS: tuple[Loader, ...] = (
    snow.SITE_STATIONS_LOADER,
    sites.LOADER,
    snow.STATIONS_LOADER,
    snow.READINGS_LOADER,
    flows.NATURAL_LOADER,
    traces.LOADER,
    flows.RECORDS_LOADER,
    indices.LOADER,
)
