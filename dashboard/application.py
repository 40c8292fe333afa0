"""Put the web application together."""

import gc
import re
from pathlib import Path

import dash
from dash import ALL, ClientsideFunction, Input
from flask import Response, request
from plotly.io.json import to_json_plotly
from threadpoolctl import threadpool_limits

from dashboard import geometry, transport
from dashboard.api import routes
from dashboard.cache import shared_cache
from dashboard.pages.catalog import PAGES
from dashboard.provider import Provider
from dashboard.shell import frame
from dashboard.shell.document import LeanDash
from dashboard.shell.drawing import Painter
from outlooks.resources import shipped_folder

_JSON = "application/json"


def create_app(root: Path, *, demo_while_empty: bool = True) -> dash.Dash:
    app = LeanDash(
        __name__,
        title=frame.PRODUCT,
        update_title="",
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
    @app.server.post("/_view")
    def draw() -> Response:
        match request.get_json():
            case {"address": str(address), "held": dict(held)}:
                return Response(to_json_plotly(painter.patch(address, held)), mimetype=_JSON)
        return Response('{"error": "Send an address and the held digests."}', 400, mimetype=_JSON)

    def in_browser(name: str, trigger: Input, *, at_start: bool = False) -> None:
        function = ClientsideFunction("shell", name)
        app.clientside_callback(function, trigger, prevent_initial_call=not at_start)

    in_browser("watchControls", Input("page", "id"), at_start=True)
    in_browser("chartClicked", Input({"chart": ALL}, "clickData"))
    in_browser("boxDrawn", Input({"chart": ALL}, "selectedData"))


def warm_up(app: dash.Dash) -> None:
    """Do a first visitor's slow parts now, once, before a server forks its workers."""
    visitor = app.server.test_client()
    for address in re.findall(r'(?:src|href)="(/[^"]+)"', visitor.get("/").text):
        visitor.get(address, headers={"Accept-Encoding": "gzip"})
    visitor.post("/_view", json={"address": "/", "held": {}})
    # A request's matrices are small, and BLAS's idle threads spin on the other workers' cores.
    threadpool_limits(1)
    # Or each full collection would walk every imported library, and stall a request.
    gc.collect()
    gc.freeze()
