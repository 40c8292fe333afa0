"""The outlook that an address asks for, and what goes with it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from dashboard.pages.streamflow import choices
from dashboard.provider import Snapshot
from dashboard.view import View
from outlooks.dates import month_label
from outlooks.errors import InputError, NotAvailableError
from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.distribution import Distribution
from outlooks.streamflow.leads import LEADS
from outlooks.streamflow.members import scaled_to_outlook
from outlooks.streamflow.methods import Weighting
from outlooks.streamflow.outlook import Outlook, make_outlook
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import Season, month_number
from outlooks.streamflow.selection import published_default
from outlooks.streamflow.tables import movement_table
from outlooks.streamflow.testbed import skill_by_lead

PARAMETERS = choices.SITE_PARAMETERS | {
    "issue": "The first forecast month, YYYY-MM. Default: the latest.",
    "lead": f"One of {', '.join(LEADS)}, in place of `months`. Default: the site's own.",
    "ahead": "0 for the next season to end, or 1 for the one after it.",
    **choices.METHOD_PARAMETERS,
}
_NEARLY_EQUAL = 0.99
_RECENT_ISSUES = 5
_OTHER_MONTHS = "other"
_TRACE_SETTINGS = set(choices.SETTINGS)


@dataclass(frozen=True)
class Selection:
    """`base` is the method before any slider moved: what is slow to draw follows only that."""

    view: View
    point: ForecastPoint
    outlook: Outlook
    base: Weighting

    def movement(self, *, recent: bool = False) -> pd.DataFrame:
        """Each issue of a modelled river runs its model, so a page asks for the `recent` ones."""
        shown = (self.point.site, self.outlook.issue, self.outlook.season, self.base)
        return self.view.store.remember(_movement, *shown, _RECENT_ISSUES if recent else 12)

    def skill(self) -> pd.DataFrame | None:
        season = replace(self.outlook.season, later=0)
        return self.view.store.remember(_skill, self.point.site, season, self.base)

    def other_curves(self) -> dict[str, Distribution]:
        """Where the default keeps the weights equal, kNN's forecast goes beside it."""
        outlook = self.outlook
        weighed = outlook.effective_traces < _NEARLY_EQUAL * (outlook.weights > 0).sum()
        if outlook.weighting.method != "default" or weighed:
            return {}
        shown = (self.point.site, outlook.issue, outlook.season, Weighting("knn"))
        knn = self.view.store.remember(_outlook, *shown)
        differs = knn.weights[knn.weights > 0].round(12).nunique() > 1
        return {"kNN, as published": knn.forecast} if differs else {}

    @property
    def has_scaled_members(self) -> bool:
        point = self.point.at_issue(month_number(self.outlook.issue))
        return scaled_to_outlook(point, self.outlook.weighting)

    @property
    def lead(self) -> str | None:
        return self.view.chosen["lead"] if self.view.chosen["lead"] in LEADS else None


def select(view: View) -> Selection:
    point = choices.choose_point(view)
    issue = _choose_issue(view, point)
    number = month_number(issue)
    season = _choose_period(view, point, issue)
    method = choices.choose_method(view, point.at_issue(number))
    point, base = choices.choose_evidence(view, point, method, number)
    outlook = view.store.remember(_outlook, point.site, issue, season, base)
    adjustable = outlook.weighting if base.method == "default" else base
    # An unverified centre's traces have a published setting, and the default has its sliders.
    # Moving one shows that method alone.
    answer = outlook.answer
    if answer is not None and (answer.centre_share or view.query.keys() & _TRACE_SETTINGS):
        adjustable = published_default(point.at_issue(number))
    traces = int((outlook.traces["weather_year"] != number // 12).sum())
    adjusted = choices.choose_settings(view, point, adjustable, traces)
    if adjusted != adjustable:
        outlook = make_outlook(point, issue, season, adjusted)
    return Selection(view, point, outlook, base)


def _choose_issue(view: View, point: ForecastPoint) -> str:
    """A method other than the default opens on the latest traces that the point has."""
    issues = point.outlook_issues
    listed = [*reversed(issues), *_older_issue(point, view.query.get("issue", ""))]
    weighs = view.query.get("method", "default") != "default" or view.query.keys() & _TRACE_SETTINGS
    latest = point.issues[-1] if weighs and point.issues else None
    options = {issue: month_label(issue) for issue in listed}
    return view.select("issue", "Issued on the 1st of", options, default=latest)


def _choose_period(view: View, point: ForecastPoint, issue: str) -> Season:
    """By lead or, as addresses may also say, by months."""
    own = {name: label for name, label in LEADS.items() if _has_lead(point, name)}
    own["season"] = f"{point.season.name} season"
    by_months = bool(view.query.keys() & {"months", "first", "last", "ahead"})
    usual = _OTHER_MONTHS if by_months else point.default_lead
    resets = ("months", "first", "last", "ahead", "above")
    options = own | {_OTHER_MONTHS: "Other months…"}
    lead = view.select("lead", "Period", options, default=usual, resets=resets)
    if lead != _OTHER_MONTHS:
        return point.usual_season(issue, lead)
    season = choices.choose_season(view, point, point.usual_season(issue, "season"))
    number = month_number(issue)
    years = {str(later): str(replace(season, later=later).year(number)) for later in (0, 1)}
    return replace(season, later=int(view.select("ahead", "Year", years, kind="toggle")))


def _has_lead(point: ForecastPoint, lead: str) -> bool:
    return lead == "season" or point.traces is not None or bool(len(point.record.monthly.values))


def _older_issue(point: ForecastPoint, typed: str) -> list[str]:
    """A record of flow serves any of its months, also one too old to be listed."""
    if point.traces is None and point.issues:
        with suppress(InputError):
            number = month_number(typed)
            if point.record.known_months[0] <= number < month_number(point.issues[0]):
                return [typed]
    return []


def _outlook(store: Snapshot, site: str, issue: str, season: Season, base: Weighting) -> Outlook:
    return make_outlook(
        store.remember(choices.stored_point, site, base.predictors), issue, season, base
    )


def _movement(
    store: Snapshot, site: str, issue: str, season: Season, base: Weighting, issues: int
) -> pd.DataFrame:
    point = store.remember(choices.stored_point, site, base.predictors)
    return movement_table(point, issue, season, base, issues)


def _skill(store: Snapshot, site: str, season: Season, base: Weighting) -> pd.DataFrame | None:
    point = store.remember(choices.stored_point, site, base.predictors)
    try:
        return skill_by_lead(
            point, season, base, leads=range(12, 0, -1), least_years=LEAST_YEARS, crpss_only=True
        )
    except NotAvailableError:
        return None
