"""The gauges' outlooks on the map. Each watershed takes the colour of its best gauge."""

import math

import pandas as pd

from dashboard import rivers
from dashboard.climate import words
from dashboard.climate.shading import percent_scale, tercile_shading
from dashboard.figures import style
from dashboard.pages.outlook.layer import Layer, extremes
from dashboard.units import Unit, format_chance, format_percent
from dashboard.view import Stop, View
from outlooks.dates import month_label
from outlooks.streamflow.leads import LEADS
from outlooks.streamflow.seasons import month_number, month_numbers

_SHOWS = {"percent": "Percent of the usual flow", "tercile": "Likeliest third"}
_HOW_TO_READ = (
    "A colour is the outlook of one gauge, drawn as a triangle, and most gauges drain only a part "
    "of their watershed. The usual flow is the middle of past years. Green is more water and "
    "brown less. A dot marks little, no or unverified skill: give its colour little weight."
)


def stops(view: View) -> list[Stop]:
    held = set(rivers.every_river(view.store)["lead"])
    return [Stop(lead, label, label) for lead, label in LEADS.items() if lead in held]


def layer(view: View, lead: str) -> Layer:
    rows = rivers.choose_kind(view, rivers.every_river(view.store))
    rows = rows[rows["lead"] == lead]
    timely, typical = _choose_issue(view, rows)
    shown = timely[timely["watershed"] != ""].drop_duplicates("watershed").set_index("watershed")
    left_off = len(rows) - len(timely)
    shows = _SHOWS if shown["p_near"].notna().any() else {"percent": _SHOWS["percent"]}
    if view.select("show", "Show", shows) == "tercile":
        shading = tercile_shading(shown, ("below normal", "above normal"), style.BROWN_TO_GREEN)
        values, scale = shading.values, shading.scale
    else:
        values = shown["percent_of_median"]
        scale = percent_scale("Middle forecast, percent of the usual flow", style.BROWN_TO_GREEN)
    if typical is None:
        first, last = (month_label(shown["issue"].agg(end)) for end in ("min", "max"))
        period, issued = f"{LEADS[lead].lower()} from each gauge’s issue", f"{first} to {last}"
        caution = "These outlooks are of different dates, and some may be out of date."
    else:
        period = "each river’s season" if lead == "season" else typical["period"]
        age = words.age(pd.Period(typical["issue"]).start_time.date(), view.today)
        issued = f"{month_label(typical['issue'])} ({age})"
        caution = rivers.stale_caution(view, typical)
    return Layer(
        title=f"Streamflow outlook{' for' if typical is not None else ':'} {period}",
        summary=f"A colour is one gauge’s outlook, not the whole watershed’s. Issued {issued}.",
        values=values,
        scale=scale,
        hover=_hover(shown, view.units.volume),
        weak=(shown["status"] != "usable skill").to_numpy(),
        gauges=shown["site"].tolist(),
        csv=rivers.RIVER_LEADS.address(view, watershed=None, also=None, site=None),
        how_to_read=_HOW_TO_READ,
        synthetic=bool(rows["synthetic"].any()),
        extremes=extremes(
            shown["percent_of_median"],
            format_percent,
            ("Above the usual flow", "Below the usual flow"),
            middle=100,
        ),
        urgent=[caution],
        other=[
            f"The map leaves out {left_off:,} of the {len(rows):,} gauges, whose outlooks are of "
            "other dates. Choose another issue, or pick a watershed to see its own."
            * bool(left_off)
        ],
    )


def _choose_issue(view: View, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series | None]:
    """The gauges of one issue and a typical one, or else every gauge's latest and None.

    A map of today must not colour a gauge that has stopped. An archive has no one date.
    """
    counts = rows["issue"].value_counts().sort_index(ascending=False)
    issues, default = (
        {str(each): month_label(str(each)) for each in counts.index},
        str(counts.idxmax()),
    )
    if len(issues) > 1:
        issues["latest"] = "Each gauge’s latest"
        if rivers.stale_caution(view, rows[rows["issue"] == default].iloc[0]):
            default = "latest"
    if (issue := view.select("issue", "Issue", issues, default=default)) == "latest":
        return rows, None
    # A gauge may be a month behind the rest, or a centre's forecast a month ahead.
    months_apart = month_numbers(rows["issue"].to_numpy(str)) - month_number(issue)
    return rows[abs(months_apart) <= 1], rows[rows["issue"] == issue].iloc[0]


def _hover(rows: pd.DataFrame, unit: Unit) -> list[str]:
    columns = ("name", "period", "q50", "percent_of_median", "p_below", "p_above", "status")
    return [
        f"{name}\n{period}: {unit.text(volume)}"
        + f", {format_percent(percent)} of usual" * math.isfinite(percent)
        + f"\nBelow normal {format_chance(below)}, above {format_chance(above)}" * (above >= 0)
        + f"\n{status.capitalize()}"
        for name, period, volume, percent, below, above, status in zip(
            *(rows[name].tolist() for name in columns), strict=True
        )
    ]
