"""The tables behind the Watershed page, in the reader's units."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dashboard.climate import choices
from dashboard.climate.choices import Issue
from dashboard.page import Download
from dashboard.provider import Snapshot
from dashboard.units import values_in
from dashboard.view import View
from outlooks.climate.distribution import chance_above
from outlooks.errors import InputError
from outlooks.products.climate.past import past_forecasts, watershed_hindcasts
from outlooks.products.climate.tables import outlook_table
from outlooks.store import Key
from outlooks.store.climate import OUTLOOKS

_SPANS = {"season": "This time of year", "recent": "Most recent"}
_RECENT_FORECASTS = 60
_SAME_TIME_OF_YEAR_DAYS = 10


class Choice(NamedTuple):
    issue: Issue
    method: str
    lead: str


def _asked(view: View, *, with_lead: bool = False) -> Choice:
    issue = choices.choose_issue(view)
    lead = choices.choose_lead(view, issue) if with_lead else issue.leads[0]
    return Choice(issue, choices.choose_method(view, issue.outlook), lead)


def every_lead(view: View, chosen: Choice) -> pd.DataFrame:
    """In engine units."""
    return view.store.remember(_rows, (chosen.issue.key,), (chosen.method,), view.need_watershed())


def side_by_side(view: View, chosen: Choice) -> pd.DataFrame:
    """Every model of this issue by the chosen method or, for a lone model, all of its methods."""
    issue, method, _ = chosen
    family, _, variable, init = issue.key
    keys = tuple(
        (family, model.name, variable, init)
        for model in choices.models(view.store)
        if (model.family, model.synthetic) == (family, issue.model.synthetic)
        and view.store.has(OUTLOOKS, family, model.name, variable, init)
    )
    methods = (method,) if len(keys) > 1 else None
    return values_in(view.units, view.store.remember(_rows, keys, methods, view.need_watershed()))


def _rows(
    store: Snapshot, keys: tuple[Key, ...], methods: tuple[str, ...] | None, watershed: str
) -> pd.DataFrame:
    return outlook_table(store, *keys, methods=methods, watersheds=[watershed])


def _past_forecasts(store: Snapshot, key: Key, method: str, code: str) -> pd.DataFrame:
    return past_forecasts(store.remember(watershed_hindcasts, key, code), key, method, code)


def past(view: View, chosen: Choice) -> pd.DataFrame:
    issue, method, lead = chosen
    key = (*issue.key[:3], lead)
    rows = view.store.remember(_past_forecasts, key, method, view.need_watershed())
    if view.select("span", "Past forecasts", _SPANS, kind="toggle") == "recent":
        return values_in(view.units, rows.tail(_RECENT_FORECASTS))
    days_away = (rows["init"].to_numpy("datetime64[D]") - np.datetime64(issue.init)).astype(int)
    years_away = np.rint(days_away / 365.25)
    gap = np.abs(days_away - years_away * 365.25)
    closest_first = np.argsort(gap)[: np.count_nonzero(gap <= _SAME_TIME_OF_YEAR_DAYS)]
    _, one_a_year = np.unique(years_away[closest_first], return_index=True)
    return values_in(view.units, rows.iloc[closest_first[one_a_year]])


def chance(view: View, chosen: Choice) -> pd.DataFrame | None:
    """The chance of passing the typed value. None while nothing is typed."""
    (issue, method, lead), code = chosen, view.need_watershed()
    unit = issue.unit(view, lead)
    typed = view.number("above", f"Chance of more than ({unit.label})", placeholder="Type a value")
    if typed is None:
        return None
    row = outlook_table(view.store, issue.key, methods=[method], leads=[lead], watersheds=[code])
    threshold = unit.back(typed)
    passing = chance_above(issue.outlook.sel(lead=[lead], watershed=[code]), threshold, method)
    kept = [*row.columns[: row.columns.get_loc("method") + 1], "units", "status", "synthetic"]
    return values_in(view.units, row[kept].assign(threshold=threshold, chance=passing.item()))


def _chance_table(view: View) -> pd.DataFrame:
    table = chance(view, _asked(view, with_lead=True))
    if table is None:
        raise InputError("Give the value to be passed as the parameter `above`.")
    return table


_COMMON = choices.WATERSHED | choices.ISSUE_PARAMETERS | choices.METHOD
LEADS = Download(
    "outlook-leads",
    "One climate outlook at every lead, for one watershed",
    _COMMON,
    lambda view: values_in(view.units, every_lead(view, _asked(view))),
)
MODELS = Download(
    "outlook-models",
    "Every model of one issue, side by side",
    _COMMON,
    lambda view: side_by_side(view, _asked(view)),
)
PAST = Download(
    "outlook-past",
    "Cross-validated past forecasts against what was observed",
    _COMMON | choices.LEAD | {"span": "season (this time of each year) or recent"},
    lambda view: past(view, _asked(view, with_lead=True)),
)
CHANCE = Download(
    "outlook-chance",
    "The chance of passing a value",
    _COMMON | choices.LEAD | {"above": "The value to be passed, in the chosen units"},
    _chance_table,
)
