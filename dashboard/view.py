"""One request's choices. Asking for a choice also declares the control that changes it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal
from urllib.parse import parse_qsl, urlencode, urlsplit

from dashboard.provider import Snapshot
from dashboard.units import ENGINE, SYSTEMS, US, UnitSystem
from outlooks.errors import ChoiceError, InputError, NotAvailableError

_LONGEST_ADDRESS = 2000
_FOLLOWS_THE_USER = ("watershed", "units")


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    kind: Literal["select", "toggle", "slider", "number"]
    value: str | float | None
    settings: dict[str, Any] = field(default_factory=dict)
    resets: tuple[str, ...] = ()


class View:
    """A page falls back to a default for a value that does not fit. The API (`strict`) refuses it.

    So a page and its downloads can share the function that reads their choices.
    """

    def __init__(self, store: Snapshot, query: Mapping[str, str], *, strict: bool = False) -> None:
        self.store, self.strict = store, strict
        self.today = datetime.now(UTC).date()
        self.query = {name: value for name, value in query.items() if value != ""}
        self.chosen: dict[str, str] = {}
        self.controls: dict[str, Control] = {}
        default = ENGINE if strict else US
        offered = SYSTEMS if strict else ("us", "metric")
        self.units: UnitSystem = SYSTEMS[self._choose("units", offered, default.name)]
        self.watershed = self._watershed()

    @property
    def watershed_label(self) -> str:
        return f"{self.store.watershed_names[self.need_watershed()]} ({self.watershed})"

    def need_watershed(self) -> str:
        if self.watershed is None:
            raise ChoiceError("watershed", "", self.store.watershed_names)
        return self.watershed

    def select(
        self,
        name: str,
        label: str,
        options: Mapping[str, str],
        *,
        default: str | None = None,
        resets: tuple[str, ...] = (),
        kind: Literal["select", "toggle"] = "select",
    ) -> str:
        """One of `options` (value: label). A change drops the parameters in `resets`."""
        if not options:
            raise NotAvailableError(f"There is no {label.lower()} to choose from yet.")
        fallback = default if default is not None and default in options else next(iter(options))
        value = self._choose(name, options, fallback)
        self.controls[name] = Control(name, label, kind, value, {"options": dict(options)}, resets)
        return value

    def slider(
        self, name: str, label: str, *, low: float, high: float, step: float, default: float
    ) -> float:
        typed = self._number(name, low, high)
        value = min(max(default, low), high) if typed is None else typed
        self.chosen[name] = f"{value:.10g}"
        settings = {"min": low, "max": high, "step": step}
        self.controls[name] = Control(name, label, "slider", value, settings)
        return value

    def number(self, name: str, label: str, *, placeholder: str = "") -> float | None:
        """A typed number, as typed: pass it through `Unit.back` before you use it."""
        value = self._number(name, -1e12, 1e12)
        if value is not None:
            self.chosen[name] = f"{value:.10g}"
        self.controls[name] = Control(name, label, "number", value, {"placeholder": placeholder})
        return value

    def text(self, name: str) -> str:
        """A parameter that has no control, such as the boxes drawn on a map. Check it yourself."""
        if value := self.query.get(name, ""):
            self.chosen[name] = value
        return value

    def link(self, path: str, **parameters: str | None) -> str:
        """The address of another page. The watershed and the units follow the user there."""
        carried = {name: self.chosen[name] for name in _FOLLOWS_THE_USER if name in self.query}
        return address(path, carried | parameters)

    def link_here(self, path: str, **changes: str | None) -> str:
        """This page's address with some parameters changed, or dropped if None."""
        return address(path, self.query | changes)

    def _choose(self, name: str, valid: Iterable[str], default: str) -> str:
        value = self.query.get(name, default)
        if value not in valid:
            if self.strict:
                raise ChoiceError(name, value, valid)
            value = default
        self.chosen[name] = value
        return value

    def _number(self, name: str, low: float, high: float) -> float | None:
        if name not in self.query:
            return None
        try:
            value = float(self.query[name])
        except ValueError:
            value = math.nan
        if low <= value <= high:
            return value
        if self.strict:
            raise InputError(
                f"{name} is {self.query[name]!r}, but must be a number from {low:g} to {high:g}."
            )
        return None

    def _watershed(self) -> str | None:
        names, given = self.store.watershed_names, self.query.get("watershed")
        self.unknown_watershed: str | None = None
        if given is None:
            return None
        code = find_watershed(given, names)
        if code is None:
            if self.strict:
                raise ChoiceError("watershed", given, names)
            self.unknown_watershed = self.query.pop("watershed")
        else:
            self.chosen["watershed"] = code
        return code


def find_watershed(given: str, names: Mapping[str, str]) -> str | None:
    """The code itself, or the one that lost its leading zero in a spreadsheet."""
    return next((code for code in (given, f"0{given}") if code in names), None)


def address(path: str, parameters: Mapping[str, str | None]) -> str:
    query = urlencode({name: value for name, value in parameters.items() if value is not None})
    return f"{path}?{query}" if query else path


def split_address(text: str) -> tuple[str, dict[str, str]]:
    try:
        parts = urlsplit(text[:_LONGEST_ADDRESS])
    except ValueError:
        return "", {}
    return parts.path.rstrip("/") or "/", dict(parse_qsl(parts.query))
