"""The header, banners and footer around every page."""

from collections.abc import Sequence
from typing import Any

from dash import html

from dashboard import ui
from dashboard.page import Page
from dashboard.view import Control, View

PRODUCT = "Watershed Outlooks"
DOCUMENT = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>
<link rel="icon" href="/assets/logo.svg">{%css%}</head>
<body data-state="loading">
{%app_entry%}{%config%}{%scripts%}{%renderer%}
<noscript>The maps need JavaScript. The data is also at
<a href="/api/v1/openapi.json">/api/v1/</a>.</noscript>
</body>
</html>"""


def layout() -> html.Div:
    footer = html.Footer(
        html.P(
            [
                f"{PRODUCT} is built on public data from NOAA, USGS, NRCS, NASA and the Bureau of "
                "Reclamation. It is not an official forecast of any agency. ",
                html.A("About", href="/about"),
            ]
        ),
        className="site-footer",
    )
    return html.Div(
        [
            html.A("Skip to the content", href="#content", className="skip"),
            html.Header(id="top", className="site-header"),
            html.Main([html.Div(id="banners"), html.Div(id="page")], id="content", tabIndex=-1),
            footer,
        ],
        className="site",
    )


def shared_controls(view: View) -> list[Control]:
    names = view.store.watershed_names
    search = {
        "options": {code: f"{code}  {name}" for code, name in names.items()},
        "placeholder": "Search by name or code",
    }
    systems = {"options": {"us": "US", "metric": "Metric"}}
    return [
        Control("watershed", "Watershed", "select", view.watershed, search, resets=("site",)),
        # A typed number means nothing in the other system's units.
        Control("units", "Units", "toggle", view.units.name, systems, resets=("above", "level")),
    ]


def header(view: View, current: Page | None, pages: Sequence[Page]) -> list[Any]:
    brand = html.A(
        [html.Img(src="/assets/logo.svg", alt=""), PRODUCT], href=view.link("/"), className="brand"
    )
    links = [
        html.A(
            page.title,
            href=view.link(page.path),
            **ui.attributes({"aria-current": "page"} if page is current else {}),
        )
        for page in pages
    ]
    tools = html.Div([ui.control(each) for each in shared_controls(view)], className="tools")
    return [
        html.Div([brand, tools], className="masthead"),
        html.Nav(links, **ui.attributes({"aria-label": "Pages"})),
    ]
