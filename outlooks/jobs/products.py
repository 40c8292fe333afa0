"""Bring every product up to date with the inputs."""

from outlooks.jobs import (
    climate_products,
    reservoir_products,
    streamflow_products,
    water_supply_products,
)
from outlooks.report import Report
from outlooks.store import Writer

# In order: each may read the products of those before it.
UPDATERS = (
    climate_products.update,
    streamflow_products.update,
    water_supply_products.update,
    reservoir_products.update,
)


def update_products(writer: Writer, report: Report) -> None:
    """Rebuild only what is out of date, so that a rerun after a crash ends as a clean run would."""
    for update in UPDATERS:
        update(writer, report)
        writer.commit()
