"""The numbers that an area's story rests on. All are in engine units."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from dashboard.climate import timeline, words
from dashboard.climate.timeline import Stretch
from dashboard.geometry import map_shapes
from dashboard.provider import Snapshot
from dashboard.rivers import USUAL_LEAD, rivers_in
from dashboard.view import View
from outlooks.climate.group_average import group_average
from outlooks.climate.variables import VARIABLES
from outlooks.errors import NotAvailableError
from outlooks.products.climate.tables import outlook_table
from outlooks.store import Key

Row = dict[Any, Any]


@dataclass(frozen=True)
class Weather:
    """One variable along the timeline. `rows` has a row of `outlook_table` for each lead."""

    variable: str
    stretches: list[Stretch]
    rows: dict[str, Row]
    headline: Row


@dataclass(frozen=True)
class Story:
    """`rivers` has a row for each gauge and lead, with the gauge that the story tells first."""

    area: tuple[str, ...]
    weather: list[Weather]
    rivers: pd.DataFrame

    @property
    def river(self) -> pd.Series | None:
        """That gauge at the lead that its page opens on."""
        if self.rivers.empty:
            return None
        own = self.rivers[self.rivers["site"] == self.rivers["site"].iloc[0]]
        return own.iloc[int(own["default"].to_numpy().argmax())]


class _Table(NamedTuple):
    """Plain columns, since pandas is slow to give a few rows. The store's memory asks `nbytes`."""

    columns: dict[Any, np.ndarray]
    places: dict[Any, Any]  # each watershed's rows
    nbytes: int


def gather(view: View, area: tuple[str, ...]) -> Story:
    """By the default models and methods, unless the view's address names others."""
    weather = []
    with suppress(NotAvailableError):
        timelines = {variable: timeline.stretches(view, variable) for variable in VARIABLES}
        first = timeline.opening(view, (each for line in timelines.values() for each in line))
        for variable, line in timelines.items():
            if kept := [each for each in line if _goes_with(each, first)]:
                weather.append(_weather(view.store, variable, kept, area))
    story = Story(area, weather, rivers_in(view.store, area, view.query.get("site")))
    if not weather and story.rivers.empty:
        raise NotAvailableError(
            "There is no outlook for this area yet. Run `outlooks ingest`, or `outlooks load`."
        )
    return story


def area_rows(store: Snapshot, key: Key, method: str, area: tuple[str, ...]) -> dict[str, Row]:
    """By lead: a watershed's own row, or the average of several by their areas."""
    columns, places, _ = store.remember(_every_row, key, method)
    chosen = [place for code in area for place in places.get(code, ())]
    values = [column[chosen].tolist() for column in columns.values()]
    records = [dict(zip(columns, each, strict=True)) for each in zip(*values, strict=True)]
    if len(area) == 1 or not records:
        return {row["lead"]: row for row in records}
    rows = pd.DataFrame(records)
    outlines = map_shapes(store).outlines[list(area)]  # in an equal-area projection
    sizes = pd.Series(shapely.area(outlines.to_numpy()), outlines.index)
    named = {"watershed": ",".join(area), "name": f"{len(area)} watersheds"}
    return {
        str(lead): group_average(part, sizes).to_dict() | named | {"us_part": part["us_part"].any()}
        for lead, part in rows.groupby("lead")
    }


def _goes_with(stretch: Stretch, first: Stretch) -> bool:
    """Real and synthetic are never mixed, nor is a period that ended before the story begins."""
    _, ends = words.period(stretch.issue.init, stretch.leads[-1])
    began = words.issued_on(first.issue.model.name, first.issue.init)
    return stretch.issue.model.synthetic == first.issue.model.synthetic and ends >= began


def _weather(
    store: Snapshot, variable: str, stretches: list[Stretch], area: tuple[str, ...]
) -> Weather:
    rows: dict[str, Row] = {}
    for each in stretches:
        by_lead = area_rows(store, each.issue.key, each.method, area)
        rows |= {lead: by_lead[lead] for lead in each.leads if lead in by_lead}
    if not rows:
        raise NotAvailableError("The outlook does not cover this area.")
    # One span's model may lack a watershed that another's has.
    longest_first = (lead for each in reversed(stretches) for lead in each.leads)
    headline = next(rows[lead] for lead in (USUAL_LEAD, *longest_first) if lead in rows)
    return Weather(variable, stretches, rows, headline)


def _every_row(store: Snapshot, key: Key, method: str) -> _Table:
    table = outlook_table(store, key, methods=[method])
    columns = {name: column.to_numpy() for name, column in table.items()}
    return _Table(columns, table.groupby("watershed").indices, table.memory_usage(deep=True).sum())
