"""Cross-validated skill: the map, and the diagrams of one watershed."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from dashboard import ui
from dashboard.climate import words
from dashboard.figures import climate_skill as figures
from dashboard.figures.style import Figure
from dashboard.page import Download
from dashboard.pages.skill import tables
from dashboard.pages.skill.scoring import SCORES, score_map, titled, value_and_interval
from dashboard.units import format_number
from dashboard.view import View
from outlooks.climate.periods import lead_label, parse_lead, sorted_leads
from outlooks.climate.variables import variable_named
from outlooks.errors import NotAvailableError


def sections(view: View) -> tuple[str, list[Any]]:
    """A sentence on what is shown, and the cards."""
    every_method = tables.scores(view, every=["watershed", "method"])
    rows = every_method[every_method["method"] == view.chosen["method"]]
    first = rows.iloc[0]
    # Methods share one scale, so that a correction is seen to work.
    the_map = score_map(
        view,
        "skill",
        SCORES[first["score"]],
        rows,
        csv=tables.MAP.address(view),
        extent=every_method["value"],
    )
    summary = (
        f"{words.METHODS[first['method']]} forecasts for {lead_label(first['lead']).lower()}, "
        f"scored against {words.source_label(first['observed_source'])} over "
        f"{int(rows['years'].max())} years. Each year is left out of its own training."
    )
    side = [_methods_card(every_method)]
    if view.watershed is None:
        side.append(ui.remark("Click a watershed for all of its scores and diagrams."))
        return summary, [ui.columns(the_map, ui.stack(*side), layout="wide-left")]
    here = tables.scores(view, every=["score", "lead", "method"])
    return summary, [
        ui.columns(the_map, ui.stack(_scores_card(view, here), *side), layout="wide-left"),
        ui.columns(_by_lead(view, here), _scatter(view)),
        ui.columns(_reliability(view), _ranks(view)),
    ]


def _methods_card(every_method: pd.DataFrame) -> Any:
    score = SCORES[every_method["score"].iloc[0]]
    signed = every_method["score"].iloc[0] in ("bias", "percent_bias")
    values = every_method["value"].abs() if signed else every_method["value"]
    means = values.groupby(every_method["method"]).mean()
    rows = [
        [label, format_number(means[name], 3)]
        for name, label in words.METHODS.items()
        if name in means
    ]
    column = titled(score, every_method["units"].iloc[0]) + ", mean size" * signed
    listed = ui.table(["Method", column], rows, label="Average over all watersheds")
    return ui.card("Average over all watersheds", listed, ui.remark(score.meaning))


def _scores_card(view: View, here: pd.DataFrame) -> Any:
    chosen = here[(here["lead"] == view.chosen["lead"]) & (here["method"] == view.chosen["method"])]
    if chosen.empty:
        why = "Unverified: the observations cover too little of this watershed, or too few years."
        return ui.card(view.watershed_label, ui.empty(why))
    rows = [
        [titled(SCORES[row.score], row.units), *value_and_interval(row)]
        for row in chosen.itertuples()
    ]
    listed = ui.table(["Score", "Value", "90% interval"], rows, label="This watershed’s scores")
    downloads = {"Download CSV": tables.ALL_SCORES.address(view)}
    return ui.card(view.watershed_label, listed, downloads=downloads)


def _by_lead(view: View, here: pd.DataFrame) -> Any:
    length = parse_lead(view.chosen["lead"]).length
    leads = [lead for lead in sorted_leads(here["lead"]) if parse_lead(lead).length == length]
    rows = here[(here["score"] == view.chosen["score"]) & here["lead"].isin(leads)]
    if rows.empty:
        return None
    labelled = rows[["value", "lower", "upper"]].assign(label=rows["lead"].map(lead_label))
    methods = rows["method"].to_numpy()
    series = {
        label: labelled[methods == name] for name, label in words.METHODS.items() if name in methods
    }
    return ui.chart(
        "by-lead",
        "Skill by lead",
        figures.lines_figure(
            series, y_title=titled(SCORES[view.chosen["score"]], rows["units"].iloc[0])
        ),
        csv=tables.ALL_SCORES.address(view),
        how_to_read="The chosen score at each lead, for each method. Whiskers are 90% intervals. "
        "Where two overlap widely, neither method is clearly the better.",
        synthetic=bool(rows["synthetic"].iloc[0]),
    )


def _diagram(
    view: View,
    name: str,
    title: str,
    download: Download,
    draw: Callable[[pd.DataFrame], Figure],
    how_to_read: str,
) -> Any:
    try:
        rows = download.build(view)
    except NotAvailableError as reason:
        return ui.card(title, ui.empty(str(reason)))
    return ui.chart(
        name,
        title,
        draw(rows),
        csv=download.address(view),
        how_to_read=how_to_read,
        synthetic=bool(rows["synthetic"].iloc[0]),
    )


def _scatter(view: View) -> Any:
    unit = view.units.climate(view.chosen["variable"], 1).label
    return _diagram(
        view,
        "scatter",
        "Forecast against observed",
        tables.CASES,
        lambda rows: figures.scatter_figure(rows, unit=unit),
        "Each dot is a past forecast, as a departure from the observed normal. Good forecasts lie "
        "along the dashed line. A cloud beside the line is a bias, and a round cloud is no skill.",
    )


def _reliability(view: View) -> Any:
    low, _, high = variable_named(view.chosen["variable"]).terciles
    names = {"below": f"{low} third", "above": f"{high} third"}
    return _diagram(
        view,
        "reliability",
        "Reliability",
        tables.RELIABILITY,
        lambda rows: figures.reliability_figure(
            {label: rows[rows["tercile"] == third] for third, label in names.items()}
        ),
        "Of the times that a third was given a certain chance, how often did it happen? Points on "
        "the dashed line mean that the chances can be taken as stated. A flatter curve is "
        "over-confident. Whiskers are 90% intervals.",
    )


def _ranks(view: View) -> Any:
    return _diagram(
        view,
        "ranks",
        "Rank histogram",
        tables.RANKS,
        figures.rank_figure,
        "Where each observation fell within its forecast, from lowest to highest. Even bars mean "
        "an honest spread. Tall ends mean too narrow a forecast, and a slope means a bias.",
    )
