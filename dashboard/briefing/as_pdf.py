"""Lay a briefing out as a PDF, with no browser."""

import io
import unicodedata
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import stringWidth

from dashboard.briefing.parts import Briefing, Picture, Section, Table
from dashboard.figures import style

_MARGIN, _GUTTER = 40, 7
_WIDTH = LETTER[0] - 2 * _MARGIN - 12
_INK, _MUTED = HexColor(style.INK), HexColor(style.MUTED)
_BODY = ParagraphStyle("body", fontName="Helvetica", fontSize=9.5, leading=12.5, textColor=_INK)
_SENTENCE = ParagraphStyle("sentence", _BODY, spaceBefore=4)
_SMALL = ParagraphStyle("small", _BODY, fontSize=7.5, leading=9.5, textColor=_MUTED, spaceBefore=2)
_BOLD = ParagraphStyle("bold", _BODY, fontName="Helvetica-Bold")
_TITLE = ParagraphStyle("title", _BOLD, fontSize=18, leading=22)
_HEADING = ParagraphStyle(
    "heading", _BOLD, fontSize=11, textColor=HexColor(style.BLUE), spaceBefore=10, spaceAfter=3
)
_CELL = ParagraphStyle("cell", _BODY, fontSize=8, leading=9.5)
_NUMBER = ParagraphStyle("number", _CELL, alignment=TA_RIGHT)
_SPELLED = {"−": "–", "λ": "lambda", "α": "alpha", "√": "root ", "ʻ": "‘"}  # noqa: RUF001
_TABLE = [
    ("LINEBELOW", (0, 0), (-1, 0), 0.6, _MUTED),
    ("LINEBELOW", (0, 1), (-1, -1), 0.3, HexColor(style.GRID)),
    ("VALIGN", (0, 0), (-1, -1), "BOTTOM"),
    *((f"{side}PADDING", (0, 0), (-1, -1), 1.5) for side in ("TOP", "BOTTOM", "LEFT", "RIGHT")),
]


def to_pdf(briefing: Briefing) -> bytes:
    opening = [
        _paragraph(briefing.title, _TITLE),
        _paragraph(briefing.subtitle, _SMALL),
        *(_paragraph(sentence, _SENTENCE) for sentence in briefing.sentences),
    ]
    story: list[Any] = []
    for number, sections in enumerate(briefing.pages):
        content = [part for section in sections for part in _section(section)]
        # A long page shrinks a little, so that a briefing never runs to a third.
        page = platypus.KeepInFrame(0, 0, content if number else opening + content, mode="shrink")
        story += [platypus.PageBreak(), page] if number else [page]

    def mark(canvas: Any, _: Any) -> None:
        canvas.setFont("Helvetica-Bold", 8)
        canvas.setFillColor(HexColor("#5b2d86"))
        canvas.drawString(_MARGIN + 6, LETTER[1] - _MARGIN + 8, briefing.warning)

    pdf = io.BytesIO()
    margins = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
    document = platypus.SimpleDocTemplate(
        pdf, pagesize=LETTER, title=briefing.title, author="Watershed Outlooks", **margins
    )
    document.invariant, document.lang = True, "en"
    document.build(story, onFirstPage=mark, onLaterPages=mark)
    return pdf.getvalue()


def _section(section: Section) -> list[Any]:
    laid_out = [_paragraph(section.title, _HEADING)]
    for part in section.parts:
        if isinstance(part, Table):
            laid_out += [_table(part), platypus.Spacer(0, 4)]
        else:
            laid_out.append(part.drawing if isinstance(part, Picture) else _paragraph(part, _SMALL))
    return laid_out


def _table(table: Table) -> Any:
    cells = [
        [
            _paragraph(text, _NUMBER if column else _CELL, bold=row is table.header)
            for column, text in enumerate(row)
        ]
        for row in (table.header, *table.rows)
    ]
    return platypus.Table(cells, _column_widths(table), style=_TABLE, hAlign="LEFT")


def _column_widths(table: Table) -> list[float]:
    """No number wraps: the first column gives way to the others."""
    first, *rest = (
        _GUTTER + max(stringWidth(text, _BOLD.fontName, _CELL.fontSize) for text in column)
        for column in zip(table.header, *table.rows, strict=True)
    )
    first = min(first, _WIDTH - sum(rest))
    spare = (_WIDTH - first - sum(rest)) / len(rest)
    return [first, *(width + spare for width in rest)]


def _paragraph(text: str, look: ParagraphStyle, *, bold: bool = False) -> Any:
    safe = escape("".join(map(_printable, text)))
    return platypus.Paragraph(f"<b>{safe}</b>" if bold else safe, look)


def _printable(character: str) -> str:
    """The standard PDF fonts hold Western European letters. Others lose their accent."""
    for candidate in (character, unicodedata.normalize("NFKD", character)[0]):
        if candidate.encode("cp1252", "ignore"):
            return candidate
    return _SPELLED.get(character, "?")
