"""Lay a briefing out as one HTML file that needs nothing else."""

import base64
from html import escape

from reportlab.graphics import renderSVG

from dashboard.briefing.parts import Briefing, Part, Picture, Section

_STYLE = """
body { max-width: 780px; margin: 24px auto; padding: 0 16px; color: #1c2b33;
  font: 15px/1.45 system-ui, Arial, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.7em; }
h2 { margin: 22px 0 6px; color: #0b6aa2; font-size: 1.1em; }
img { width: 100%; }
table { width: 100%; margin-bottom: 10px; border-collapse: collapse; font-size: 0.87em;
  overflow-wrap: normal; }
th, td { padding: 3px 5px; border-bottom: 1px solid #dce3e7; text-align: right; }
td { white-space: nowrap; }
th:first-child { min-width: 7em; text-align: left; }
.wide { overflow-x: auto; }
tbody th { font-weight: normal; }
.small { margin: 4px 0; color: #55666f; font-size: 0.82em; }
.warning { padding: 6px 10px; background: #f3ecfa; color: #5b2d86; font-weight: bold; }
@media (max-width: 500px) { table { font-size: 0.75em; } th, td { padding: 3px; } }
@media print {
  body { margin: 0 auto; font-size: 10px; line-height: 1.25; }
  h2 { margin: 8px 0 2px; }
  p { margin: 4px 0; }
  img { display: block; width: 80%; margin: auto; }
  table { margin-bottom: 4px; }
  th, td { padding: 1px 5px; }
  .page + .page { break-before: page; }
}
"""


def to_html(briefing: Briefing) -> bytes:
    warning = f'<p class="warning">{escape(briefing.warning)}</p>' * bool(briefing.warning)
    sentences = "".join(f"<p>{escape(sentence)}</p>" for sentence in briefing.sentences)
    opening = f"<h1>{escape(briefing.title)}</h1>{_small(briefing.subtitle)}{sentences}"
    pages = "".join(
        f'<div class="page">{warning}{opening * (not number)}{"".join(map(_section, page))}</div>'
        for number, page in enumerate(briefing.pages)
    )
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(briefing.title)}</title>'
        f"<style>{_STYLE}</style></head><body><main>{pages}</main></body></html>"
    ).encode()


def picture_address(picture: Picture) -> str:
    svg = renderSVG.drawToString(picture.drawing).encode()
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _section(section: Section) -> str:
    return f"<h2>{escape(section.title)}</h2>{''.join(map(_part, section.parts))}"


def _part(part: Part) -> str:
    if isinstance(part, Picture):
        return f'<img alt="{escape(part.description)}" src="{picture_address(part)}">'
    if isinstance(part, str):
        return _small(part)
    header = "".join(f'<th scope="col">{escape(name)}</th>' for name in part.header)
    rows = "".join(
        f'<tr><th scope="row">{escape(first)}</th>'
        + "".join(f"<td>{escape(cell)}</td>" for cell in rest)
        + "</tr>"
        for first, *rest in part.rows
    )
    table = f"<table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>"
    return f'<div class="wide" tabindex="0">{table}</div>'


def _small(text: str) -> str:
    return f'<p class="small">{escape(text)}</p>'
