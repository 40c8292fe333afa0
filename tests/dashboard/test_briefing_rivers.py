"""Which forecast of a river a briefing quotes, and in what words."""

import shutil
from dataclasses import replace
from datetime import date

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from dashboard.briefing.as_html import to_html
from dashboard.briefing.content import compose
from dashboard.briefing.evidence import gather
from dashboard.briefing.sentences import opening
from dashboard.provider import Snapshot
from dashboard.units import US
from dashboard.view import View
from outlooks.products import streamflow as streamflow_products
from outlooks.products import water_supply as water_supply_products
from outlooks.report import Report
from outlooks.store import inputs, writing
from outlooks.store.boundaries import write_boundaries
from outlooks.store.streamflow import SUMMARY, read_summary, summary_dataset
from outlooks.store.water_supply import read_product
from tests.water_supply import made_up

WHILE_FRESH = date(2021, 4, 10)


def add_watershed(root, code="1402"):
    outline = gpd.GeoDataFrame(
        {"name": ["Gunnison"]},
        geometry=[shapely.box(-108, 38, -106, 40)],
        index=pd.Index([code], name="watershed"),
        crs=4326,
    )
    with writing(root) as writer:
        write_boundaries(writer, outline, source="made up")
    return root


@pytest.fixture(scope="module")
def rivers(tmp_path_factory):
    """ESP at "modelled" ends in April 2020. Snow, and so every other forecast, runs to 2021."""
    return add_watershed(made_up.build(tmp_path_factory.mktemp("rivers")).root)


@pytest.fixture
def own(rivers, tmp_path):
    return shutil.copytree(rivers, tmp_path / "store")


def put_summary(root, table):
    with writing(root) as writer:
        writer.put(SUMMARY, dataset=summary_dataset(table), sources=[], method="")


def briefing_of(root, code="1402"):
    view = View(Snapshot(root), {})
    view.today = WHILE_FRESH
    return compose(view, [code])


def statistical(root, site, issue):
    table = read_product(Snapshot(root), site).forecasts
    return table[(table["issue"] == issue) & (table["forecast"] == "statistical")].iloc[0]


def test_last_years_esp_gives_way_to_a_point_that_is_current(rivers):
    briefing = briefing_of(rivers)
    now = statistical(rivers, "gauged", "2021-04")
    likely, sure, _ = briefing.sentences
    assert likely.startswith("For Gauged Creek, the median April–July 2021 volume is ")
    assert f"{now.q50:.0f} kaf ({now.percent_of_normal:.0f}% of normal) by the stat" in likely
    assert f"usable skill, with 8 chances in 10 of {now.q10:.0f} to {now.q90:.0f} kaf" in sure
    assert "out-of-date" not in likely
    page = to_html(briefing).decode()
    assert (
        "Statistical forecast: Gauged Creek" in page and "Modelled River, April–July 2021" in page
    )
    assert f"(CRPSS {now.crpss:.2f}): {now.coverage:.0%} of {now.years:.0f} past years" in page


@pytest.mark.parametrize("code", ["1402", "our-district"])
def test_a_site_with_only_a_statistical_forecast_is_briefed(own, code):
    put_summary(own, read_summary(Snapshot(own)).iloc[:0])
    if code != "1402":
        with writing(own) as writer:
            outline = Snapshot(own).watersheds.rename(index={"1402": code})
            write_boundaries(
                writer,
                outline.translate(0.1).to_frame("geometry").assign(name="Ours"),
                source="ours",
            )
    briefing = briefing_of(own, code)
    now, before = (statistical(own, "gauged", issue).q50 for issue in ("2021-04", "2021-03"))
    moved = f"{'risen' if now > before else 'fallen'} by {abs(now - before):.1f} kaf"
    assert briefing.sentences[2] == f"Since the March 2021 issue, the median volume has {moved}."
    assert [section.title for section in briefing.pages[0]] == [
        "Statistical forecast: Gauged Creek, April–July 2021",
        "Other forecast points",
        "Sources and dates",
    ]


def test_snow_beyond_the_record_takes_the_odds_out_of_the_sentence(tmp_path):
    root = add_watershed(made_up.build(tmp_path, after="2021-01-01").root)
    river = gather(Snapshot(root), ("1402",)).river
    assert all(volume.beyond_record for volume in river.point.newest)
    briefing = briefing_of(root)
    assert "conditions lie outside the record" in briefing.sentences[1]
    assert "8 chances in 10" not in briefing.sentences[1]
    page = to_html(briefing).decode()
    assert "the forecast extrapolates" in page and "Usable skill*" in page


def test_a_season_whose_observed_part_is_missing_is_briefed_for_its_rest(own):
    months, years = pd.date_range("2021-06-01", periods=2, freq="MS"), made_up.YEARS[:20]
    with writing(own) as writer:
        made_up.put(
            writer,
            inputs.TRACES,
            "modelled",
            "2021-06",
            volume=(("trace", "time"), [[60.0 + trace, 30.0] for trace in range(20)]),
            weather_year=("trace", years.astype(float)),
            coords={"trace": years.astype(str), "time": months},
        )
        streamflow_products.update(writer, Report())
        water_supply_products.update(writer, Report())
    likely, sure, _ = briefing_of(own).sentences
    assert likely.startswith("For Modelled River, the median June–July 2021 volume is ")
    assert "unverified" in sure and "may be too narrow" in sure


def test_a_synthetic_river_is_named_as_such(own):
    put_summary(own, read_summary(Snapshot(own)).assign(synthetic=True))
    assert "the streamflow numbers are made up" in briefing_of(own).warning
    evidence = gather(Snapshot(own), ("1402",))
    point = replace(evidence.river.point, statistical=None)
    evidence = replace(evidence, river=replace(evidence.river, point=point))
    assert opening(evidence, US, WHILE_FRESH)[1].startswith("The synthetic streamflow outlook")
