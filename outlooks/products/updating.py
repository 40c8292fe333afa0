"""Bring every product up to date with the inputs."""

from collections.abc import Callable, Sequence

from outlooks.products import climate, conditions, cpc, reservoirs, streamflow
from outlooks.report import Report
from outlooks.store import Writer

# In order: each may read the products of those before it.
_OF_CLIMATE = (climate.update, cpc.update, conditions.update)
_OF_WATER = (streamflow.update, reservoirs.update)


def update_products(writer: Writer, report: Report) -> None:
    """Rebuild only what is out of date, so that a rerun after a crash ends as a clean run would."""
    update_climate(writer, report)
    _run(_OF_WATER, writer, report)


def update_climate(writer: Writer, report: Report) -> None:
    """All but the rivers and the lakes, which take longest."""
    _run(_OF_CLIMATE, writer, report)


def _run(
    updaters: Sequence[Callable[[Writer, Report], None]], writer: Writer, report: Report
) -> None:
    for update in updaters:
        update(writer, report)
        writer.commit()
