"""Which site to forecast, where a visitor's files hold several."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr
from dash import html

from dashboard import ui
from dashboard.view import View
from outlooks.errors import InputError
from outlooks.listing import listed

PATH = "/your-files"


@dataclass(frozen=True)
class ChosenSite:
    name: str
    offered: list[str]
    traces: list[xr.Dataset]
    record: xr.Dataset | None


def choose_site(
    view: View, traces: Sequence[xr.Dataset], records: Sequence[xr.Dataset]
) -> ChosenSite:
    """Files of one site each go together under any names. Otherwise the names must agree."""
    record_of = {each.attrs["site"]: each for each in records}
    offered = list(dict.fromkeys(each.attrs["site"] for each in traces or records))
    if len(offered) == len(records) == 1:
        record_of = {offered[0]: records[0]}
    shared = [site for site in offered if site in record_of or not records]
    if not shared:
        of_traces, of_record = listed(offered, most=3), listed(record_of, most=3)
        raise InputError(
            f"The traces are of {of_traces}, and the flow record is of {of_record}. "
            "Give the record a column `site` that names its site as the traces do."
        )
    name = view.text("site") if view.text("site") in shared else shared[0]
    own = [each for each in traces if each.attrs["site"] == name]
    return ChosenSite(name, shared, own, record_of.get(name))


def site_links(view: View, chosen: ChosenSite) -> Any:
    others = [
        part
        for site in chosen.offered
        if site != chosen.name
        for part in (", ", html.A(site, href=view.link_here(PATH, site=site)))
    ]
    return ui.notice(
        "This forecast is for ",
        html.Strong(chosen.name),
        *([". Your files also hold ", *others[1:]] if others else []),
        ".",
    )
