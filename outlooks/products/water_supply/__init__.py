"""The regressions of a store's sites, as tables and as climate diagnostics."""

from outlooks.report import Report
from outlooks.store import Writer


def update(writer: Writer, report: Report) -> None:
    """Nothing is stored: the regressions are a part of the streamflow outlook."""
