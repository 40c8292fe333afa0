"""The Streamflow page: how much water a season is likely to bring to one forecast point."""

from typing import Any

import numpy as np
from dash import html

from dashboard import ui
from dashboard.figures.streamflow import density_figure, hydrograph_figure, movement_figure
from dashboard.figures.testbed import lead_figure
from dashboard.page import Page
from dashboard.pages import water_supply
from dashboard.pages.streamflow import choices, downloads, parts
from dashboard.pages.streamflow.selection import Selection, select
from dashboard.view import View
from outlooks.products.staleness import stale_notice
from outlooks.products.streamflow.points import upper_colorado
from outlooks.store.streamflow import POINTS
from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.methods import FEATURE_GROUPS
from outlooks.streamflow.seasons import month_number, month_words
from outlooks.streamflow.tables import analog_table

_SLIDERS = ("lambda", "k", *FEATURE_GROUPS)
_ORIGINS = {
    "provider": "a river forecast centre's ensemble (ESP)",
    "esp": "our own ensemble (ESP), run with the National Weather Service's snow and soil models",
    "record": "past years' flows, as this point has no hydrologic model",
}
_MOST_ANALOGS = 8
_MILES_PER_KM = 0.621371


def render(view: View) -> list[Any]:
    try:
        chosen = select(view)
    except choices.NoPointError as error:
        return [ui.heading("Streamflow"), offer_nearest(view, "/streamflow", str(error))]
    point, outlook, unit = chosen.point, chosen.outlook, view.units.volume
    summary = (
        f"{outlook.period} volume, as forecast on 1 {month_words(month_number(outlook.issue))}, "
        f"from {_ORIGINS[point.kind]}."
    )
    pickers = [name for name in view.controls if name not in _SLIDERS]
    typed = view.number("above", f"Chance of more than ({unit.label})", placeholder="Type a volume")
    threshold = None if typed is None else unit.back(typed)
    return [
        ui.heading(point.name or point.site, summary),
        ui.controls(view, *pickers),
        outside_notice(view, point.site),
        ui.synthetic_notice("Some inputs of this outlook") if outlook.synthetic else None,
        *_age_notices(chosen),
        _remainder_notice(chosen),
        parts.headline(outlook, unit),
        parts.notes(outlook),
        ui.columns(_density(chosen, threshold), _exceedance(chosen, threshold), layout="wide-left"),
        ui.columns(_hydrographs(chosen), _analogs(chosen), layout="wide-left"),
        ui.columns(_movement(chosen), _skill(chosen)),
        water_supply.panel(view, point.site, outlook.issue),
    ]


def offer_nearest(view: View, path: str, why: str) -> Any:
    add = " `outlooks add-site` adds a USGS gauge or your own record."
    if (nearest := choices.nearest_site(view)) is None:
        return ui.empty(why + add)
    site, km = nearest
    name = view.store.remember(choices.ranked_sites).at[site, "name"]
    distance = (
        f"{km:,.0f} km" if view.units.name == "metric" else f"{km * _MILES_PER_KM:,.0f} miles"
    )
    link = html.A(name, href=view.link(path, site=site))
    return ui.empty(why + add, "The nearest is ", link, f", about {distance} from its edge.")


def outside_notice(view: View, site: str) -> Any:
    own = view.store.remember(choices.ranked_sites).at[site, "watershed"]
    if view.watershed is None or own.startswith(view.watershed):
        return None
    return ui.notice(f"This point is outside your watershed, {view.watershed_label}.")


def _age_notices(chosen: Selection) -> list[Any]:
    view, issue = chosen.view, chosen.outlook.issue
    if issue != chosen.point.issues[-1]:
        return []
    stale = stale_notice("streamflow", issue, today=view.today)
    newer = water_supply.newer_notice(view, chosen.point.site, issue)
    return [ui.notice(stale, tone="caution") if stale else None, newer]


def _remainder_notice(chosen: Selection) -> Any:
    point, outlook = chosen.point, chosen.outlook
    if outlook.season == point.season or outlook.season != point.usual_season(outlook.issue):
        return None
    return ui.notice(
        f"{point.season.name} was under way, but its flow so far is not in the record. So these "
        f"volumes are for {outlook.season.name} alone.",
        tone="caution",
    )


def _density(chosen: Selection, threshold: float | None) -> Any:
    view, outlook = chosen.view, chosen.outlook
    figure = density_figure(
        outlook, view.units.volume, others=chosen.other_curves(), threshold=threshold
    )
    sliders = [name for name in _SLIDERS if name in view.controls]
    count = f"Effective number of traces: {outlook.effective_traces:.1f} of {len(outlook.traces)}."
    advice = None if sliders else " Choose another method to set the weights yourself."
    return ui.chart(
        "density",
        "How likely each volume is",
        figure,
        ui.remark(html.Strong(count), advice),
        ui.controls(view, *sliders) if sliders else None,
        csv=downloads.DENSITY.address(view),
        how_to_read="The higher a curve, the likelier that volume; the area under each is 1. Each "
        "trace is this season under one past year's weather. The solid curve gives more weight to "
        "years like this one, the dashed curve counts all alike, and the grey one shows past "
        "seasons. The fewer the effective traces, the more the forecast leans on a few years.",
        synthetic=outlook.synthetic,
    )


def _exceedance(chosen: Selection, threshold: float | None) -> Any:
    view, outlook, unit = chosen.view, chosen.outlook, chosen.view.units.volume
    return ui.card(
        "Exceedance volumes",
        parts.exceedance(outlook, unit),
        ui.remark("Each volume has that chance of being passed: 90% exceedance is the dry case."),
        ui.controls(view, "above"),
        None if threshold is None else ui.notice(parts.chance_sentence(outlook, unit, threshold)),
        downloads={"Download CSV": downloads.EXCEEDANCE.address(view)},
    )


def _hydrographs(chosen: Selection) -> Any:
    view, outlook, title = chosen.view, chosen.outlook, "Traces, month by month"
    if not np.isfinite(outlook.monthly).any():
        return ui.card(title, ui.empty("This point has seasonal volumes only, and no months."))
    whole = np.isfinite(outlook.monthly[outlook.weights > 0, 0]).all()
    return ui.chart(
        "hydrographs",
        title,
        hydrograph_figure(outlook, view.units.volume),
        _export(chosen) if whole else None,
        csv=downloads.HYDROGRAPHS.address(view),
        how_to_read="Each line is one trace. The bolder it is, the more weight it has; grey traces "
        "have none. These are the traces as they came: calibration changes only the total.",
        synthetic=outlook.synthetic,
    )


def _export(chosen: Selection) -> Any:
    table = ui.download_link("as a table", downloads.MEMBERS.address(chosen.view))
    layout = ui.download_link("in CBRFC's layout", downloads.MEMBERS.address(chosen.view, "cbrfc"))
    drawn = "Download 100 members, drawn by weight, "
    if chosen.point.sub_basin and chosen.view.store.has(POINTS, upper_colorado().outlet):
        drawn = "Download 100 members, matched across the basin by Lake Powell's weights, "
    return ui.remark(drawn, table, " or ", layout, ".")


def _analogs(chosen: Selection) -> Any:
    unit, table = chosen.view.units.volume, analog_table(chosen.point, chosen.outlook)
    weighed = table[table["weight"] > 0]
    rows = [
        (row.trace, f"{row.weight:.1%}", unit.number(row.volume), unit.number(row.observed))
        for row in weighed.head(_MOST_ANALOGS).itertuples()
    ]
    header = ("Trace", "Weight", f"Volume ({unit.label})", "That year's flow")
    columns = 3 if chosen.point.kind == "record" else 4  # A past year's trace is its own flow.
    all_equal = np.allclose(weighed["weight"], 1 / len(table), rtol=0.1) and len(weighed) > 1
    return ui.card(
        "Analog years",
        ui.table(
            header[:columns], [row[:columns] for row in rows], label="The traces with most weight"
        ),
        ui.remark(
            "No year stands out: the weights are about equal."
            if all_equal
            else "The years whose traces have most weight."
        ),
        downloads={"Download CSV": downloads.ANALOGS.address(chosen.view)},
    )


def _movement(chosen: Selection) -> Any:
    return ui.chart(
        "movement",
        "How the forecast has moved",
        movement_figure(chosen.movement(), chosen.outlook, chosen.view.units.volume),
        csv=downloads.MOVEMENT.address(chosen.view),
        how_to_read="The same season, as forecast at each earlier issue by this method at its "
        "usual setting. The bands run between exceedance volumes, and narrow as the season nears.",
        synthetic=chosen.outlook.synthetic,
    )


def _skill(chosen: Selection) -> Any:
    view, table = chosen.view, chosen.skill()
    carried = {
        name: view.chosen.get(name) for name in ("site", "months", "first", "last", "method")
    }
    link = html.A("Compare past forecasts in the testbed", href=view.link("/testbed", **carried))
    if table is None:
        why = (
            f"Unverified. Skill needs {LEAST_YEARS} years of past forecasts by this method, with "
            "observed flow. `outlooks load` takes a forecast centre's reforecasts."
        )
        return ui.card("Skill by lead", ui.empty(why, link))
    return ui.chart(
        "skill",
        "Skill by lead",
        lead_figure(table, "crpss", chosen.base.label, view.units.volume),
        ui.remark(link),
        csv=downloads.SKILL.address(view),
        how_to_read="0 is no better than past years' range, and 1 is perfect. Each past year was "
        "forecast without its own data, by this method at its usual setting. In a season under "
        "way, the reference too knows the flow so far.",
        synthetic=chosen.outlook.synthetic,
    )


PAGE = Page("/streamflow", "Streamflow", render, downloads.ALL)
