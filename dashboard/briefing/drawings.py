"""The briefing's two pictures, drawn once for both PDF and HTML."""

from collections.abc import Sequence

import numpy as np
import shapely
from reportlab.graphics.shapes import Circle, Drawing, Line, Polygon, PolyLine, Rect, String
from reportlab.lib.colors import Color, HexColor

from dashboard.climate.shading import Shading
from dashboard.figures import style
from dashboard.figures.maps import NO_DATA_COLOUR, Scale
from dashboard.geometry import MapShapes, state_lines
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
    west, south, east, north = shapes.bounds
    squeeze = np.cos(np.deg2rad((south + north) / 2))
    zoom = min(_MAP_WIDTH / ((east - west) * squeeze), _MAP_HEIGHT / (north - south))
    left = (_MAP_WIDTH - (east - west) * squeeze * zoom) / 2

    def place(points: np.ndarray) -> list[float]:
        page = (points - [west, south]) * [squeeze * zoom, zoom] + [left, _LEGEND_HEIGHT]
        return page.round(1).ravel().tolist()

    def rings(code: str) -> list[list[float]]:
        outline = shapely.simplify(shapes.outlines[code], 0.3 / zoom)
        outer = shapely.get_exterior_ring(shapely.get_parts(outline))
        return [place(shapely.get_coordinates(ring)) for ring in outer if ring is not None]

    # Largest first, so that a watershed inside another's hole is drawn over it.
    for code in shapes.outlines.index[np.argsort(-shapely.area(shapes.outlines.values))]:
        fill = _colour(shading.scale, shading.values.get(code, np.nan))
        for ring in rings(code):
            drawing.add(Polygon(ring, fillColor=fill, strokeColor=fill, strokeWidth=0.2))
    states = shapely.clip_by_rect(shapely.MultiLineString(state_lines()), *shapes.bounds)
    for line in shapely.get_parts(shapely.simplify(states, 0.3 / zoom)):
        drawing.add(
            PolyLine(place(shapely.get_coordinates(line)), strokeColor=_MUTED, strokeWidth=0.3)
        )
    for centre in shapes.centres.loc[list(dotted)].to_numpy():
        drawing.add(Circle(*place(centre), 0.6, fillColor=_INK, strokeColor=None))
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
    for tick in _round_ticks(volumes[0], volumes[-1]):
        drawing.add(_text(float(across(tick)), bottom - 10, f"{tick:,g}"))
    drawing.add(_text(width / 2, 2, f"{outlook.period} volume ({unit.label})"))
    return drawing


def _round_ticks(low: float, high: float) -> np.ndarray:
    power = 10 ** np.floor(np.log10((high - low) / 4))
    step = next(each * power for each in (1, 2, 5, 10) if (high - low) / (each * power) <= 8)
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0


def _add_legend(drawing: Drawing, scale: Scale) -> None:
    width = 240
    left, step = (_MAP_WIDTH - width) / 2, width / _LEGEND_STEPS
    for index, value in enumerate(np.linspace(scale.low, scale.high, _LEGEND_STEPS)):
        fill = _colour(scale, value)
        drawing.add(Rect(left + index * step, 10, step + 0.3, 6, fillColor=fill, strokeColor=None))
    plain = {each: f"{each:.3g}" for each in np.linspace(scale.low, scale.high, 5)}
    for value, label in (scale.ticks or plain).items():
        share = (value - scale.low) / (scale.high - scale.low)
        drawing.add(_text(left + width * share, 1, label.replace("<br>", " ")))
    drawing.add(_text(_MAP_WIDTH / 2, 19, scale.title))


def _colour(scale: Scale, value: float) -> Color:
    if not np.isfinite(value):
        return HexColor(NO_DATA_COLOUR)
    stops = np.linspace(scale.low, scale.high, len(scale.colours))
    channels = np.array([HexColor(each).rgb() for each in scale.colours]).T
    return Color(*(float(np.interp(value, stops, channel)) for channel in channels))


def _text(x: float, y: float, text: str, *, anchor: str = "middle") -> String:
    return String(x, y, text, fontName="Helvetica", fontSize=7.5, fillColor=_INK, textAnchor=anchor)
