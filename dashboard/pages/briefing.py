"""The briefing on screen, with its PDF and HTML one click away."""

from typing import Any
from xml.etree.ElementTree import Element

from dash import html

from dashboard import ui
from dashboard.briefing.as_html import sheets
from dashboard.briefing.content import REGION_DIGITS, compose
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

    def link(label: str, suffix: str, look: str) -> Any:
        return html.A(label, href=briefing_address(view, subject, suffix), className=look)

    buttons = [link("Download PDF", "pdf", "button"), link("Open as HTML", "html", "button quiet")]
    return [
        html.Div([ui.controls(view, "scope"), *buttons], className="controls"),
        _component(sheets(compose(view, [subject]))),
    ]


def _component(element: Element) -> Any:
    properties: dict[str, Any] = dict(element.attrib)
    if look := properties.pop("class", None):
        properties["className"] = look
    if style := properties.get("style"):
        properties["style"] = dict(rule.split(":") for rule in style.split(";"))
    children = element.text or [_component(child) for child in element] or None
    return getattr(html, element.tag.capitalize())(children, **properties)


PAGE = Page("/briefing", "Briefing", render)
