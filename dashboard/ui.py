"""The building blocks of a page. Text given to them stays text. None among children is dropped."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from dash import dcc, html

from dashboard.figures.style import SYNTHETIC_MARK, Figure, graph_config, with_synthetic_mark
from dashboard.view import Control, View

_MOST_OPTIONS_WITHOUT_SEARCH = 12


@dataclass(frozen=True)
class InlineFile:
    """A download that has no address on the server, since it comes from a visitor's own file."""

    name: str
    text: str


def heading(title: str, summary: Any = None) -> html.Header:
    """The page's one h1, with a sentence on what is shown."""
    sentence = html.P(summary, className="summary") if summary else None
    return html.Header([html.H1(title), sentence], className="page-heading")


def controls(view: View, *names: str) -> html.Div:
    """The named controls, or all of them, in one row. Place each control once on a page."""
    chosen = [view.controls[name] for name in names or view.controls if name in view.controls]
    return html.Div([control(each) for each in chosen], className="controls")


def card(
    title: str | None, *children: Any, downloads: Mapping[str, str | InlineFile] | None = None
) -> Any:
    """`downloads` maps a link's label to its address."""
    top = html.Div([html.H2(title), download_links(downloads or {})], className="card-top")
    return html.Section([top if title else None, *children], className="card")


def chart(
    name: str,
    title: str,
    figure: Figure,
    *below: Any,
    csv: str | InlineFile,
    how_to_read: str,
    synthetic: bool = False,
) -> Any:
    """A figure in a card. `name` is unique on the page; `csv` is the address of its data."""
    graph = dcc.Graph(
        id={"chart": name},
        figure=with_synthetic_mark(figure) if synthetic else figure,
        config=graph_config(figure),
        responsive=True,
        className="graph",
    )
    frame = _frame(name, title, graph, figure["layout"]["meta"]["shape"])
    return card(title, frame, *below, _guide(how_to_read), downloads={"Download CSV": csv})


def map_chart(
    name: str, title: str, figure: Figure, *, csv: str, how_to_read: str, synthetic: bool = False
) -> Any:
    """As `chart`, for a figure of `figures.maps`. A click on it picks a watershed."""
    marked = figure | {"mark": SYNTHETIC_MARK if synthetic else ""}
    properties = {"id": {"map": name}, "figure": marked}
    drawn = {"type": "WatershedMap", "namespace": "outlook_maps", "props": properties}
    frame = _frame(name, title, drawn, "map")
    return card(title, frame, _guide(how_to_read), downloads={"Download CSV": csv})


def _frame(name: str, title: str, content: Any, shape: str) -> html.Figure:
    labels = attributes({"data-chart": name, "aria-label": title})
    return html.Figure(content, className=f"chart {shape}", **labels)


def _guide(how_to_read: str) -> html.Details:
    return html.Details([html.Summary("How to read this chart"), html.P(how_to_read)])


def columns(*children: Any, layout: Literal["even", "wide-left"] = "even") -> html.Div:
    """Side by side, and stacked on a phone."""
    return html.Div(list(children), className=f"columns {layout}")


def stack(*children: Any) -> html.Div:
    return html.Div(list(children), className="stack")


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], *, label: str) -> html.Div:
    """Cells are formatted text or components. The first column names its row."""
    head = html.Thead(html.Tr([html.Th(name, scope="col") for name in header]))
    body = html.Tbody(
        [html.Tr([html.Th(first, scope="row"), *map(html.Td, rest)]) for first, *rest in rows]
    )
    return html.Div(
        html.Table([head, body]),
        className="table",
        role="region",
        tabIndex=0,
        **attributes({"aria-label": label}),
    )


def facts(*items: tuple[str, str] | tuple[str, str, str]) -> html.Dl:
    """Headline numbers, each as (label, value) or (label, value, remark)."""
    return html.Dl(
        [
            html.Div([html.Dt(label), html.Dd([html.Strong(value), *map(html.Small, remark)])])
            for label, value, *remark in items
        ],
        className="facts",
    )


def shares(parts: Sequence[tuple[str, float]], *, palette: str) -> html.Div:
    """A bar cut into labelled shares that add up to 1."""
    bar = [html.Span(style={"flexGrow": round(float(share), 3)}) for _, share in parts]
    labels = [html.Span(label) for label, _ in parts]
    return html.Div([html.Div(bar, className="bar"), html.P(labels)], className=f"shares {palette}")


def notice(*children: Any, tone: Literal["info", "caution", "synthetic"] = "info") -> html.P:
    return html.P(list(children), className=f"notice {tone}")


def synthetic_notice(what: str = "These numbers") -> html.P:
    return notice(
        html.Strong("Synthetic demo data. "),
        f"{what} come from made-up models. They show how the service works, and say nothing "
        "about real weather, water or skill.",
        tone="synthetic",
    )


def badge(text: str, tone: Literal["good", "caution", "plain", "synthetic"] = "plain") -> html.Span:
    return html.Span(text, className=f"badge {tone}")


def remark(*children: Any) -> html.P:
    return html.P(list(children), className="remark")


def empty(why: str, *remedy: Any) -> html.Div:
    """An empty view says why, and what would fill it. Backticks mark commands."""
    parts = [html.Code(part) if index % 2 else part for index, part in enumerate(why.split("`"))]
    return html.Div([html.P(parts), html.P(list(remedy)) if remedy else None], className="empty")


def download_link(label: str, target: str | InlineFile) -> Any:
    if isinstance(target, InlineFile):
        file = attributes({"data-file-name": target.name, "data-file-text": target.text})
        return html.Button(label, className="download", **file)
    return html.A(label, href=target, className="download")


def download_links(targets: Mapping[str, str | InlineFile]) -> html.Div:
    return html.Div([download_link(*each) for each in targets.items()], className="links")


def prose(*children: Any) -> html.Div:
    """Paragraphs, or a table of words, which reads from the left."""
    return html.Div(list(children), className="prose")


def attributes(named: Mapping[str, str]) -> dict[str, Any]:
    """For data- and aria- attributes, whose names are not Python names."""
    return dict(named)


def control(declared: Control) -> html.Div:
    identity = {"control": declared.name}
    marker = {"data-control": declared.name}
    label: Any
    if declared.kind in ("toggle", "slider"):
        label = html.Span(declared.label, className="label")
        marker |= {"role": "group", "aria-label": declared.label}
    else:
        label = html.Label(declared.label, htmlFor=json.dumps(identity, separators=(",", ":")))
    return html.Div(
        [label, _input(identity, declared)],
        className=f"control {declared.kind}",
        **attributes(marker),
    )


def _input(identity: dict[str, str], declared: Control) -> Any:
    value: Any = declared.value
    settings = declared.settings
    if declared.kind == "slider":
        return dcc.Slider(id=identity, value=value, marks=None, **settings)
    if declared.kind == "number":
        return dcc.Input(id=identity, value=value, type="number", debounce=True, **settings)
    options: Any = [{"value": key, "label": text} for key, text in settings["options"].items()]
    if declared.kind == "toggle":
        return dcc.RadioItems(id=identity, value=value, options=options, inline=True)
    return dcc.Dropdown(
        id=identity,
        value=value,
        options=options,
        clearable=False,
        maxHeight=360,
        searchable=len(options) > _MOST_OPTIONS_WITHOUT_SEARCH,
        placeholder=settings.get("placeholder", ""),
    )
