"""What PLSR gains over the raw forecast, from which predictor, and where that predictor acts."""

from typing import Any

import pandas as pd
import xarray as xr

from dashboard import ui
from dashboard.climate import choices
from dashboard.figures.climate_skill import loadings_figure
from dashboard.geometry import state_lines
from dashboard.page import Download
from dashboard.pages.skill import tables
from dashboard.pages.skill.scoring import GAIN, score_map
from dashboard.units import format_number
from dashboard.view import View
from outlooks.errors import NotAvailableError
from outlooks.store.climate import PLSR_LOADINGS, PLSR_SCREENING, SKILL

_BASELINE = "baseline"
_FIELDS = {
    _BASELINE: "SST and the variable’s own field",
    "sst": "Sea surface temperature",
    "tmp": "Temperature",
    "prt": "Precipitation",
    "hgt": "500 hPa height",
    "q2m": "Specific humidity",
    "prs": "Surface pressure",
    "slp": "Sea level pressure",
    "pwt": "Precipitable water",
    "uwnd": "850 hPa zonal wind",
    "vwnd": "850 hPa meridional wind",
    "olr": "Outgoing longwave radiation",
}
_NO_PLSR = (
    "This model has no PLSR forecasts. They are made for weeks 2–3 and 3–4 once "
    "`predictor_fields` is switched on in the settings and `outlooks backfill` has run."
)


def sections(view: View) -> tuple[str, list[Any]]:
    gains = _every_gain(view)
    rows = _chosen_gain(view, gains)
    means = gains.groupby("predictor", sort=False)["value"].mean()
    ranking = ui.table(
        ["Predictor", "Mean gain"],
        [[_FIELDS[str(name)], format_number(gain, 3, signed=True)] for name, gain in means.items()],
        label="Mean gain by predictor",
    )
    the_map = score_map(view, "gain", GAIN, rows, csv=GAINS.address(view))
    summary = (
        "Partial least squares regression forecasts each watershed from the model’s large-scale "
        "fields. The map shows where that beats the raw forecast, cross-validated by year."
    )
    return summary, [
        ui.columns(the_map, ui.card("Each predictor on its own", ranking), layout="wide-left"),
        _loadings_card(view),
    ]


def _every_gain(view: View) -> pd.DataFrame:
    key = choices.choose_verified_key(view)
    skill = view.store.get(SKILL, *key)
    if skill is None or "plsr_gain" not in skill or skill["plsr_gain"].isnull().all():
        raise NotAvailableError(_NO_PLSR)
    gain = skill["plsr_gain"].dropna("lead", how="all").expand_dims(predictor=[_BASELINE])
    if (screening := view.store.get(PLSR_SCREENING, *key[1:])) is not None:
        gain = xr.concat([gain, screening["gain"]], "predictor", join="left")
    gain = gain.sel(lead=choices.choose_among_leads(view, gain["lead"].values))
    gain = gain.sel(season=tables.choose_season(view, gain))
    table = gain.to_dataframe("value").dropna(subset="value").reset_index()
    return table.assign(
        model=key[1],
        variable=key[2],
        method="plsr",
        units="1",
        synthetic=bool(skill.attrs["synthetic"]),
    )


def _chosen_gain(view: View, gains: pd.DataFrame) -> pd.DataFrame:
    options = {name: _FIELDS[name] for name in gains["predictor"].unique()}
    return gains[gains["predictor"] == view.select("predictor", "Predictor", options)]


def _loadings(view: View) -> pd.DataFrame:
    _, model, variable = choices.choose_verified_key(view)
    leads = view.store.names(PLSR_LOADINGS, model, variable)
    if not leads:
        raise NotAvailableError("The newest outlook has no PLSR model, so there are no loadings.")
    lead = choices.choose_among_leads(view, leads)
    fields = view.store.names(PLSR_LOADINGS, model, variable, lead)
    field = view.select("field", "Field", {name: _FIELDS[name] for name in fields}, default="sst")
    loadings = view.store.read(PLSR_LOADINGS, model, variable, lead, field)
    numbers = [str(number) for number in range(1, loadings.sizes["component"] + 1)]
    component = view.select("component", "Component", {n: n for n in numbers}, kind="toggle")
    pattern = loadings["loading"].sel(watershed=view.need_watershed())
    table = pattern.isel(component=int(component) - 1).to_dataframe().reset_index()
    return table.assign(
        model=model,
        variable=variable,
        lead=lead,
        method="plsr",
        field=field,
        component=int(component),
        start_month=int(loadings.attrs["month"]),
        synthetic=bool(loadings.attrs["synthetic"]),
    )


def _loadings_card(view: View) -> Any:
    if view.watershed is None:
        return ui.remark(
            "Click a watershed to see which parts of each field its forecast draws on."
        )
    try:
        rows = _loadings(view)
    except NotAvailableError as reason:
        return ui.card("Loadings", ui.empty(str(reason)))
    return ui.chart(
        "loadings",
        f"Loadings for {view.watershed_label}",
        loadings_figure(rows.pivot(index="lat", columns="lon", values="loading"), state_lines()),
        ui.controls(view, "field", "component"),
        csv=LOADINGS.address(view),
        how_to_read="How each cell of the predictor field correlates with a component of the "
        "newest outlook’s PLSR model. Strong colours are the pattern that the forecast listens to.",
        synthetic=bool(rows["synthetic"].iloc[0]),
    )


GAINS = Download(
    "skill-plsr-gain",
    "The gain of PLSR over the raw forecast, for every watershed",
    choices.MODEL_PARAMETERS | choices.LEAD | tables.SEASON | {"predictor": ", ".join(_FIELDS)},
    lambda view: _chosen_gain(view, _every_gain(view)),
)
LOADINGS = Download(
    "skill-plsr-loadings",
    "The loadings of one watershed’s PLSR model",
    choices.WATERSHED
    | choices.MODEL_PARAMETERS
    | choices.LEAD
    | {"field": "A predictor field, such as sst", "component": "1 or 2"},
    _loadings,
)
