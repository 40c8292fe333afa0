"""A briefing as plain content, which PDF, HTML and the page each lay out."""

from collections.abc import Sequence
from dataclasses import dataclass

from reportlab.graphics.shapes import Drawing


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Picture:
    drawing: Drawing
    description: str


Part = Table | Picture | str


@dataclass(frozen=True)
class Section:
    """Text among `parts` is small print."""

    title: str
    parts: Sequence[Part]


@dataclass(frozen=True)
class Briefing:
    title: str
    subtitle: str
    warning: str
    sentences: tuple[str, str, str]
    pages: Sequence[Sequence[Section]]
