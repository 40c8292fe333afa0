"""Whole products, which belong to no one figure."""

import pandas as pd
import xarray as xr

from dashboard.climate import choices
from dashboard.climate.converting import values_in
from dashboard.climate.past import NO_HINDCASTS, past_forecasts
from dashboard.page import Download
from dashboard.pages.skill.tables import choose_key, choose_lead
from dashboard.view import View
from outlooks.errors import ChoiceError, NotAvailableError
from outlooks.jobs.climate_tables import outlook_table
from outlooks.jobs.exports import watershed_outlook
from outlooks.store import Key
from outlooks.store.climate import HINDCASTS, OUTLOOKS


def _issues(view: View) -> pd.DataFrame:
    synthetic = {(each.family, each.name): each.synthetic for each in choices.models(view.store)}
    rows = [(*key, synthetic[key[0], key[1]]) for key in view.store.keys(OUTLOOKS)]
    return pd.DataFrame(rows, columns=[*OUTLOOKS.key_names, "synthetic"])


def _hindcast_key(view: View) -> Key:
    key = choose_key(view)
    if not (leads := view.store.names(HINDCASTS, *key)):
        raise NotAvailableError(NO_HINDCASTS)
    return (*key, choose_lead(view, leads))


def _hindcast_table(view: View) -> pd.DataFrame:
    key = _hindcast_key(view)
    method = choices.choose_method(view, view.store.read(HINDCASTS, *key))
    return values_in(view.units, past_forecasts(view.store, key, method, view.need_watershed()))


def _hindcast_dataset(view: View) -> xr.Dataset:
    dataset = view.store.read(HINDCASTS, *_hindcast_key(view))
    if "method" in view.query:
        dataset = dataset.sel({"method": [choices.choose_method(view, dataset)]})
    return _as_stored(view, dataset.sel(watershed=[view.watershed]) if view.watershed else dataset)


def _as_stored(view: View, dataset: xr.Dataset) -> xr.Dataset:
    if view.units.name != "engine":
        raise ChoiceError("units for this NetCDF file", view.units.name, ["engine"])
    return dataset


CURRENT_OUTLOOK = Download(
    "outlook-current",
    "One watershed’s current climate outlooks",
    choices.WATERSHED,
    lambda view: values_in(view.units, watershed_outlook(view.store, view.need_watershed())),
)
WHOLE_ISSUE = Download(
    "outlook-issue",
    "One whole issue: every watershed, lead and method",
    choices.ISSUE_PARAMETERS,
    lambda view: values_in(view.units, outlook_table(view.store, choices.choose_issue(view).key)),
    dataset=lambda view: _as_stored(view, choices.choose_issue(view).outlook),
)
HINDCAST = Download(
    "hindcasts",
    "Cross-validated hindcasts with their observations. Only NetCDF needs no watershed",
    choices.MODEL_PARAMETERS | choices.LEAD | choices.METHOD | choices.WATERSHED,
    _hindcast_table,
    dataset=_hindcast_dataset,
)
ISSUES = Download("outlook-issues", "Every stored issue of the climate outlooks", {}, _issues)
