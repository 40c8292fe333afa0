"""The briefing's two pictures, drawn once for both PDF and HTML."""

from collections.abc import Sequence

import numpy as np
import shapely
from reportlab.graphics.shapes import Circle, Drawing, Line, Polygon, PolyLine, Rect, String
from reportlab.lib.colors import Color, HexColor

from dashboard.climate.shading import Shading
from dashboard.figures import style
from dashboard.figures.maps import NO_DATA_COLOUR, Scale
from dashboard.geometry import MapShapes
from dashboard.units import Unit
from outlooks.streamflow.outlook import Outlook
from outlooks.streamflow.tables import density_table

_INK, _MUTED = HexColor(style.INK), HexColor(style.MUTED)
_MAP_WIDTH, _MAP_HEIGHT, _LEGEND_HEIGHT = 520, 250, 32
_LEGEND_STEPS = 48
_CURVES = {
    "history": (style.GREY, 1, None),
    "equal": (style.ORANGE, 1.2, [4, 2]),
    "forecast": (style.BLUE, 2, None),
}


def map_drawing(
    shapes: MapShapes, shading: Shading, *, picked: Sequence[str], dotted: Sequence[str]
) -> Drawing:
    drawing = Drawing(_MAP_WIDTH, _MAP_HEIGHT + _LEGEND_HEIGHT)
    width, height = shapes.size
    zoom = min(_MAP_WIDTH / width, _MAP_HEIGHT / height)
    corner = [(_MAP_WIDTH - width * zoom) / 2, _LEGEND_HEIGHT]

    def place(points: np.ndarray) -> list[float]:
        return (points * zoom + corner).round(1).ravel().tolist()

    def rings(code: str) -> list[list[float]]:
        outline = shapely.simplify(shapes.outlines[code], 0.3 / zoom)
        outer = shapely.get_exterior_ring(shapely.get_parts(outline))
        return [place(shapely.get_coordinates(ring)) for ring in outer if ring is not None]

    for code in shapes.outlines.index:
        fill = _colour(shading.scale, shading.values.get(code, np.nan))
        for ring in rings(code):
            drawing.add(Polygon(ring, fillColor=fill, strokeColor=fill, strokeWidth=0.2))
    for line in shapely.simplify(shapes.states, 0.3 / zoom):
        drawing.add(
            PolyLine(place(shapely.get_coordinates(line)), strokeColor=_MUTED, strokeWidth=0.3)
        )
    for spot in shapes.spots.loc[list(dotted)].to_numpy():
        drawing.add(Circle(*place(spot), 0.6, fillColor=_INK, strokeColor=None))
    for code in picked:
        for ring in rings(code):
            drawing.add(Polygon(ring, fillColor=None, strokeColor=_INK, strokeWidth=1.2))
    _add_legend(drawing, shading.scale)
    return drawing


def density_drawing(outlook: Outlook, unit: Unit) -> Drawing:
    width, height, bottom = 520, 135, 24
    drawing, table = Drawing(width, height), density_table(outlook)
    volumes = unit.convert(table["volume"].to_numpy())
    tallest = table.drop(columns="volume").to_numpy().max()

    def across(volume: np.ndarray) -> np.ndarray:
        return 15 + (width - 30) * (volume - volumes[0]) / (volumes[-1] - volumes[0])

    labels = {"forecast": outlook.label, "equal": "Equal traces", "history": "History"}
    for position, name in enumerate(name for name in _CURVES if name in table):
        colour, thickness, dashes = _CURVES[name]
        pen = {"strokeColor": HexColor(colour), "strokeWidth": thickness, "strokeDashArray": dashes}
        up = bottom + (height - bottom - 18) * table[name].to_numpy() / tallest
        drawing.add(
            PolyLine(np.column_stack([across(volumes), up]).round(1).ravel().tolist(), **pen)
        )
        start = 15 + 95 * position
        drawing.add(Line(start, height - 6, start + 16, height - 6, **pen))
        drawing.add(_text(start + 20, height - 8.5, labels[name], anchor="start"))
    drawing.add(Line(15, bottom, width - 15, bottom, strokeColor=_MUTED, strokeWidth=0.5))
    for tick in style.round_ticks(volumes[0], volumes[-1]):
        drawing.add(_text(float(across(tick)), bottom - 10, f"{tick:,g}"))
    drawing.add(_text(width / 2, 2, f"{outlook.period} volume ({unit.label})"))
    return drawing


def _add_legend(drawing: Drawing, scale: Scale) -> None:
    width = 240
    left, step = (_MAP_WIDTH - width) / 2, width / _LEGEND_STEPS
    for index, value in enumerate(np.linspace(scale.low, scale.high, _LEGEND_STEPS)):
        fill = _colour(scale, value)
        drawing.add(Rect(left + index * step, 10, step + 0.3, 6, fillColor=fill, strokeColor=None))
    for share, label in scale.legend():
        # The PDF's fonts have no minus sign.
        drawing.add(_text(left + width * share, 1, label.replace("\n", " ").replace("−", "-")))
    drawing.add(_text(_MAP_WIDTH / 2, 19, scale.title))


def _colour(scale: Scale, value: float) -> Color:
    if not np.isfinite(value):
        return HexColor(NO_DATA_COLOUR)
    stops = np.linspace(scale.low, scale.high, len(scale.colours))
    channels = np.array([HexColor(each).rgb() for each in scale.colours]).T
    return Color(*(float(np.interp(value, stops, channel)) for channel in channels))


def _text(x: float, y: float, text: str, *, anchor: str = "middle") -> String:
    return String(x, y, text, fontName="Helvetica", fontSize=7.5, fillColor=_INK, textAnchor=anchor)
