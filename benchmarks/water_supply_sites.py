"""The stored sites' statistical forecasts, against least squares."""

import calendar
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import special

from outlooks.jobs.load import stage_files
from outlooks.products import streamflow as streamflow_products
from outlooks.products.water_supply import studies
from outlooks.products.water_supply.inputs import InputReader
from outlooks.products.water_supply.tables import site_product
from outlooks.report import Report
from outlooks.store import Store, writing
from outlooks.store.inputs import FIELDS, SEASONAL_FLOW
from outlooks.store.streamflow import POINTS, read_point
from outlooks.streamflow.climatology import season_volumes
from outlooks.verification.resampling import interval_of_ratio
from outlooks.verification.scores import quantile_loss
from outlooks.water_supply.folds import LEVELS
from outlooks.water_supply.forecasts import Forecasts
from outlooks.water_supply.record import Record, records_of
from outlooks.water_supply.site_forecast import TRAINING_YEARS, SiteForecaster
from outlooks.water_supply.site_predictors import PREDICTORS, SiteInputs

WINTER = (1, 2, 3, 4)
_FEWEST_FLOW_YEARS = 20
_AFTER_EVERY_RECORD = 2030
_THREE_PREDICTORS = ("snow", "precipitation", "antecedent_flow")


def load_sites(archive: Path, root: Path) -> Store:
    with writing(root) as writer:
        names = ("watersheds", "observed", "fields", "flows", "indices", "snow")
        stage_files([archive / name for name in names], writer, Report())
        streamflow_products.update(writer, Report())
    return Store(root)


def baseline_tables(archive: Path) -> Iterator[tuple[str, int, pd.DataFrame]]:
    """Straight from the files: each site's stations by the NRCS rule, and flow since October.

    Only whole rows are kept. Four sites have too few months of flow, and go without it.
    """
    seasons = pd.read_csv(archive / "flows" / "seasonal.csv")
    flows = pd.read_csv(archive / "flows" / "monthly.csv", parse_dates=["month"])
    flows = flows.assign(year=(flows["month"] + pd.DateOffset(months=3)).dt.year)
    flows["since_october"] = (flows["month"].dt.month - 10) % 12
    snow = pd.read_csv(archive / "snow" / "snotel.csv.gz", parse_dates=["date"])
    stations = pd.read_csv(archive / "snow" / "site_stations.csv").groupby("site")["station"]
    for month in WINTER:
        day = snow[(snow["date"].dt.day == 1) & (snow["date"].dt.month == month)]
        readings = day.assign(year=day["date"].dt.year).pivot(index="year", columns="station")
        before = flows[flows["since_october"] < month + 2].groupby(["site", "year"])["volume_kaf"]
        antecedent = before.sum(min_count=month + 2)
        for site, rows in seasons.groupby("site"):
            table = rows.set_index("year")
            for name in ("swe_in", "precip_in"):
                own = readings[name].reindex(columns=stations.get_group(site))
                table[name] = own.sum(axis=1, min_count=1) / (own.notna() * own.mean()).sum(axis=1)
            with_flow = table.assign(flow=antecedent.get(site, np.nan)).dropna()
            whole = with_flow if len(with_flow) > _FEWEST_FLOW_YEARS else table.dropna()
            yield site, month, whole.reset_index()


def least_squares(record: Record) -> Forecasts:
    """By statsmodels, leaving out each year. Unlike ours, it extrapolates without bound."""
    terms, root, members = sm.add_constant(record.predictors), np.sqrt(record.volume), []
    for row in range(len(root)):
        fit = sm.OLS(np.delete(root, row), np.delete(terms, row, axis=0)).fit()
        new = fit.get_prediction(terms[[row]])
        errors = new.se_obs * special.stdtrit(fit.df_resid, LEVELS)
        members.append(np.maximum(new.predicted_mean + errors, 0) ** 2)
    return record.forecast("climatology", "leave-one-out").with_members(np.array(members))


def western_losses(archive: Path, store: Store) -> pd.DataFrame:
    """Leave-one-out quantile loss, on the same sites, issues, years and volumes for all four."""
    reader, tables = InputReader(store), []
    inputs = {site: reader.of(read_point(store, site)) for site in store.names(SEASONAL_FLOW)}
    for site, month, table in baseline_tables(archive):
        (record,) = records_of(table)
        issue = 12 * _AFTER_EVERY_RECORD + month - 1
        stored = SiteForecaster(inputs[site]).hindcast(issue, list(PREDICTORS), years=record.years)
        assert stored is not None
        made = {
            "Least squares": least_squares(record),
            "Default, same three predictors": record.forecast("default", "leave-one-out"),
            "Least squares, stored inputs": _least_squares_as_stored(inputs[site], issue, stored),
            "Default, as stored": stored,
        }
        keys = {"site": site, "month": month, "mean": record.volume.mean()}
        for name, each in made.items():
            assert (each.years == record.years).all() and np.allclose(each.observed, record.volume)
            tables.append(_yearly_losses(each).assign(forecast=name, **keys))
    return pd.concat(tables, ignore_index=True)


def _least_squares_as_stored(inputs: SiteInputs, issue: int, stored: Forecasts) -> Forecasts:
    """With every predictor and training year that the `stored` forecasts had."""
    years = season_volumes(inputs.flow, inputs.season).years[-TRAINING_YEARS:]
    made = inputs.record(issue, years).forecast("least-squares", "leave-one-out")
    to_come = made.members[np.isin(made.years, stored.years)]
    return stored.with_members(inputs.so_far(issue, stored.years)[:, None] + to_come)


def _yearly_losses(made: Forecasts) -> pd.DataFrame:
    quantiles = made.table()[["q10", "q50", "q90"]].to_numpy()
    loss = quantile_loss(quantiles, made.observed, levels=(0.1, 0.5, 0.9))
    inside = (quantiles[:, 0] <= made.observed) & (made.observed <= quantiles[:, 2])
    return pd.DataFrame({"year": made.years, "loss": loss, "inside": inside})


def loss_ratios(losses: pd.DataFrame) -> pd.DataFrame:
    """Each forecast's loss over least squares'. A site counts the same however long its record."""
    years = losses.groupby(["forecast", "site", "month"])["year"].transform("size")
    losses = losses.assign(loss=losses["loss"] / years)
    by_month = losses.pivot_table("loss", "forecast", "month", "sum", sort=False)
    table = by_month.rename(columns=lambda month: f"1 {calendar.month_name[month]}")
    table["All, in kaf"] = by_month.sum(axis=1)
    relative = losses["loss"] / losses["mean"]
    table["All, over each site's mean"] = relative.groupby(losses["forecast"]).sum()
    by_year = losses.pivot_table("loss", "year", "forecast", "sum")[table.index]
    low, high = interval_of_ratio(by_year, by_year[["Least squares"]], years=by_year.index)
    return (
        (table / table.loc["Least squares"])
        .assign(
            **{"In kaf, from": low, "In kaf, to": high},
            Coverage=losses.groupby("forecast")["inside"].mean(),
        )
        .rename_axis("")
    )


def colorado_skill(store: Store) -> pd.DataFrame:
    """The natural-flow and CBRFC sites, as the Streamflow page verifies them."""
    reader, rows = InputReader(store), []
    for site in set(store.names(POINTS)) - set(store.names(SEASONAL_FLOW)):
        inputs = reader.of(read_point(store, site))
        for issue in map(int, inputs.issues(_AFTER_EVERY_RECORD)[:6]):
            past = SiteForecaster(inputs).hindcast(issue, list(PREDICTORS))
            assert past is not None
            table = inputs.record(issue, past.years).table()
            (plain,) = records_of(table.filter(["year", "volume_kaf", *_THREE_PREDICTORS]))
            baseline, alike, stored = (
                past.with_members(members).summary()
                for members in (
                    plain.forecast("least-squares", "leave-one-out").members,
                    plain.forecast("default", "leave-one-out").members,
                    past.members,
                )
            )
            rows.append(
                {
                    "issue": issue,
                    "Least squares: CRPSS": baseline["crpss"],
                    "Default, same inputs: CRPSS": alike["crpss"],
                    "Default, as stored: CRPSS": stored["crpss"],
                    "Default, as stored: coverage": stored["coverage"],
                }
            )
    table = pd.DataFrame(rows).groupby("issue").mean()
    return table.rename(lambda issue: f"1 {calendar.month_name[issue % 12 + 1]}").T.rename_axis("")


def box_skill(store: Store, site: str) -> pd.DataFrame:
    """What choosing boxes on all years adds to their apparent skill."""
    history, rows = studies.site_history(*studies.site_inputs(store, site)), {}
    for field in store.names(FIELDS):
        searched = studies.study_of(store, history, field).study
        fixed = studies.study_of(store, history, field, boxes=list(searched.boxes.values())).study
        honest = searched.skill().set_index("predictors")["crpss"]
        rows[field] = {
            "Boxes from all years": fixed.skill().set_index("predictors")["crpss"]["boxes"],
            "Boxes found in each fold": honest["boxes"],
            "The site's own predictors": honest["site"],
            "Own and found": honest["site and boxes"],
        }
    return pd.DataFrame(rows).T.rename_axis("Field")


def combination_skill(store: Store, site: str) -> pd.DataFrame:
    point = read_point(store, site)
    product = site_product(point, InputReader(store).of(point))
    assert product is not None
    rows = product.forecasts.dropna(subset="shared_crpss")
    rows = rows[rows["period"] == rows["period"].iloc[-1]]
    table = rows.pivot_table("shared_crpss", "forecast", "issue", sort=False)
    return table.rename(columns=lambda issue: f"1 {pd.Timestamp(issue):%B}").rename_axis("")
