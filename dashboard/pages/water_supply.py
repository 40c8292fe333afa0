"""The statistical forecast's part of the Streamflow page, and its downloads."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from dash import html

from dashboard import ui
from dashboard.figures.water_supply import LABELS, hindcast_figure, season_figure
from dashboard.page import Download
from dashboard.units import Unit, format_chance, format_number, format_percent
from dashboard.view import View
from outlooks.errors import NotAvailableError
from outlooks.store.streamflow import read_point
from outlooks.store.water_supply import WATER_SUPPLY, SiteProduct, read_product
from outlooks.streamflow.seasons import month_number, month_words
from outlooks.water_supply.site_predictors import PREDICTORS

OWN_ISSUE = "statistical_issue"
_TITLE = "Statistical forecast"
_TONES: dict[str, Any] = {"usable skill": "good", "unverified": "plain"}


def panel(view: View, site: str, issue: str) -> Any:
    """It opens on `issue` if it can; else on the last before it, or failing that the first."""
    try:
        product = view.store.remember(read_product, site)
    except NotAvailableError as error:
        return ui.card(_TITLE, ui.empty(str(error)))
    matching = max((each for each in product.issues if each <= issue), default=product.issues[0])
    issues = {each: month_words(month_number(each)) for each in reversed(product.issues)}
    shown = view.select(OWN_ISSUE, "Issued on the 1st of", issues, default=matching)
    chosen = {"site": site, "issue": shown}
    season = _season(product, shown)
    synthetic = bool(season["synthetic"].any())
    progress = ui.chart(
        "statistical-season",
        "The statistical forecast, issue by issue",
        season_figure(season, view.units.volume),
        csv=FORECASTS.address(view, **chosen),
        how_to_read="Each mark is a median, and its bar runs from 90% to 10% exceedance. Each "
        "forecast learned only from the years before its own.",
        synthetic=synthetic,
    )
    return ui.stack(
        html.Div(id="supply", className="anchor"),
        ui.columns(
            _forecast_card(view, season[season["issue"] == shown], chosen, is_other=shown != issue),
            _predictor_card(view, product, chosen),
        ),
        ui.columns(progress, _past_years(view, product, chosen)),
    )


def newer_notice(view: View, site: str, issue: str) -> Any:
    """Traces can stop coming while snow reports go on. The newer forecast must not go unseen."""
    if not view.store.has(WATER_SUPPLY, site):
        return None
    latest = view.store.remember(read_product, site).latest_statistical
    if latest["issue"] <= issue:
        return None
    chosen = {"site": site, OWN_ISSUE: latest["issue"]}
    return ui.notice(
        html.A("A newer statistical forecast", href=view.link("/streamflow", **chosen) + "#supply"),
        " (synthetic)" * bool(latest["synthetic"]),
        f", from 1 {month_words(month_number(latest['issue']))}, has a median of "
        f"{view.units.volume.text(latest['q50'])} for {latest['period']}: "
        f"{format_percent(latest['percent_of_normal'])} of normal; {latest['status']}. ",
        latest["notes"],
    )


def _season(product: SiteProduct, issue: str) -> pd.DataFrame:
    """The forecasts of the season of `issue`, up to that issue."""
    table = product.forecasts
    period = table.loc[table["issue"] == issue, "period"].iloc[0]
    return table[(table["period"] == period) & (table["issue"] <= issue)]


def _forecast_card(
    view: View, rows: pd.DataFrame, chosen: dict[str, str], *, is_other: bool
) -> Any:
    unit, own = view.units.volume, rows.iloc[0]
    issued = f"1 {month_words(month_number(own['issue']))}"
    header = ("Forecast", "90%", "50%", "10%", "Of normal", "Skill (CRPSS)")
    table = [
        (
            LABELS[row.forecast],
            *(unit.number(volume) for volume in (row.q10, row.q50, row.q90)),
            format_percent(row.percent_of_normal),
            ui.badge(
                row.status
                if pd.isna(row.crpss)
                else f"{format_number(row.crpss, 2)}, {row.status}",
                _TONES.get(row.status, "caution"),
            ),
        )
        for row in rows.itertuples()
    ]
    chances = [f"{format_chance(own[f'p_{name}'])} {name}" for name in ("below", "near", "above")]
    return ui.card(
        _TITLE,
        ui.controls(view, OWN_ISSUE),
        ui.notice("This is not the issue of the charts above.", tone="caution")
        if is_other
        else None,
        ui.synthetic_notice("Some inputs of these forecasts") if rows["synthetic"].any() else None,
        html.P(f"{own['period']} exceedance volumes in {unit.label}, as forecast on {issued}."),
        ui.table(header, table, label="Statistical forecast"),
        ui.remark(
            f"Normal is {unit.text(own['normal'])} ({own['normal_period']}). The statistical "
            f"forecast's chances: {', '.join(chances)} normal. {_skill_sentence(own)}"
        ),
        ui.remark(_combination_sentence(rows)) if len(rows) > 1 else None,
        ui.notice(own["notes"], tone="caution") if own["notes"] else None,
        downloads={"Download CSV": FORECASTS.address(view, **chosen)},
    )


def _skill_sentence(own: pd.Series) -> str:
    if pd.isna(own["crpss"]):
        return "Too few years can be checked to know its skill."
    low, high = (format_number(own[name], 2) for name in ("crpss_lower", "crpss_upper"))
    return (
        f"Its skill is between {low} and {high}, where 0 is climatology and 1 is perfect; "
        f"{own['coverage']:.0%} of {own['years']:.0f} past years fell inside its 90% to 10% range."
    )


def _combination_sentence(rows: pd.DataFrame) -> str:
    shared = rows["shared_crpss"].iloc[0]
    compared = (
        "ESP has too few past forecasts here to verify the combination."
        if pd.isna(shared)
        else f"Their skill is for the {rows['years'].iloc[-1]:.0f} years that both can be checked "
        f"in; the statistical forecast's is then {format_number(shared, 2)}."
    )
    return f"Combined is halfway between the statistical forecast and the default ESP. {compared}"


def _predictor_card(view: View, product: SiteProduct, chosen: dict[str, str]) -> Any:
    rows = [
        (
            row.label,
            _value(row.value, row.units),
            format_number(row.percentile),
            format_number(row.correlation, 2),
        )
        for row in _predictors(view, product, chosen["issue"]).itertuples()
    ]
    link = html.A(
        "Look for climate predictors", href=view.link("/diagnostics", site=chosen["site"])
    )
    return ui.card(
        "Its predictors",
        ui.table(("Predictor", "Value", "Percentile", "r"), rows, label="Predictors"),
        ui.remark(
            "Percentile is among earlier years; r is the correlation with the volume. ", link
        ),
        downloads={"Download CSV": PREDICTOR_VALUES.address(view, **chosen)},
    )


def _value(value: float, units: str) -> str:
    if units.startswith("%"):
        return format_percent(value)
    number = format_number(value, 0 if abs(value) >= 100 else 1 if abs(value) >= 1 else 2)
    return number if units == "index" else f"{number} {units}"


def _past_years(view: View, product: SiteProduct, chosen: dict[str, str]) -> Any:
    title, past = "The statistical forecast in past years", _of(product.hindcasts, chosen["issue"])
    if past.empty:
        return ui.card(title, ui.empty("Unverified: it takes 15 years of flow and predictors."))
    return ui.chart(
        "statistical-past",
        title,
        hindcast_figure(past, view.units.volume),
        csv=HINDCASTS.address(view, **chosen),
        how_to_read="Each year was forecast in the same month and from the same predictors, "
        "without its own flow. About four crosses in five should fall on their bars.",
        synthetic=bool(product.forecasts["synthetic"].iloc[0]),
    )


def _of(table: pd.DataFrame, issue: str) -> pd.DataFrame:
    return table[table["issue"] == issue]


def _predictors(view: View, product: SiteProduct, issue: str) -> pd.DataFrame:
    table = _of(product.predictors, issue)
    labels, units = zip(*(PREDICTORS[name] for name in table["predictor"]), strict=True)
    converted = {"kaf": view.units.volume, "mm/day": view.units.rate}
    shown = [converted.get(each, Unit(each, each)) for each in units]
    values = [unit.convert(value) for unit, value in zip(shown, table["value"], strict=True)]
    return table.assign(value=values, units=[unit.code for unit in shown], label=labels)


def _download(
    name: str, summary: str, build: Callable[[View, SiteProduct, str], pd.DataFrame]
) -> Download:
    def labelled(view: View) -> pd.DataFrame:
        site = view.select("site", "Site", {each: each for each in view.store.names(WATER_SUPPLY)})
        product = view.store.remember(read_product, site)
        issue = view.select("issue", "Issue", {each: each for each in reversed(product.issues)})
        table, own = build(view, product, issue), _of(product.forecasts, issue).iloc[0]
        missing = {key: own[key] for key in ("period", "synthetic") if key not in table}
        season = view.store.remember(read_point, site).season
        years = table.get("year", [season.year(month_number(issue))] * len(table))
        months = [season.months_in(int(year)) for year in years]
        missing["first_month"] = [first for first, _ in months]
        missing["last_month"] = [last for _, last in months]
        missing["method"] = table.get("forecast", "statistical")
        return (
            table.assign(**missing)
            .set_index(pd.Index([site] * len(table), name="site"))
            .reset_index()
        )

    parameters = {"site": "The forecast point.", "issue": "YYYY-MM. Default: the latest."}
    return Download(f"statistical-{name}", summary, parameters, labelled)


def _volumes(table: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    volumes = table.filter(regex=r"^(q\d\d|normal|so_far|observed)$")
    return table.assign(**unit.convert(volumes), units=unit.code)


FORECASTS = _download(
    "forecasts",
    "A season's statistical forecasts up to an issue, with ESP and their combination, and skill.",
    lambda view, product, issue: _volumes(_season(product, issue), view.units.volume),
)
PREDICTOR_VALUES = _download("predictors", "The predictors of a statistical forecast.", _predictors)
HINDCASTS = _download(
    "hindcasts",
    "Past years' statistical forecasts, each made without its own year.",
    lambda view, product, issue: _volumes(_of(product.hindcasts, issue), view.units.volume),
)
DOWNLOADS = (FORECASTS, PREDICTOR_VALUES, HINDCASTS)
