"""The downloads of a season's outlook beside its statistical part, and of that part's evidence."""

from collections.abc import Callable

import pandas as pd

from dashboard.page import Download
from dashboard.units import Unit
from dashboard.view import View
from outlooks.products.water_supply.tables import product_issues, site_product
from outlooks.store.streamflow import POINTS, read_point
from outlooks.store.water_supply import WATER_SUPPLY, SiteProduct
from outlooks.streamflow.basin import PREDICTORS
from outlooks.streamflow.seasons import month_number


def _season(product: SiteProduct, issue: str) -> pd.DataFrame:
    """The forecasts of the season of `issue`, up to that issue."""
    table = product.forecasts
    period = table.loc[table["issue"] == issue, "period"].iloc[0]
    return table[(table["period"] == period) & (table["issue"] <= issue)]


def _of(table: pd.DataFrame, issue: str) -> pd.DataFrame:
    return table[table["issue"] == issue]


def _predictors(view: View, product: SiteProduct, issue: str) -> pd.DataFrame:
    table = _of(product.predictors, issue)
    labels, units = ([PREDICTORS[name][n] for name in table["predictor"]] for n in (0, 1))
    converted = {"kaf": view.units.volume, "mm/day": view.units.rate}
    shown = [converted.get(each, Unit(each, each)) for each in units]
    values = [unit.convert(value) for unit, value in zip(shown, table["value"], strict=True)]
    return table.assign(value=values, units=[unit.code for unit in shown], label=labels)


def _download(
    name: str, summary: str, build: Callable[[View, SiteProduct, str], pd.DataFrame]
) -> Download:
    def labelled(view: View) -> pd.DataFrame:
        sites = view.store.names(WATER_SUPPLY) + view.store.names(POINTS)
        site = view.select("site", "Site", {each: each for each in sites})
        issues = view.store.remember(product_issues, site)
        issue = view.select("issue", "Issue", {each: each for each in reversed(issues)})
        product = view.store.remember(site_product, site, issue)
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
    "A season's outlook (`combined`) up to an issue, beside its statistical and ESP parts.",
    lambda view, product, issue: _volumes(_season(product, issue), view.units.volume),
)
PREDICTOR_VALUES = _download("predictors", "The predictors of a statistical forecast.", _predictors)
HINDCASTS = _download(
    "hindcasts",
    "Past years' statistical forecasts, each made without its own year.",
    lambda view, product, issue: _volumes(_of(product.hindcasts, issue), view.units.volume),
)
DOWNLOADS = (FORECASTS, PREDICTOR_VALUES, HINDCASTS)
