"""Lay a briefing out as HTML: for the Briefing page, and as one file that needs nothing else."""

import base64
from html import escape
from xml.etree.ElementTree import Element, SubElement, tostring

from dashboard.briefing.lettering import FONTS
from dashboard.briefing.parts import COLUMN_WIDTH, Briefing, Part, Picture, Shape, Table

_TAGS = {"title": "h1", "heading": "h2"}


def to_html(briefing: Briefing) -> bytes:
    faces = "".join(
        f'@font-face {{ font-family: "Source Sans 3"; font-weight: {weight}; src: url('
        f"{_address('font/woff2', (FONTS / f'SourceSans3-{name}.woff2').read_bytes())}); }}"
        for name, weight in (("Regular", 400), ("Semibold", 600))
    )
    style = (FONTS.parent / "briefing.css").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(briefing.title)}</title>'
        f"<style>{faces}{style}</style></head><body><main>"
        f"{tostring(sheets(briefing), 'unicode', 'html')}</main></body></html>"
    ).encode(errors="replace")


def sheets(briefing: Briefing) -> Element:
    whole = Element("div", {"class": "briefing"})
    for bands in briefing.pages:
        sheet = _add(whole, "div", "sheet")
        for band in bands:
            columns = _add(sheet, "div", "band")
            for parts in band:
                column = _add(columns, "div")
                for part in parts:
                    _add_part(column, part)
    return whole


def _add(parent: Element, tag: str, look: str = "", text: str = "", **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes | ({"class": look} if look else {}))
    element.text = text
    return element


def _add_part(column: Element, part: Part) -> None:
    if isinstance(part, Picture):
        _add_picture(column, part)
    elif isinstance(part, Table):
        table = _add(column, "table")
        header, body = _add(_add(table, "thead"), "tr"), _add(table, "tbody")
        for name in part.header:
            _add(header, "th", text=name, scope="col")
        for name, *cells in part.rows:
            _add(row := _add(body, "tr"), "th", text=name, scope="row")
            for cell in cells:
                _add(row, "td", text=cell)
    else:
        _add(column, _TAGS.get(part.look, "p"), f"as-{part.look}", part.text)


def _add_picture(column: Element, picture: Picture) -> None:
    """Its labels lie over it as text, since an SVG image cannot use the page's typeface."""
    frame = _add(column, "div", "drawing", role="img", **{"aria-label": picture.description})
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {COLUMN_WIDTH} {picture.height}" '
        f'stroke-linejoin="round">{"".join(map(_polyline, picture.shapes))}</svg>'
    )
    _add(frame, "img", alt="", src=_address("image/svg+xml", svg.encode()))
    for label in picture.labels:
        style = (
            f"--x:{label.x:.1f};--y:{label.y:.1f};--anchor:{label.anchor};--size:{label.size};"
            f"color:{label.colour}"
        )
        _add(frame, "b" if label.bold else "span", text=label.text, style=style)


def _polyline(shape: Shape) -> str:
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in shape.points)
    return (
        f'<polyline points="{points}" fill="{shape.fill or "none"}" '
        f'stroke="{shape.stroke or "none"}" stroke-width="{shape.thickness}" '
        f'stroke-dasharray="{2 * shape.dashed}"/>'
    )


def _address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
