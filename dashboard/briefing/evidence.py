"""Gather the numbers that a briefing rests on. All are in engine units."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dashboard.briefing.rivers import RiverEvidence, gather_rivers
from dashboard.climate import choices
from dashboard.climate.choices import Issue
from dashboard.provider import Snapshot
from dashboard.view import find_watershed
from outlooks.climate.group_average import group_average
from outlooks.climate.periods import parse_lead
from outlooks.errors import ChoiceError, NotAvailableError
from outlooks.products.climate.tables import from_own_normal, outlook_table
from outlooks.products.reservoirs.outlook import ReservoirOutlook, applies_to, read_outlook
from outlooks.store.climate import OUTLOOKS

_HEADLINE_LEAD = "months-1-3"
# Yesterday's weeks start a day sooner, and still compare. Much older, and they are other weeks.
_SAME_WEEKS_WITHIN_DAYS = 3


@dataclass(frozen=True)
class ClimateEvidence:
    """`by_lead` is the watershed's rows, or a group's average by area, indexed by lead."""

    issue: Issue
    by_lead: pd.DataFrame
    lead: str
    earlier: pd.Series | None  # the issue before, for the same period if it has one

    @property
    def row(self) -> pd.Series:
        return self.by_lead.iloc[list(self.by_lead.index).index(self.lead)]


@dataclass(frozen=True)
class Evidence:
    """The first of `climate` is the headline."""

    codes: tuple[str, ...]
    climate: tuple[ClimateEvidence, ...]
    river: RiverEvidence | None
    lakes: ReservoirOutlook | None


def resolve_codes(store: Snapshot, given: Sequence[str]) -> tuple[str, ...]:
    """Codes, lists of them with commas, or a region: the first digits of HUC codes."""
    names, found = store.watershed_names, set()
    for text in given:
        for each in [text] if text in names else [part.strip() for part in text.split(",")]:
            if (code := find_watershed(each, names)) is not None:
                found.add(code)
                continue
            is_region = each.isdigit() and len(each) % 2 == 0
            inside = {code for code in names if is_region and code.startswith(each)}
            if not inside:
                raise ChoiceError("watershed", each, names)
            found |= inside
    if not found:
        raise ChoiceError("watershed", "", names)
    return tuple(sorted(found))


def gather(store: Snapshot, codes: tuple[str, ...]) -> Evidence:
    areas = store.watersheds.loc[list(codes)].to_crs("EPSG:6933").area
    climate = tuple(_climate(store, issue, areas) for issue in _default_issues(store))
    evidence = Evidence(codes, climate, gather_rivers(store, codes), _lakes(store, codes))
    if not climate and evidence.river is None:
        raise NotAvailableError(
            "There is no outlook for this area yet. Run `outlooks ingest`, or `outlooks load`."
        )
    return evidence


def _default_issues(store: Snapshot) -> list[Issue]:
    """Each family's and variable's first model. Synthetic ones serve only where none is real."""
    known = choices.models(store)
    issues: dict[tuple[str, str], Issue] = {}
    for model in (each for each in known if each.synthetic == known[0].synthetic):
        for variable in store.names(OUTLOOKS, model.family, model.name):
            init = store.names(OUTLOOKS, model.family, model.name, variable)[-1]
            held = issues.get((model.family, variable))
            if held is None or init > held.init:
                outlook = store.read(OUTLOOKS, model.family, model.name, variable, init)
                issues[model.family, variable] = Issue(model, variable, init, outlook)
    # An outlook whose every period had ended when the newest was issued has nothing left to say.
    newest = max((issue.init for issue in issues.values()), default="")
    running = [
        issue
        for issue in issues.values()
        if issue.outlook["valid_end"].values.max() >= np.datetime64(newest)
    ]
    return sorted(running, key=lambda issue: (issue.model.family != "nmme", issue.variable))


def _headline_lead(issue: Issue) -> str:
    return _HEADLINE_LEAD if _HEADLINE_LEAD in issue.leads else issue.leads[0]


def _climate(store: Snapshot, issue: Issue, areas: pd.Series) -> ClimateEvidence:
    method, lead = issue.outlook.attrs["default_method"], _headline_lead(issue)
    by_lead = _by_lead(store, issue.key, method, areas)
    earlier = _earlier(store, issue, by_lead.loc[lead], areas)
    return ClimateEvidence(issue, by_lead.loc[issue.leads], lead, earlier)


def _earlier(store: Snapshot, issue: Issue, now: pd.Series, areas: pd.Series) -> pd.Series | None:
    inits = [init for init in store.names(OUTLOOKS, *issue.key[:3]) if init < issue.init]
    if not inits:
        return None
    key = (*issue.key[:3], inits[-1])
    then, present = store.attributes(OUTLOOKS, *key), issue.outlook.attrs
    # Each raw model has a bias of its own, so a change of models would pass for one of weather.
    if now["method"] == "raw" and any(
        then[name] != present[name] for name in ("models", "service")
    ):
        return None
    before = _by_lead(store, key, now["method"], areas)
    same = before[
        (before["valid_start"] == now["valid_start"]) & (before["valid_end"] == now["valid_end"])
    ]
    days_apart = (pd.Timestamp(issue.init) - pd.Timestamp(inits[-1])).days
    if same.empty and parse_lead(str(now.name)).daily and days_apart <= _SAME_WEEKS_WITHIN_DAYS:
        same = before[before.index == now.name]
    if same.empty or from_own_normal(same.iloc[0]) != from_own_normal(now):
        return None
    return same.iloc[0]


def _by_lead(store: Snapshot, key: tuple[str, ...], method: str, areas: pd.Series) -> pd.DataFrame:
    rows = outlook_table(store, key, methods=[method], watersheds=list(areas.index))
    if len(areas) == 1 or rows.empty:
        return rows.set_index("lead")
    return pd.DataFrame({lead: group_average(part, areas) for lead, part in rows.groupby("lead")}).T


def _lakes(store: Snapshot, codes: tuple[str, ...]) -> ReservoirOutlook | None:
    with suppress(NotAvailableError):
        return store.remember(read_outlook) if any(map(applies_to, codes)) else None
    return None
