"""A watershed's streamflow PDF, beside its climate outlook."""

from typing import Any

from dash import html

from dashboard import ui
from dashboard.figures.streamflow import density_figure
from dashboard.pages import water_supply
from dashboard.pages.streamflow import downloads, offer_nearest, parts
from dashboard.view import View
from outlooks.errors import NotAvailableError
from outlooks.products.staleness import stale_notice
from outlooks.products.streamflow.ensembles import usual_outlook
from outlooks.store.streamflow import SUMMARY, sites_in
from outlooks.streamflow.seasons import month_number, month_words


def river_card(view: View, *, compact: bool) -> Any:
    if not view.store.has(SUMMARY):
        why = "There is no streamflow outlook yet. `outlooks ingest` or `outlooks load` makes them."
        return ui.card("Streamflow", ui.empty(why))
    sites = view.store.remember(sites_in, view.need_watershed())
    if sites.empty:
        why = f"{view.watershed_label} has no streamflow forecast point."
        return ui.card("Streamflow", offer_nearest(view, "/streamflow", why))
    site, name = sites["site"].iloc[0], sites["name"].iloc[0]
    try:
        outlook = view.store.remember(usual_outlook, site)
    except NotAvailableError as reason:
        return ui.card(name, ui.empty(str(reason)))
    unit = view.units.volume
    issued = f"Issued {month_words(month_number(outlook.issue))}"
    stale = ", and out of date" * bool(stale_notice("streamflow", outlook.issue, today=view.today))
    median = unit.text(outlook.forecast.quantiles([0.5])[0])
    more = html.A("More on streamflow", href=view.link("/streamflow", site=site))
    figure = density_figure(outlook, unit)
    if compact:
        layout = figure["layout"]
        layout["meta"]["shape"] = "short"
        layout["yaxis"] |= {"visible": False}
        layout["legend"] = {"font": {"size": 11}, "orientation": "v", "x": 1, "xanchor": "right"}
        layout["legend"] |= {"y": 1.1, "yanchor": "top", "bgcolor": "rgba(255,255,255,0.6)"}
    return ui.chart(
        "river",
        "Streamflow" if compact else f"{name}, {outlook.period}",
        figure,
        None if compact else parts.headline(outlook, unit),
        ui.remark(
            f"{name}. " * compact, f"{issued}{stale}. Median {median}; {outlook.status}. ", more
        ),
        water_supply.newer_notice(view, site, outlook.issue),
        csv=downloads.DENSITY.address(view, site=site, issue=outlook.issue, method=None),
        how_to_read="The higher a curve, the likelier that volume. The solid curve is the "
        "forecast, the dashed one counts all traces alike, and the grey one shows past seasons.",
        synthetic=outlook.synthetic,
    )
