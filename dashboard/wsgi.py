"""The application for any WSGI server, on the store in OUTLOOKS_STORE or the user's own."""

from dashboard.application import create_app, warm_up
from outlooks.store.location import store_root

app = create_app(store_root())
warm_up(app)
server = app.server
