"""Bring every product up to date with the inputs."""

from outlooks.products import climate, conditions, cpc, reservoirs, streamflow
from outlooks.report import Report
from outlooks.store import Writer

# In order: each may read the products of those before it.
UPDATERS = (
    climate.update,
    cpc.update,
    conditions.update,
    streamflow.update,
    reservoirs.update,
)


def update_products(writer: Writer, report: Report) -> None:
    """Rebuild only what is out of date, so that a rerun after a crash ends as a clean run would."""
    for update in UPDATERS:
        update(writer, report)
        writer.commit()
