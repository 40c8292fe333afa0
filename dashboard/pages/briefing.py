"""The briefing on screen, with its PDF and HTML one click away."""

from typing import Any

from dash import html

from dashboard import ui
from dashboard.briefing.as_html import picture_address
from dashboard.briefing.content import REGION_DIGITS, compose
from dashboard.briefing.parts import Part, Picture, Section, Table
from dashboard.page import Page, briefing_address
from dashboard.pages.picker import pick_a_watershed
from dashboard.view import View


def render(view: View) -> list[Any]:
    if view.watershed is None:
        return pick_a_watershed(view, "Briefing", "for a page or two to print or send")
    code = view.watershed
    groups = {
        str(digits): f"{name} {code[:digits]}"
        for digits, name in REGION_DIGITS.items()
        if code.isdigit() and len(code) % 2 == 0 and digits < len(code)
    }
    own = "My area" if len(view.area) > 1 else "This watershed"
    scope = view.select("scope", "Area", {"own": own} | groups, kind="toggle")
    subject = ",".join(view.area) if scope == "own" else code[: int(scope)]
    briefing = compose(view, [subject])

    def link(label: str, suffix: str, look: str) -> Any:
        return html.A(label, href=briefing_address(view, subject, suffix), className=look)

    buttons = [link("Download PDF", "pdf", "button"), link("Open as HTML", "html", "button quiet")]
    return [
        ui.heading(briefing.title, briefing.subtitle),
        html.Div([ui.controls(view, "scope"), *buttons], className="controls"),
        ui.notice(briefing.warning, tone="synthetic") if briefing.warning else None,
        ui.card("In short", ui.prose(*map(html.P, briefing.sentences))),
        *_laid_out([section for page in briefing.pages for section in page]),
    ]


def _laid_out(sections: list[Section]) -> list[Any]:
    """The pictures side by side, and under them the tables, which need the whole width."""
    pictured = [each for each in sections if any(isinstance(p, Picture) for p in each.parts)]
    paired = pictured if len(pictured) == 2 else sections[:2]
    rest = [each for each in sections if not any(each is other for other in paired)]
    return [ui.columns(*map(_card, paired)), *map(_card, rest)]


def _card(section: Section) -> Any:
    return ui.card(section.title, *map(_part, section.parts))


def _part(part: Part) -> Any:
    if isinstance(part, Picture):
        return html.Img(src=picture_address(part), alt=part.description, className="picture")
    if isinstance(part, Table):
        return ui.table(part.header, part.rows, label=", ".join(part.header))
    return ui.remark(part)


PAGE = Page("/briefing", "Briefing", render)
