"""Put the web application together."""

import gc
import re
from pathlib import Path

import dash
from threadpoolctl import threadpool_limits

from dashboard import geometry, transport
from dashboard.api import routes
from dashboard.cache import shared_cache
from dashboard.pages.catalog import PAGES
from dashboard.provider import Provider
from dashboard.shell import callbacks, frame
from dashboard.shell.drawing import Painter
from outlooks.resources import shipped_folder


def create_app(root: Path, *, demo_while_empty: bool = True) -> dash.Dash:
    app = dash.Dash(
        __name__,
        index_string=frame.DOCUMENT,
        title=frame.PRODUCT,
        update_title="",
        assets_folder=str(shipped_folder(__file__, "assets")),
        suppress_callback_exceptions=True,
        add_log_handler=False,
    )
    app.layout = [frame.layout(), *callbacks.components()]
    provider = Provider(root, demo_while_empty=demo_while_empty)
    painter = app.server.extensions["painter"] = Painter(provider, shared_cache(app.server), PAGES)
    callbacks.connect(app, painter)
    for page in PAGES:
        if page.connect:
            page.connect(app, provider)
    app.server.register_blueprint(routes.blueprint(provider, PAGES))
    app.server.register_blueprint(geometry.blueprint(provider))
    transport.configure(app)
    return app


def warm_up(app: dash.Dash) -> None:
    """Do a first visitor's slow parts now, once, before a server forks its workers."""
    visitor = app.server.test_client()
    for address in re.findall(r'(?:src|href)="(/[^"]+)"', visitor.get("/").text):
        visitor.get(address, headers={"Accept-Encoding": "gzip"})
    app.server.extensions["painter"].patch("/", {})
    # A request's matrices are small, and BLAS's idle threads spin on the other workers' cores.
    threadpool_limits(1)
    # Or each full collection would walk every imported library, and stall a request.
    gc.collect()
    gc.freeze()
