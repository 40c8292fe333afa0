"""The Testbed page: how a method's past streamflow forecasts compare with what happened."""

import calendar
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from dash import html

from dashboard import ui
from dashboard.figures import testbed as figures
from dashboard.figures.style import Figure
from dashboard.page import Download, Page
from dashboard.pages.streamflow import choices, offer_nearest, outside_notice
from dashboard.provider import Snapshot
from dashboard.units import format_number, in_units
from dashboard.view import View
from outlooks.errors import NotAvailableError
from outlooks.store.inputs import INDICES
from outlooks.store.streamflow import read_point
from outlooks.streamflow import testbed
from outlooks.streamflow.hindcast import Hindcast
from outlooks.streamflow.methods import Weighting
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import Season

_PARAMETERS = choices.SITE_PARAMETERS | {
    **{name: choices.METHOD_PARAMETERS[name] for name in ("method", "calibration", "predictor")},
    **{edge: choices.METHOD_PARAMETERS[edge] for edge in choices.BOX_EDGES},
    "lead": "Months from the issue to the season's end, 1 to 24.",
}


@dataclass(frozen=True)
class Trial:
    store: Snapshot
    point: ForecastPoint
    season: Season
    weighting: Weighting
    lead: int

    @property
    def synthetic(self) -> bool:
        return self.point.is_synthetic_by(self.weighting.method)

    def skill(self) -> pd.DataFrame:
        return self.store.remember(_skill, self.point.site, self.season, self.weighting)

    def spread(self) -> pd.DataFrame:
        return testbed.spread_table(self._hindcast()).assign(lead=self.lead)

    def reliability(self) -> pd.DataFrame:
        return testbed.reliability_table(self._hindcast()).assign(lead=self.lead)

    def surface(self) -> pd.DataFrame:
        asked = Weighting("werner", predictors=self.weighting.predictors)
        return self.store.remember(_surface, self.point.site, self.season, asked, self.lead)

    def correlations(self) -> pd.DataFrame:
        return self.store.remember(_correlations, self.point.site, self.season)

    def _hindcast(self) -> Hindcast:
        return testbed.hindcast_at_lead(self.point, self.season, self.weighting, self.lead)


def _skill(store: Snapshot, site: str, season: Season, weighting: Weighting) -> pd.DataFrame:
    return testbed.skill_by_lead(
        store.remember(choices.stored_point, site, weighting.predictors), season, weighting
    )


def _surface(
    store: Snapshot, site: str, season: Season, asked: Weighting, lead: int
) -> pd.DataFrame:
    point = store.remember(choices.stored_point, site, asked.predictors)
    return testbed.werner_surface(point, season, lead, asked.predictors).assign(lead=lead)


def _correlations(store: Snapshot, site: str, season: Season) -> pd.DataFrame:
    point = store.remember(read_point, site)
    indices = {
        name: Monthly.from_array(store.read(INDICES, name)["value"]) for name in point.indices
    }
    return testbed.lagged_correlations(point.record, season, indices).assign(method="correlation")


def _choose(view: View) -> Trial:
    point = choices.choose_point(view)
    season = choices.choose_season(view, point)
    point, weighting = choices.choose_evidence(view, point, choices.choose_method(view, point))
    leads = {
        str(lead): f"{lead} (1 {calendar.month_name[testbed.at_lead(season, lead)[0]]})"
        for lead in view.store.remember(_skill, point.site, season, weighting)["lead"]
    }
    lead = view.select("lead", "Lead in months", leads, default=str(season.length))
    return Trial(view.store, point, season, weighting, int(lead))


def _download(name: str, summary: str, build: Callable[[Trial], pd.DataFrame]) -> Download:
    def labelled(view: View) -> pd.DataFrame:
        trial = _choose(view)
        table = in_units(build(trial), view.units.volume)
        if "method" not in table:
            table["method"] = trial.weighting.label
        labels = {"site": trial.point.site, "months": trial.season.name}
        return table.assign(**labels, synthetic=trial.synthetic)

    return Download(f"testbed-{name}", summary, _PARAMETERS, labelled)


SKILL = _download("skill", "CRPSS, RPSS, RMSE and coverage at leads of 24 to 1", Trial.skill)
SPREAD = _download("spread", "Each past streamflow forecast and its observation", Trial.spread)
RELIABILITY = _download("reliability", "Tercile reliability of streamflow", Trial.reliability)
SURFACE = _download("surface", "Skill of Werner's weights by lambda and alpha", Trial.surface)
CORRELATIONS = _download("correlations", "Lagged correlations of indices", Trial.correlations)


def render(view: View) -> list[Any]:
    try:
        trial = _choose(view)
    except choices.NoPointError as error:
        return [ui.heading("Testbed"), offer_nearest(view, "/testbed", str(error))]
    except NotAvailableError as error:
        if "site" not in view.chosen:
            raise
        nothing = ui.empty(str(error), *_offer_verified(view))
        return [ui.heading("Streamflow testbed"), ui.controls(view, *view.controls), nothing]
    skill, unit = trial.skill(), view.units.volume
    row = skill.set_index("lead").loc[trial.lead]
    pickers = list(view.controls)
    score = view.select("score", "Score", figures.SCORES)

    def chart(
        download: Download, title: str, draw: Callable[[], Figure], guide: str, *below: Any
    ) -> Any:
        try:
            figure = draw()
        except NotAvailableError as error:
            return ui.card(title, ui.empty(str(error)))
        name, csv = download.name.removeprefix("testbed-"), download.address(view)
        return ui.chart(
            name, title, figure, *below, csv=csv, how_to_read=guide, synthetic=trial.synthetic
        )

    return [
        ui.heading(
            "Streamflow testbed",
            f"Past {trial.season.name} forecasts for {trial.point.name or trial.point.site}, each "
            "made without its own year, against what was observed.",
        ),
        ui.controls(view, *pickers),
        outside_notice(view, trial.point.site),
        ui.synthetic_notice("Some inputs of these forecasts") if trial.synthetic else None,
        None if row["verified"] else ui.notice(testbed.FEW_YEARS, tone="caution"),
        _facts(row, view),
        chart(
            SKILL,
            "Scores by lead",
            lambda: figures.lead_figure(skill, score, trial.weighting.label, unit),
            "A skill score of 0 equals its reference, and 1 is perfect. A trustworthy 10–90% range "
            "holds 80% of years. In a season under way, climatology too knows the flow so far.",
            ui.controls(view, "score"),
        ),
        ui.columns(
            chart(
                SPREAD,
                "Spread against observations",
                lambda: figures.spread_figure(trial.spread(), unit),
                "Each bar is one year's forecast, placed at what was observed. A good forecast's "
                "bars are short and cross the diagonal.",
            ),
            chart(
                RELIABILITY,
                "Reliability",
                lambda: figures.reliability_figure(trial.reliability()),
                "When the forecast gave a chance of the driest or wettest third, how often did it "
                "come? A line flatter than the diagonal is over-confident. Larger dots hold more "
                "years, and the bars are 90% intervals.",
            ),
        ),
        ui.columns(
            chart(
                SURFACE,
                "Werner's weights against equal weights",
                lambda: figures.surface_figure(trial.surface()),
                "Purple settings beat equal weights, and orange ones lose. The best cell is found "
                "by looking at every year, so it will do less well in years to come.",
            ),
            chart(
                CORRELATIONS,
                "Climate indices and this season",
                lambda: figures.correlation_figure(trial.correlations()),
                "Nine of ten reshuffled indices fall in the grey band. So one point in ten leaves "
                "it by chance: look for a run of months outside it, before the issue date.",
            ),
        ),
        ui.remark(
            "To score your own forecasts here, load a file for each past issue, and the observed "
            "flow. Or run ",
            html.Code("outlooks testbed --traces FOLDER --flow FILE"),
            ". ",
            html.A("Back to the outlook", href=view.link("/streamflow", site=trial.point.site)),
        ),
    ]


def _offer_verified(view: View) -> list[Any]:
    """A link to another point whose skill is known: the nearest, in its watershed if it can."""
    sites = view.store.remember(choices.ranked_sites)
    here = sites.loc[view.chosen["site"]]
    others = sites[sites["status"] != "unverified"].drop(index=here.name, errors="ignore")
    if others.empty:
        return []
    north, east = (others[axis] - here[axis] for axis in ("latitude", "longitude"))
    distances = np.hypot(north, east * np.cos(np.deg2rad(here["latitude"])))
    site = others.index[np.lexsort((distances, others["watershed"] != here["watershed"]))[0]]
    link = html.A(others.at[site, "name"], href=view.link("/testbed", site=site))
    return ["For a point with enough past years to verify, see ", link, "."]


def _facts(row: pd.Series, view: View) -> Any:
    def skill(name: str) -> tuple[str, str, str]:
        against_equal = format_number(row[f"{name}_vs_equal"], 2, signed=True)
        return name.upper(), format_number(row[name], 2), f"{against_equal} against equal weights"

    unit = view.units.volume
    return ui.facts(
        ("Years", f"{row['years']}", "cross-validated" if row["verified"] else "unverified"),
        skill("crpss"),
        skill("rpss"),
        ("RMSE", unit.text(row["rmse"]), f"climatology {unit.number(row['climatology_rmse'])}"),
        ("Inside 10–90%", f"{row['coverage']:.0%}", "80% is ideal"),
    )


PAGE = Page("/testbed", "Testbed", render, (SKILL, SPREAD, RELIABILITY, SURFACE, CORRELATIONS))
