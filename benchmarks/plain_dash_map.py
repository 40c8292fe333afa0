"""The peer of the dashboard's map: the same map as Dash's own tutorials would write it.

It shows nothing else, and sends the geometry with every figure. Run it with a store's folder.
"""

import json
import sys
from pathlib import Path

import dash
import plotly.graph_objects as go
from dash import Input, Output, dcc, html

from dashboard import geometry, serving
from dashboard.provider import Provider
from outlooks.jobs.climate_tables import current_keys
from outlooks.store.climate import OUTLOOKS


def main(root):
    provider = Provider(Path(root), demo_while_empty=True)
    store = provider.current()
    key = next(key for key in current_keys(store, "nmme") if key[1] == "Demo mean")
    values = store.read(OUTLOOKS, *key)["anomaly"].sel({"method": "best"})
    outlines = json.loads(geometry.map_shapes(store).geojson)
    leads = [str(lead) for lead in values["lead"].values]

    app = dash.Dash(__name__, assets_ignore=".*")
    app.server.register_blueprint(geometry.blueprint(provider))
    app.layout = html.Div(
        [
            html.Div(dcc.Dropdown(leads, leads[0], id="lead"), **{"data-control": "lead"}),
            dcc.Graph(id="map", config={"topojsonURL": "/geometry/base/"}, style={"height": 560}),
        ]
    )

    @app.callback(Output("map", "figure"), Input("lead", "value"))
    def draw(lead):
        chosen = values.sel(lead=lead)
        trace = go.Choropleth(geojson=outlines, locations=chosen["watershed"], z=chosen.values)
        return go.Figure(trace).update_geos(fitbounds="locations", visible=False)

    listener = serving.listen("127.0.0.1", 0)
    print(serving.address_of(listener), file=sys.stderr, flush=True)
    serving.serve_forever(app.server, listener)


if __name__ == "__main__":
    main(sys.argv[1])
