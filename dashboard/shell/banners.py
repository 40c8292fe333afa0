"""Passing news above any page: work in progress, and a wrong address."""

from typing import Any

from dash import html

from dashboard import ui
from dashboard.view import View


def banners(view: View, progress: dict[str, Any] | None) -> list[Any]:
    shown = []
    if progress:
        shown.append(_progress(progress))
    if view.unknown_watershed:
        unknown = view.unknown_watershed[:40]
        shown.append(ui.notice(f"There is no watershed {unknown!r} here.", tone="caution"))
    return shown


def _progress(progress: dict[str, Any]) -> Any:
    if progress.get("error"):
        return ui.notice(progress["error"], tone="caution")
    title = progress["title"]
    bar = html.Progress(value=str(progress["share"]), max=1, **ui.attributes({"aria-label": title}))
    return html.Div([html.Span(f"{title}: {progress['task']}"), bar], className="notice progress")
