"""How fresh each source is, and every download."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import pandas as pd
from dash import html

from dashboard import ui
from dashboard.api import products
from dashboard.api.formats import FORMATS
from dashboard.climate import choices, words
from dashboard.page import API_ROOT, Download, Page
from dashboard.pages.picker import WATERSHEDS
from dashboard.provider import Snapshot
from dashboard.units import NO_VALUE
from dashboard.view import View, address
from outlooks.dates import day_label, month_label
from outlooks.feeds.status import source_status
from outlooks.products.climate.tables import current_keys
from outlooks.store import Key
from outlooks.store.climate import HINDCASTS

_TONES: dict[str, Literal["good", "caution"]] = {
    "ok": "good",
    "overdue": "caution",
    "failed": "caution",
}
_COMMANDS = {
    "serve --schedule": "Real forecasts in place of the demo, kept fresh each day. To go live, "
    "stop the demo and run this, or “make live” in a checkout.",
    "ingest": "Today’s forecasts, observations, river flows, snow and lake levels, once.",
    "backfill": "Past forecasts and observations, for the normals, corrections and skill.",
    "load": "Your own files: boundaries, grids, forecasts, traces, flow records and snow.",
    "add-site": "A forecast at any USGS gauge, or from your own record of flow.",
    "esp": "Streamflow traces from the hydrologic models, for a calibrated basin.",
}


def page_listing(others: Sequence[Page]) -> Page:
    """The Data page, which lists the downloads of the other pages with its own."""
    listed = [*(download for page in others for download in page.downloads), *_DOWNLOADS]
    return Page("/data", "Data", partial(_render, listed), _DOWNLOADS, cached=False)


def _render(downloads: Sequence[Download], view: View) -> list[Any]:
    return [
        ui.heading("Data", "How fresh each source is, and all the numbers to download."),
        _sources_card(view),
        _watershed_card(view),
        _outlooks_card(view),
        _api_card(downloads),
        _filling_card(),
    ]


def _filling_card() -> Any:
    rows = [[html.Code(f"outlooks {command}"), brings] for command, brings in _COMMANDS.items()]
    return ui.card(
        "For whoever runs this service",
        html.Span(id="filling", className="anchor"),
        ui.prose(ui.table(["Command", "Brings"], rows, label="Commands that fill the service")),
    )


def _sources(view: View) -> pd.DataFrame:
    return source_status(view.store).assign(synthetic=False)


def _sources_card(view: View) -> Any:
    rows = [
        [
            row.title,
            ui.badge(row.state.capitalize(), _TONES.get(row.state, "plain")),
            _dated(row.newest),
            NO_VALUE if pd.isna(row.age_days) else f"{max(row.age_days, 0):,} days",
            f"{_dated(row.last_success[:10])} {row.last_success[11:16]}",
            row.last_error or row.waiting_for or NO_VALUE,
        ]
        for row in _sources(view).itertuples()
    ]
    header = ["Source", "State", "Newest data", "Age", "Last fetched (UTC)", "Last error"]
    listed = ui.prose(ui.table(header, rows, label="Sources"))
    remark = ui.remark(
        "“Never fetched” means that the daily job has not asked that service. Files that were "
        "loaded by hand may still stand in for it."
    )
    return ui.card("Sources", listed, remark, downloads={"Download CSV": SOURCES.address(view)})


def _dated(text: str) -> str:
    if not re.fullmatch(r"\d{4}-\d\d(-\d\d)?", text):
        return text or NO_VALUE
    return day_label(text) if text.count("-") == 2 else month_label(text)


def _watershed_card(view: View) -> Any:
    if view.watershed is None:
        return None
    links = _links(products.CURRENT_OUTLOOK, watershed=view.watershed, units=view.units.name)
    return ui.card(f"Every current outlook for {view.watershed_label}", links)


def _outlooks_card(view: View) -> Any:
    keys = view.store.remember(current_keys)
    if not keys:
        why = "There is no climate outlook yet."
        return ui.card("Climate outlooks", ui.empty(why))
    labels = {(each.family, each.name): each.label for each in choices.models(view.store)}
    rows = [
        [
            labels[key[0], key[1]],
            words.FAMILIES[key[0]],
            words.VARIABLES[key[2]],
            words.issue_label(key[0], key[1], key[3]),
            _links(products.WHOLE_ISSUE, **dict(zip(choices.ISSUE_PARAMETERS, key, strict=True))),
            _hindcast_links(view.store, key),
        ]
        for key in keys
    ]
    header = ["Model", "Range", "Variable", "Issue", "Every watershed", "Hindcasts (NetCDF)"]
    return ui.card(
        "Climate outlooks",
        ui.remark("These files are in mm/day and °C, whatever the units chosen above."),
        ui.prose(ui.table(header, rows, label="Current climate outlooks")),
        downloads={"List of past issues": address(f"{API_ROOT}/{products.ISSUES.name}.csv", {})},
    )


def _links(download: Download, **parameters: str) -> Any:
    labels = {"csv": "CSV", "xlsx": "Excel", "json": "JSON", "nc": "NetCDF"}
    targets = {
        labels[suffix]: address(f"{API_ROOT}/{download.name}.{suffix}", parameters)
        for suffix in FORMATS
    }
    return ui.download_links(targets)


def _hindcast_links(store: Snapshot, key: Key) -> Any:
    leads = words.sorted_lead_labels(store.names(HINDCASTS, *key[:3]))
    model = dict(zip(choices.MODEL_PARAMETERS, key, strict=False))
    path = f"{API_ROOT}/{products.HINDCAST.name}.nc"
    targets = {label: address(path, model | {"lead": lead}) for lead, label in leads.items()}
    if not targets:
        return NO_VALUE
    return html.Details([html.Summary("Choose a lead"), ui.download_links(targets)])


def _api_card(downloads: Sequence[Download]) -> Any:
    rows = [
        [html.Code(each.name), each.summary, ", ".join(each.parameters) or NO_VALUE]
        for each in downloads
    ]
    return ui.card(
        "The open API",
        ui.remark(
            "Every figure’s data is at ",
            html.Code(f"{API_ROOT}/<table>.csv"),
            ", and likewise as .json, .nc and .xlsx. Add units=us or units=metric to convert it.",
        ),
        ui.prose(ui.table(["Table", "Holds", "Parameters"], rows, label="The API’s tables")),
        downloads={"OpenAPI description": f"{API_ROOT}/openapi.json"},
    )


SOURCES = Download("sources", "Each source’s age and last error", {}, _sources)
_DOWNLOADS = (
    *(SOURCES, WATERSHEDS, products.FORECAST_POINTS, products.CURRENT_OUTLOOK),
    *(products.WHOLE_ISSUE, products.HINDCAST, products.ISSUES),
)
