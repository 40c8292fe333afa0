"""Whether correction keeps the observed link between precipitation and temperature."""

import calendar
from typing import Any

import pandas as pd

from dashboard import ui
from dashboard.climate import choices
from dashboard.figures.climate_skill import lines_figure
from dashboard.page import Download
from dashboard.view import View
from outlooks.errors import NotAvailableError
from outlooks.store.climate import CROSS_CORRELATION

_SERIES = {"observed": "Observed", "raw": "Raw", "qm": "Quantile-mapped"}


def sections(view: View) -> tuple[str, list[Any]]:
    rows = _correlations(view)
    months = [calendar.month_abbr[month] for month in rows["month"]]
    labelled = rows.assign(label=months, value=rows["correlation"])
    series = {label: labelled[labelled["method"] == name] for name, label in _SERIES.items()}
    place = view.watershed_label if view.watershed else "the average watershed"
    chart = ui.chart(
        "linkage",
        f"Precipitation against temperature in {place}",
        lines_figure(series, y_title="Correlation of departures"),
        csv=CORRELATIONS.address(view),
        how_to_read="Below zero, wet spells tend to be cool. A forecast that feeds a hydrologic "
        "model should follow the observed line, and correction should not pull it away.",
        synthetic=bool(rows["synthetic"].iloc[0]),
    )
    summary = (
        "Precipitation and temperature are corrected apart. This checks, by start month, that "
        "they still vary together as observed."
    )
    return summary, [chart]


def _correlations(view: View) -> pd.DataFrame:
    family, model, _ = choices.choose_verified_key(view)
    del view.controls["variable"]
    product = view.store.get(CROSS_CORRELATION, model) if family == "cfsv2" else None
    if product is None:
        raise NotAvailableError(
            "This check needs a weeks-ahead model with hindcasts of both precipitation and "
            "temperature. `outlooks backfill` gets them."
        )
    chosen = product["correlation"].sel(
        lead=choices.choose_among_leads(view, product["lead"].values)
    )
    if view.watershed:
        chosen = chosen.sel(watershed=view.watershed)
    else:
        chosen = chosen.mean("watershed").assign_coords(watershed="average")
    table = chosen.to_dataframe().reset_index().rename(columns={"series": "method"})
    return table.assign(family=family, model=model, synthetic=bool(product.attrs["synthetic"]))


CORRELATIONS = Download(
    "skill-cross-correlation",
    "The correlation of precipitation with temperature: observed, raw and quantile-mapped",
    choices.WATERSHED | choices.MODEL_PARAMETERS | choices.LEAD,
    _correlations,
)
