"""Send a browser only what changed since the page that it shows.

A page is drawn whole, as a plain function of its address. Here it is cut into parts, each with an
id and a digest. The browser reports the digests that it holds, and gets the parts that differ. So
a change of lead sends one map's values, and the control keeps the keyboard's focus.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from plotly.io.json import to_json_plotly

Node = dict[str, Any]


@dataclass
class Part:
    """A leaf is replaced when its content changes; a branch, when its list of parts does."""

    node: Node
    digest: str
    parts: list["Part"] = field(default_factory=list)

    @property
    def key(self) -> str:
        identity = self.node["props"]["id"]
        return identity if isinstance(identity, str) else json.dumps(identity)


def cut(identity: str, components: Any) -> Part:
    """The components as the children of the element `identity`."""
    children = json.loads(to_json_plotly(components))
    return _branch(_slot(identity, children), identity)


def digests(part: Part) -> dict[str, str]:
    found = {part.key: part.digest}
    for inner in part.parts:
        found |= digests(inner)
    return found


def changes(part: Part, held: Mapping[str, str]) -> Iterator[Node]:
    """The new properties, with the id, of each part that the browser does not hold."""
    if held.get(part.key) != part.digest:
        properties = part.node["props"]
        if "children" in properties:
            yield {"id": properties["id"], "children": properties["children"]}
        else:
            yield properties
    else:
        for inner in part.parts:
            yield from changes(inner, held)


def _branch(node: Node, identity: str) -> Part:
    """Text between two live components is one slot, so a notice can come and go cheaply."""
    parts: list[Part] = []
    waiting: list[Any] = []

    def close_slot() -> None:
        slot = _slot(f"{identity}-{len(parts)}", [*waiting])
        parts.append(Part(slot, _digest(waiting)))
        waiting.clear()

    for child in _children(node):
        if not _is_live(child):
            waiting.append(child)
            continue
        close_slot()
        if "id" in child["props"]:
            parts.append(Part(child, _digest(child)))
        else:
            child["props"]["id"] = f"{identity}-{len(parts)}"
            parts.append(_branch(child, child["props"]["id"]))
    close_slot()
    node["props"]["children"] = [part.node for part in parts]
    return Part(node, _digest([_outline(part) for part in parts]), parts)


def _outline(part: Part) -> list[Any]:
    properties = part.node["props"]
    fixed = {name: value for name, value in properties.items() if name != "children"}
    return [part.node["type"], part.key, fixed if part.parts else None]


def _is_live(node: Any) -> bool:
    """Whether it has, or holds something with, an id: a chart, a control or a page's own form."""
    return isinstance(node, dict) and ("id" in node["props"] or any(map(_is_live, _children(node))))


def _children(node: Node) -> list[Any]:
    children = node["props"].get("children")
    listed = children if isinstance(children, list) else [children]
    return [child for child in listed if child is not None]


def _slot(identity: str, children: Any) -> Node:
    properties = {"id": identity, "className": "slot", "children": children}
    return {"type": "Div", "namespace": "dash_html_components", "props": properties}


def _digest(content: Any) -> str:
    return hashlib.blake2b(json.dumps(content).encode(), digest_size=6).hexdigest()
