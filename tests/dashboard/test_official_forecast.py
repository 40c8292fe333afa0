"""An agency's forecast stands beside ours."""

import pandas as pd

from outlooks.store import writing
from outlooks.store.official import add_official
from tests.streamflow import basins
from tests.support.pages import shown_by_shell


def test_the_streamflow_page_quotes_the_official_forecast_of_its_issue(tmp_path):
    store = basins.build(tmp_path, {"creek": (basins.COLD, basins.river(basins.COLD))})
    months = {"published": "2021-01-05", "first_month": "2021-04", "last_month": "2021-07"}
    row = {name: pd.Timestamp(day) for name, day in months.items()}
    row |= {"q10": 511, "q30": 600, "q50": 677, "q70": 750, "q90": 888}
    with writing(store.root) as writer:
        add_official(writer, "creek", pd.DataFrame([row]), agency="NRCS", caution="", source="")
    shown = shown_by_shell(store.root, "/streamflow?site=creek&lead=season")
    assert "official forecast of Jan 5, 2021: 677 kaf for April" in shown
    assert "(511 to 888)" in shown
