"""What the reader of the Reservoirs page, or of one of its downloads, has chosen."""

import pandas as pd

from dashboard.view import View
from outlooks.errors import InputError
from outlooks.products.reservoirs.outlook import (
    ReservoirOutlook,
    latest_issue,
    read_outlook,
    stored_issues,
)
from outlooks.sources.reservoirs.constants import shipped_constants
from outlooks.store.reservoirs import LAKES, PROJECTIONS

LAKE_NAMES = {lake: f"Lake {lake.title()}" for lake in LAKES}
RUN = {
    "issue": "The first month, YYYY-MM. Default: the latest forecast's.",
    "rules": "2007 or 2027 (provisional). Default: those of the issue's time.",
    "method": "The inflow ensemble, such as equal, knn or climatology.",
}
LEVEL = {"level": "An elevation of either lake, in the chosen units."}


def choose_issue(view: View) -> tuple[str, str]:
    """The issue and the rule set."""
    issues = {each: month_words(each) for each in reversed(stored_issues(view.store))}
    issue = view.select("issue", "Issue", issues, default=latest_issue(view.store))
    constants = shipped_constants()
    titles = {
        name: rules.title + " (provisional)" * rules.provisional
        for name, rules in constants.rule_sets.items()
    }
    usual = constants.rules_for(pd.Period(issue)).name
    return issue, view.select("rules", "Operating rules", titles, default=usual)


def choose_outlook(view: View) -> ReservoirOutlook:
    issue, rules = choose_issue(view)
    method = view.select("method", "Inflow", method_names(view, issue))
    return view.store.remember(read_outlook, issue, rules, method)


def method_names(view: View, issue: str) -> dict[str, str]:
    return view.store.read(PROJECTIONS, issue)["method_label"].to_series().to_dict()


def choose_level(view: View) -> tuple[str, float] | None:
    """The lake and the level in feet. The lakes share no elevation, so the number tells which."""
    unit, constants = view.units.elevation, shipped_constants()
    example = f"{unit.convert(3550):.0f} or {unit.convert(1050):.0f}"
    typed = view.number("level", f"Any level of either lake ({unit.label})", placeholder=example)
    if typed is None:
        return None
    lakes = {"powell": constants.powell, "mead": constants.mead}
    for key, lake in lakes.items():
        if not lake.is_impossible(unit.back(typed)):
            return key, unit.back(typed)
    spans = " and ".join(
        f"{lake.name} from {unit.number(lake.elevations[0])} to {unit.text(lake.elevations[-1])}"
        for lake in lakes.values()
    )
    raise InputError(f"Neither lake can stand at {typed:,g} {unit.label}. Levels run at {spans}.")


def month_words(month: str) -> str:
    return pd.Period(month).strftime("%B %Y")
