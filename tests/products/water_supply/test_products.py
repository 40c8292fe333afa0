import numpy as np
import pandas as pd
import pytest

from outlooks.products import water_supply as water_supply_products
from outlooks.report import Report
from outlooks.store import Store, writing
from outlooks.store.water_supply import latest_forecasts, read_product
from outlooks.streamflow.monthly import FlowRecord, Monthly
from outlooks.streamflow.seasons import Season, month_text
from outlooks.water_supply.site_predictors import SiteInputs
from tests.water_supply import made_up

QUANTILES = ["q10", "q30", "q50", "q70", "q90"]


def test_a_site_without_a_model_has_a_verified_forecast_from_november_on(supply_store):
    product = read_product(supply_store, "gauged")
    assert product.issues == ["2020-11", "2020-12", "2021-01", "2021-02", "2021-03", "2021-04"]
    (row,) = latest_forecasts(supply_store, "gauged").itertuples()
    assert (row.issue, row.period, row.status) == ("2021-04", "April–July 2021", "usable skill")
    assert row.q50 == pytest.approx(230 * made_up.WETNESS[2021], rel=0.15)
    assert row.crpss_lower > 0.5 and not row.synthetic
    used = product.predictors.groupby("issue")["predictor"].apply(set)
    assert used["2020-12"] == {"snow", "antecedent_flow", "enso"} and used["2021-04"] == {"snow"}


def test_esp_and_the_statistical_forecast_are_combined_and_verified_on_the_same_years(supply_store):
    table = read_product(supply_store, "modelled").forecasts
    rows = table[table["issue"] == "2020-04"].set_index("forecast")
    halfway = rows.loc[["statistical", "esp"], QUANTILES].mean()
    assert rows.loc["combined", QUANTILES].tolist() == pytest.approx(halfway.tolist())
    assert rows.loc["combined", "years"] == 17
    assert rows.loc["combined", "shared_crpss"] >= rows["shared_crpss"].drop("combined").mean()


def test_nothing_measured_after_the_issue_date_reaches_a_forecast(supply_store, tmp_path):
    changed = made_up.build(tmp_path, after="2015-04-01")
    before, after = (read_product(store, "modelled") for store in (supply_store, changed))
    own = "forecast == 'statistical' and issue == @issue"
    for issue, same in (("2015-04", True), ("2016-04", False)):
        # Skill decides whether a forecast gives way to climatology, so it too must not look ahead.
        volumes = [
            each.forecasts.query(own, local_dict={"issue": issue})[[*QUANTILES, "crpss", "years"]]
            for each in (before, after)
        ]
        assert np.allclose(*volumes) == same
    pd.testing.assert_frame_equal(
        *(each.predictors.query("issue == '2015-04'") for each in (before, after))
    )


def test_synthetic_snow_is_not_used_and_no_skill_falls_back_to_climatology(tmp_path):
    product = read_product(made_up.build(tmp_path, synthetic_snow=True), "gauged")
    assert set(product.predictors["predictor"]) == {"antecedent_flow", "enso"}
    rows = product.forecasts.query("status == 'no skill'")
    usual = 230 * made_up.WETNESS[:-1].median()
    assert len(rows) and rows["q50"].to_numpy() == pytest.approx(usual, rel=0.05)
    assert rows["notes"].str.contains("spread of past years").all()


def test_an_update_with_nothing_new_writes_nothing(supply_store, tmp_path):
    for root in (supply_store.root, tmp_path):
        revision = Store(root).revision
        with writing(root) as writer:
            water_supply_products.update(writer, Report())
        assert Store(root).revision == revision
    assert latest_forecasts(Store(tmp_path)).empty


@pytest.mark.parametrize(
    ("season", "first", "last"),
    [
        (Season(4, 7), "1999-11", "2000-07"),
        (Season(3, 7), "1999-11", "2000-07"),
        (Season(12, 3), "1999-11", "2000-03"),
        (Season(10, 9), "1999-10", "2000-09"),
    ],
)
def test_each_issue_belongs_to_its_season(season, first, last):
    issues = SiteInputs("", FlowRecord(season=season)).issues(2000)
    assert (month_text(issues[0]), month_text(issues[-1])) == (first, last)
    assert {season.year(issue) for issue in issues} == {2000}


def test_a_season_under_way_forecasts_only_what_is_to_come():
    months = np.arange(12 * 1999, 12 * 2001)
    inputs = SiteInputs("", FlowRecord(Monthly.of(months, months % 12 + 1.0)))
    june, year = 12 * 2000 + 5, np.array([2000])
    record = inputs.record(june, year)
    assert (inputs.so_far(june, year), record.volume) == (4 + 5, 6 + 7)
    assert dict(zip(record.names, record.predictors[0], strict=True)) == {
        "antecedent_flow": 10 + 11 + 12 + 1 + 2 + 3,
        "last_flow": 5,
    }
