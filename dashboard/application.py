"""Put the web application together."""

from pathlib import Path
from typing import Any

import dash
from dash import ALL, ClientsideFunction, Input, Output, State
from dash.exceptions import PreventUpdate

from dashboard import geometry, transport
from dashboard.api import routes
from dashboard.cache import shared_cache
from dashboard.pages.catalog import PAGES
from dashboard.provider import Provider
from dashboard.shell import frame
from dashboard.shell.drawing import Painter
from outlooks.resources import shipped_folder

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>
<link rel="icon" href="/assets/logo.svg">{%css%}</head>
<body data-state="loading">{%app_entry%}{%config%}{%scripts%}{%renderer%}
<noscript>The maps need JavaScript. The data is also at
<a href="/api/v1/openapi.json">/api/v1/</a>.</noscript>
</body>
</html>"""


def create_app(root: Path, *, demo_while_empty: bool = True) -> dash.Dash:
    app = dash.Dash(
        __name__,
        title=frame.PRODUCT,
        update_title="",
        index_string=_INDEX,
        assets_folder=str(shipped_folder(__file__, "assets")),
        suppress_callback_exceptions=True,
        add_log_handler=False,
    )
    app.layout = frame.layout()
    provider = Provider(root, demo_while_empty=demo_while_empty)
    _connect(app, Painter(provider, shared_cache(app.server), PAGES))
    for page in PAGES:
        if page.connect:
            page.connect(app, provider)
    app.server.register_blueprint(routes.blueprint(provider, PAGES))
    app.server.register_blueprint(geometry.blueprint(provider))
    transport.configure(app)
    return app


def _connect(app: dash.Dash, painter: Painter) -> None:
    @app.callback(
        Output("patch", "data"),
        Input("address", "data"),
        Input("refresh", "n_intervals"),
        State("held", "data"),
    )
    def draw(address: object, _: object, held: object) -> dict[str, Any]:
        if not isinstance(address, str):
            raise PreventUpdate
        return painter.patch(address, held if isinstance(held, dict) else {})

    def in_browser(name: str, *wiring: Any, at_start: bool = False) -> None:
        function = ClientsideFunction("shell", name)
        app.clientside_callback(function, *wiring, prevent_initial_call=not at_start)

    in_browser("start", Output("address", "data"), Input("address", "id"), at_start=True)
    in_browser(
        "apply", Output("held", "data"), Output("refresh", "interval"), Input("patch", "data")
    )
    in_browser("controlChanged", Input({"control": ALL}, "value"))
    in_browser("chartClicked", Input({"chart": ALL}, "clickData"))
    in_browser("boxDrawn", Input({"chart": ALL}, "selectedData"))
