"""What a page shows while it waits for a watershed."""

from typing import Any

import pandas as pd

from dashboard import ui
from dashboard.figures.maps import picker_map
from dashboard.geometry import map_shapes
from dashboard.page import Download
from dashboard.view import View


def pick_a_watershed(view: View, title: str, purpose: str) -> list[Any]:
    shapes = map_shapes(view.store)
    return [
        ui.heading(title, f"Click the map, or search above for your town or river, {purpose}."),
        ui.map_chart(
            "picker",
            "Pick a watershed",
            picker_map(shapes),
            csv=WATERSHEDS.address(view),
            how_to_read="Each shape is a watershed. Your choice follows you from page to page.",
        ),
    ]


def _watersheds(view: View) -> pd.DataFrame:
    shapes = map_shapes(view.store)
    named = shapes.centres.assign(name=view.store.watersheds["name"], synthetic=shapes.schematic)
    return named.reset_index()[["watershed", "name", "latitude", "longitude", "synthetic"]]


WATERSHEDS = Download("watersheds", "Every watershed’s code, name and centre", {}, _watersheds)
