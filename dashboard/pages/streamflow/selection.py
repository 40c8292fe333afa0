"""The outlook that an address asks for, and what goes with it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from dashboard.pages.streamflow import choices
from dashboard.pages.water_supply import OWN_ISSUE
from dashboard.provider import Snapshot
from dashboard.view import View
from outlooks.errors import InputError, NotAvailableError
from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.distribution import Distribution
from outlooks.streamflow.methods import Weighting
from outlooks.streamflow.outlook import Outlook, make_outlook
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import Season, month_number, month_words
from outlooks.streamflow.tables import movement_table
from outlooks.streamflow.testbed import skill_by_lead

PARAMETERS = choices.SITE_PARAMETERS | {
    "issue": "The first forecast month, YYYY-MM. Default: the latest.",
    "ahead": "0 for the next season to end, or 1 for the one after it.",
    **choices.METHOD_PARAMETERS,
}
_NEARLY_EQUAL = 0.99


@dataclass(frozen=True)
class Selection:
    """`base` is the method before any slider moved: what is slow to draw follows only that."""

    view: View
    point: ForecastPoint
    outlook: Outlook
    base: Weighting

    def movement(self) -> pd.DataFrame:
        shown = (self.point.site, self.outlook.issue, self.outlook.season, self.base)
        return self.view.store.remember(_movement, *shown)

    def skill(self) -> pd.DataFrame | None:
        season = replace(self.outlook.season, later=0)
        return self.view.store.remember(_skill, self.point.site, season, self.base)

    def other_curves(self) -> dict[str, Distribution]:
        """Where the default keeps the weights equal, kNN's forecast is drawn beside it."""
        outlook = self.outlook
        weighed = outlook.effective_traces < _NEARLY_EQUAL * (outlook.weights > 0).sum()
        if outlook.weighting.method != "default" or weighed:
            return {}
        shown = (self.point.site, outlook.issue, outlook.season, Weighting("knn"))
        knn = self.view.store.remember(_outlook, *shown)
        differs = knn.weights[knn.weights > 0].round(12).nunique() > 1
        return {"kNN, as published": knn.forecast} if differs else {}


def select(view: View) -> Selection:
    point = choices.choose_point(view)
    listed = [*reversed(point.issues), *_older_issue(point, view.query.get("issue", ""))]
    issues = {issue: month_words(month_number(issue)) for issue in listed}
    issue = view.select("issue", "Issued on the 1st of", issues, resets=(OWN_ISSUE,))
    number = month_number(issue)
    season = choices.choose_season(view, point, point.usual_season(issue))
    years = {str(later): str(replace(season, later=later).year(number)) for later in (0, 1)}
    season = replace(season, later=int(view.select("ahead", "Year", years, kind="toggle")))
    point, base = choices.choose_evidence(view, point, choices.choose_method(view, point), number)
    outlook = view.store.remember(_outlook, point.site, issue, season, base)
    # An unverified default is a published setting, and has that setting's sliders.
    adjustable = outlook.weighting if base.method == "default" else base
    traces = int((outlook.traces["weather_year"] != number // 12).sum())
    adjusted = choices.choose_settings(view, point, adjustable, traces)
    if adjusted != adjustable:
        outlook = make_outlook(point, issue, season, adjusted)
    return Selection(view, point, outlook, base)


def _older_issue(point: ForecastPoint, typed: str) -> list[str]:
    """Past years' flows serve any month of their record, also one too old to be listed."""
    if point.kind == "record" and point.issues:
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
    store: Snapshot, site: str, issue: str, season: Season, base: Weighting
) -> pd.DataFrame:
    point = store.remember(choices.stored_point, site, base.predictors)
    return movement_table(point, issue, season, base)


def _skill(store: Snapshot, site: str, season: Season, base: Weighting) -> pd.DataFrame | None:
    point = store.remember(choices.stored_point, site, base.predictors)
    try:
        return skill_by_lead(
            point, season, base, leads=range(12, 0, -1), least_years=LEAST_YEARS, crpss_only=True
        )
    except NotAvailableError:
        return None
