"""Put records of observed and natural flow in the store."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from outlooks.feeds.feed import Feed, FileKind
from outlooks.feeds.sites import list_sites, note_unplaced
from outlooks.report import Report
from outlooks.sources.flows import is_flow_table, monthly_record, read_flows
from outlooks.sources.flows.natural import is_natural_flow, read_natural_flow
from outlooks.sources.table import preview
from outlooks.sources.table.names import matching_key
from outlooks.sources.time_steps import month_range
from outlooks.store import Writer
from outlooks.store.inputs import MONTHLY_FLOW, NATURAL_FLOW, SEASONAL_FLOW

_MONTHLY_METHOD = "volumes of whole months"


def put_flow(writer: Writer, site: str, record: xr.Dataset, *, source: str) -> None:
    """Add to a site's monthly or seasonal record. New values win; gaps erase nothing."""
    record = record.drop_attrs(deep=False)
    if "year" in record.dims:
        method = "volumes of the site's season"
        writer.merge(SEASONAL_FLOW, site, dataset=record, sources=[source], method=method)
        return
    months = record.indexes["time"]
    if (held := writer.get(MONTHLY_FLOW, site)) is not None:
        months = months.union(held.indexes["time"])
    unbroken = record.reindex(time=month_range(months.min(), months.max()))
    writer.merge(MONTHLY_FLOW, site, dataset=unbroken, sources=[source], method=_MONTHLY_METHOD)


def _load_records(paths: Sequence[Path], writer: Writer, report: Report) -> None:
    sites = []
    for path in paths:
        for record in read_flows(path):
            sites.append(record.attrs["site"])
            if record.attrs["notes"]:
                report.note(f"{path}, site {sites[-1]}: {record.attrs['notes']}")
            put_flow(writer, sites[-1], record, source=path.name)
    note_unplaced(writer, sites, report)


def _is_natural(path: Path) -> bool:
    is_named_so = matching_key(path.name).startswith("naturalflows") and path.suffix == ".xlsx"
    sheets = preview(path)
    return is_natural_flow(sheets) if sheets else is_named_so


def _load_natural(paths: Sequence[Path], writer: Writer, report: Report) -> None:
    """Each release revises the whole history, so the longest replaces the rest."""
    releases = [(read_natural_flow(path), path.name) for path in paths]
    natural, source = max(releases, key=lambda release: release[0].indexes["time"][-1])
    writer.put(NATURAL_FLOW, dataset=natural, sources=[source], method=_MONTHLY_METHOD)
    for site, total in natural["total"].dropna("site", how="all").groupby("site"):
        record = monthly_record(total.squeeze("site").to_series())
        writer.put(
            MONTHLY_FLOW, str(site), dataset=record, sources=[source], method=_MONTHLY_METHOD
        )
    list_sites(writer, natural["site"].values.tolist())


FEED = Feed(
    "flows",
    "Flow records",
    files=(
        FileKind("natural flow", _is_natural, _load_natural),
        FileKind(
            "flow records", lambda path: is_flow_table(preview(path)), _load_records, loose=True
        ),
    ),
)
