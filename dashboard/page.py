"""What a page module declares: the page, and the tables behind its figures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from dash import Dash

from dashboard.provider import Provider
from dashboard.view import View, address

API_ROOT = "/api/v1"


def briefing_address(view: View, subject: str = "", suffix: str = "pdf") -> str:
    """Of the reader's gauge and area, unless `subject` names a region."""
    codes = quote(subject or ",".join(view.area), safe=",")
    chosen = {"units": view.units.name, "site": view.query.get("site")}
    return address(f"{API_ROOT}/briefings/{codes}.{suffix}", chosen)


@dataclass(frozen=True)
class Download:
    """A table at /api/v1/<name>.csv, .json, .nc and .xlsx.

    `parameters` (name: description) lists all that `build` reads, `units` apart. The table says
    what it is in columns: units, valid dates, method, and `synthetic` as a bool.
    """

    name: str
    summary: str
    parameters: Mapping[str, str]
    build: Callable[[View], pd.DataFrame]
    # What .nc gives in place of the table's rows: the store's own file.
    netcdf: Callable[[View], Path] | None = None
    # More formats by their suffix, for another agency's CSV layout.
    texts: Mapping[str, Callable[[View], str]] = field(default_factory=dict)
    converted: bool = True

    def takes_units(self, suffix: str) -> bool:
        """The store's own files and other agencies' layouts keep their units."""
        as_stored = suffix == "nc" and self.netcdf is not None
        return self.converted and suffix not in self.texts and not as_stored

    def address(self, view: View, suffix: str = "csv", **changes: str | None) -> str:
        """With every choice spelled out, so that the address keeps its meaning tomorrow."""
        names = [*self.parameters, *(["units"] if self.takes_units(suffix) else [])]
        chosen = {name: view.chosen.get(name) for name in names}
        return address(f"{API_ROOT}/{self.name}.{suffix}", chosen | changes)


@dataclass(frozen=True)
class Page:
    """`render` is a pure function of the view, and returns the page's components.

    It may raise an OutlooksError: the shell then shows the message, and the controls so far.
    `cached` pages are drawn once for each address, store revision and day.
    """

    path: str
    title: str
    render: Callable[[View], Sequence[Any]]
    downloads: tuple[Download, ...] = ()
    cached: bool = True
    # For the one kind of state that an address cannot hold: a visitor's own files.
    connect: Callable[[Dash, Provider], None] | None = None
