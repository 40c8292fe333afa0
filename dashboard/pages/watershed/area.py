"""The close map, on which a reader makes an area of their own."""

from typing import Any

from dash import html

from dashboard import ui
from dashboard.figures.maps import area_map
from dashboard.geometry import map_shapes
from dashboard.places.landmarks import surroundings
from dashboard.view import View


def area_card(view: View) -> Any:
    figure = area_map(map_shapes(view.store)) | surroundings(view, close=True)
    members = [_member(view, code) for code in view.area] if len(view.area) > 1 else []
    return ui.card(
        None,
        ui.map_frame("area", f"Map of {view.area_label}", figure, shape="map close"),
        ui.row(*members) if members else None,
        ui.search_to_add("Add a watershed", "Add a watershed: search, or click the map"),
    )


def _member(view: View, code: str) -> Any:
    first, *others = (each for each in view.area if each != code)
    without = view.link_here("/watershed", watershed=first, also=",".join(others) or None)
    name = view.store.watershed_names[code]
    label = ui.attributes({"aria-label": f"Remove {name}"})
    return html.A(name, href=without, className="badge member", **label)
