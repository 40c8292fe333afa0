"""The Reservoirs page: Lake Powell and Lake Mead under the inflow ensembles."""

from typing import Any

import pandas as pd
from dash import html

from dashboard import ui
from dashboard.figures import reservoirs as figures
from dashboard.page import Page
from dashboard.pages.reservoirs import tables
from dashboard.pages.reservoirs.choices import (
    LAKE_NAMES,
    choose_outlook,
    method_names,
    month_words,
)
from dashboard.pages.reservoirs.fans import fan_chart
from dashboard.pages.reservoirs.track_record import track_record
from dashboard.units import format_chance, format_number
from dashboard.view import View
from outlooks.errors import InputError
from outlooks.products.reservoirs.outlook import (
    DISCLAIMER,
    ReservoirOutlook,
    applies_to,
    latest_issue,
)
from outlooks.products.staleness import stale_notice
from outlooks.reservoirs.rules import Rules2027
from outlooks.store.reservoirs import LAKES

_HORIZONS = {"24": "2 years", "60": "5 years"}
_DECISIONS = {
    "powell_tier": (
        "Powell's operating tier",
        "Water year",
        "The tier that each August determination sets for October to September. A tier that was "
        "announced before the issue date is the same in every trace.",
    ),
    "powell_release": (
        "Powell's release",
        "Water year",
        "The volume released from October to September, with any adjustment in April or spill.",
    ),
    "mead_condition": (
        "Mead's shortage level",
        "Calendar year",
        "The condition that each August determination sets for the next calendar year. Under the "
        "2007 rules, drought contributions begin at 1,090 ft, within the normal condition.",
    ),
}


def render(view: View) -> list[Any]:
    outlook = choose_outlook(view)
    months = int(view.select("months", "Show", _HORIZONS, kind="toggle"))
    names = method_names(view, outlook.issue)
    tier, release, condition = (_decision_chart(view, outlook, event) for event in _DECISIONS)
    return [
        ui.heading("Lake Powell and Lake Mead", _summary(view, outlook)),
        ui.controls(view, "issue", "rules", "method", "months"),
        ui.synthetic_notice() if outlook.synthetic else None,
        ui.notice(html.Strong(DISCLAIMER), " ", " ".join(outlook.cautions), tone="caution"),
        _stale_warning(view, outlook),
        _headlines(view, outlook),
        ui.columns(*(fan_chart(view, outlook, lake, months) for lake in LAKES)),
        _level_card(view, outlook),
        ui.columns(tier, release),
        ui.columns(condition, _about_card(view, outlook)),
        ui.columns(*(_methods_chart(view, outlook, lake, names, months) for lake in LAKES)),
        *track_record(view, names),
    ]


def _summary(view: View, outlook: ReservoirOutlook) -> str:
    issue = pd.Period(outlook.issue)
    age = (pd.Period(view.today, freq="M") - issue).n
    sentence = (
        f"Projected from 1 {month_words(outlook.issue)}{f', {age} months ago,' * (age > 1)} under "
        f"the {outlook.rules.title}, with {outlook.run.sizes['member']} inflow traces."
    )
    if outlook.effective_traces < outlook.run.sizes["member"]:
        sentence += f" Their weights make them worth about {outlook.effective_traces}."
    if view.watershed and not applies_to(view.watershed):
        sentence += f" These lakes do not serve {view.watershed_label}."
    return sentence


def _stale_warning(view: View, outlook: ReservoirOutlook) -> Any:
    if outlook.synthetic or outlook.issue != latest_issue(view.store):
        return None
    warning = stale_notice("streamflow", outlook.issue, today=view.today)
    return ui.notice(warning, tone="caution") if warning else None


def _headlines(view: View, outlook: ReservoirOutlook) -> Any:
    """The first 30 September that is at least three months off."""
    unit, items = view.units.elevation, []
    for lake in LAKES:
        rows = outlook.elevations[outlook.elevations["lake"] == lake]
        septembers = rows[2:][rows["month"][2:].str.endswith("-09")]
        row = septembers.iloc[0] if len(septembers) else rows.iloc[-1]
        items += [
            (f"{lake.title()} at the start", unit.text(outlook.start_ft[lake]), "observed"),
            (
                f"{lake.title()}, end of {month_words(row['month'])}",
                unit.text(row["q50"]),
                f"{unit.number(row['q10'])} to {unit.number(row['q90'])} (90% to 10% exceedance)",
            ),
        ]
    return ui.facts(*items)


def _level_card(view: View, outlook: ReservoirOutlook) -> Any:
    problem, address = None, tables.LEVELS.address(view)
    try:
        chances = tables.levels(view)
        address = tables.LEVELS.address(view)
    except InputError as error:
        chances, problem = tables.critical_levels(view), ui.notice(str(error), tone="caution")
    rows = []
    for (lake, level, meaning), years in chances.groupby(["lake", "level", "meaning"], sort=False):
        height = f"{format_number(level, 1).removesuffix('.0')} {view.units.elevation.label}"
        for side in ("below", "above") if meaning == "your level" else ("below",):
            words = f"{side} {height}".replace(" ", "\N{NO-BREAK SPACE}")
            name = [f"{lake.title()} {words} ", html.Small(f"({meaning})")]
            rows.append((name, *years[f"chance_{side}"].map(format_chance)))
    header = [_year_name(row) for row in chances.drop_duplicates("year").itertuples()]
    return ui.card(
        "Chance of passing a level",
        ui.controls(view, "level"),
        problem,
        ui.table(("Water year", *header), rows, label="Chance of passing each level"),
        ui.remark(
            "The weighted share of traces that end any month of that water year past the level. "
            f"A risk below about 1 in {outlook.effective_traces} may show in no trace at all."
        ),
        downloads={"Download CSV": address},
    )


def _year_name(row: Any) -> str:
    first, last = (pd.Period(month).strftime("%b") for month in (row.first_month, row.last_month))
    months = first if first == last else f"{first}–{last}"
    return str(row.year) if months == "Oct–Sep" else f"{row.year} ({months})"


def _decision_chart(view: View, outlook: ReservoirOutlook, event: str) -> Any:
    title, axis, guide = _DECISIONS[event]
    chances = tables.decisions(view)
    return ui.chart(
        event.replace("_", "-"),
        title,
        figures.yearly_chances(chances[chances["event"] == event], axis),
        csv=tables.DECISIONS.address(view),
        how_to_read=f"{guide} Each bar shows the weighted share of the traces.",
        synthetic=outlook.synthetic,
    )


def _about_card(view: View, outlook: ReservoirOutlook) -> Any:
    points = [
        "Each trace of Powell's unregulated inflow passes through a fitted model of the upstream "
        "reservoirs, then through both lakes, month by month.",
        "Each trace's tiers are set from what could have been projected at the time.",
        "Deliveries are the apportionments less the rules' cuts. Conservation beyond those starts "
        "from the last year's, and fades.",
        "Drought releases from the upstream reservoirs are left out, even once announced. New "
        "agreements, and cuts to Powell's release beyond the rules, are not foreseen.",
        "Powell releases in full down to dead pool, though below minimum power pool its outlets "
        "would limit that.",
    ]
    if isinstance(outlook.rules, Rules2027):
        points.append(
            "Where the low range leaves the release to April, it takes the most that is projected "
            "to keep Powell at the protected level from May on. Reclamation's test may differ."
        )
    points += outlook.method_notes
    return ui.card(
        "What the model assumes",
        html.Ul([html.Li(point) for point in points]),
        downloads={"Every trace as CSV": tables.TRACES.address(view)},
    )


def _methods_chart(
    view: View, outlook: ReservoirOutlook, lake: str, names: dict[str, str], months: int
) -> Any:
    table = tables.methods(view)
    covered = table["month"].unique()[:months]
    shown = [month for month in covered if month.endswith("-09")] or covered[-1:]
    table = table[(table["lake"] == lake) & table["month"].isin(shown)]
    return ui.chart(
        f"{lake}-methods",
        f"{LAKE_NAMES[lake]} by method",
        figures.methods_side_by_side(table, names, view.units.elevation),
        csv=tables.METHODS.address(view),
        how_to_read=(
            "The median, and the range from 90% to 10% exceedance, at the end of each water year. "
            "Climatology replays the last 30 years. The others weigh or recombine the forecast's "
            "traces; a narrower range is not always a better one."
        ),
        synthetic=outlook.synthetic,
    )


PAGE = Page("/reservoirs", "Reservoirs", render, tables.DOWNLOADS)
