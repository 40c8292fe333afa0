"""The public Python API. `docs/api.md` has examples. Any name that is not here may change."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from outlooks.climate.distribution import chance_above
from outlooks.errors import InputError, NotAvailableError, OutlooksError
from outlooks.jobs.remap_file import remap_file
from outlooks.products.exports import export_table
from outlooks.products.reservoirs import operating
from outlooks.sources.flows import read_flow_record
from outlooks.sources.indices import read_index
from outlooks.sources.predictors import read_predictors
from outlooks.sources.traces import read_traces
from outlooks.store import Store
from outlooks.store.location import store_root
from outlooks.store.streamflow import read_point, with_boxes
from outlooks.streamflow.hindcast import hindcast
from outlooks.streamflow.methods import Weighting
from outlooks.streamflow.outlook import make_outlook
from outlooks.streamflow.own_files import make_point
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import Season
from outlooks.water_supply.regress import regress

__all__ = [
    "InputError",
    "NotAvailableError",
    "OutlooksError",
    "Season",
    "Weighting",
    "chance_above",
    "export",
    "hindcast",
    "make_outlook",
    "make_point",
    "operate",
    "read_flow_record",
    "read_index",
    "read_predictors",
    "read_traces",
    "regress",
    "remap",
    "stored_point",
]


def export(product: str, *, store: Path | str | None = None) -> pd.DataFrame:
    """The table of `outlooks export`."""
    return export_table(_opened(store), product)


def remap(grid: Path | str, watersheds: Path | str) -> pd.DataFrame:
    """The table of `outlooks remap`."""
    return remap_file(Path(grid), Path(watersheds))


def stored_point(
    site: str, *, boxes: str | Sequence[str] = (), store: Path | str | None = None
) -> ForecastPoint:
    """A site of the store. Each of `boxes`, "field:south,north,west,east", becomes a predictor."""
    opened = _opened(store)
    return with_boxes(
        opened, read_point(opened, site), [boxes] if isinstance(boxes, str) else boxes
    )


def operate(
    issue: str, rules: str | int, *, method: str = "equal", store: Path | str | None = None
) -> pd.DataFrame:
    """The table of `outlooks operate`. Its `attrs["notes"]` are what the command warns of."""
    operation = operating.operate(_opened(store), issue=issue, rules=str(rules), method=method)
    operation.table.attrs["notes"] = list(operation.notes)
    return operation.table


def _opened(store: Path | str | None) -> Store:
    return Store(store_root(store)).or_demo()
