"""What a reader must know on every page."""

from datetime import date
from typing import Any

from dash import html

from dashboard import ui
from dashboard.provider import Snapshot
from dashboard.view import View
from outlooks.products.staleness import stale_notices


def banners(view: View, progress: dict[str, Any] | None) -> list[Any]:
    shown = []
    if progress:
        shown.append(_progress(progress))
    if stale := view.store.remember(_stale_notices, view.today):
        freshness = html.A("See the sources", href=view.link("/data"))
        shown.append(ui.notice(" ".join(stale), " ", freshness, tone="caution"))
    if view.unknown_watershed:
        unknown = view.unknown_watershed[:40]
        shown.append(ui.notice(f"There is no watershed {unknown!r} here.", tone="caution"))
    return shown


def _stale_notices(store: Snapshot, today: date) -> list[str]:
    return stale_notices(store, today=today)


def _progress(progress: dict[str, Any]) -> Any:
    if progress.get("error"):
        return ui.notice(f"The demo could not be finished: {progress['error']}", tone="caution")
    bar = html.Progress(
        value=str(progress["share"]), max=1, **ui.attributes({"aria-label": "Building the demo"})
    )
    return html.Div(
        [html.Span(f"Building the demo: {progress['task']}"), bar], className="notice progress"
    )
