"""The callbacks that keep the page in step with its address. Their browser half is assets/shell.js.

control, link or click -> "address" -> "asked" -> Painter.patch -> "drawn" -> set_props
"""

from typing import Any

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, dcc
from dash.exceptions import PreventUpdate

from dashboard.shell.drawing import Painter


def components() -> list[Any]:
    return [dcc.Location(id="address", refresh=False), dcc.Store("asked"), dcc.Store("drawn")]


def connect(app: Dash, painter: Painter) -> None:
    # The changes are an output, not calls of set_props: Dash applies those even from an answer
    # that a later one has overtaken, which would leave old numbers under new controls.
    @app.callback(Output("drawn", "data"), Input("asked", "data"), prevent_initial_call=True)
    def draw(asked: object) -> dict[str, Any]:
        match asked:
            case {"address": str(address), "held": dict(held), "turn": int(turn)}:
                return painter.patch(address, held) | {"turn": turn}
        raise PreventUpdate

    def in_browser(name: str, *given: Input | State, at_start: bool = False) -> None:
        function = ClientsideFunction("shell", name)
        app.clientside_callback(function, *given, prevent_initial_call=not at_start)

    in_browser("addressChanged", Input("address", "href"), at_start=True)
    in_browser("apply", Input("drawn", "data"))
    in_browser("controlChanged", Input({"control": ALL}, "value"), State({"control": ALL}, "id"))
    in_browser("chartClicked", Input({"chart": ALL}, "clickData"))
    in_browser("boxDrawn", Input({"chart": ALL}, "selectedData"))
