"""Whole products, which belong to no one figure."""

from pathlib import Path

import pandas as pd

from dashboard.climate import choices
from dashboard.page import Download
from dashboard.units import in_units, values_in
from dashboard.view import View
from outlooks.errors import InputError, NotAvailableError
from outlooks.products.climate.past import NO_HINDCASTS, past_forecasts, watershed_hindcasts
from outlooks.products.climate.tables import outlook_table
from outlooks.products.exports import watershed_outlook
from outlooks.store import Key
from outlooks.store.climate import HINDCASTS, OUTLOOKS
from outlooks.store.streamflow import read_summary


def _issues(view: View) -> pd.DataFrame:
    synthetic = {(each.family, each.name): each.synthetic for each in choices.models(view.store)}
    rows = [(*key, synthetic[key[0], key[1]]) for key in view.store.keys(OUTLOOKS)]
    return pd.DataFrame(rows, columns=[*OUTLOOKS.key_names, "synthetic"])


def _forecast_points(view: View) -> pd.DataFrame:
    return in_units(read_summary(view.store), view.units.volume)


def _hindcast_key(view: View) -> Key:
    key = choices.choose_verified_key(view)
    if not (leads := view.store.names(HINDCASTS, *key)):
        raise NotAvailableError(NO_HINDCASTS)
    return (*key, choices.choose_among_leads(view, leads))


def _hindcast_table(view: View) -> pd.DataFrame:
    key, code = _hindcast_key(view), view.need_watershed()
    hindcasts = view.store.remember(watershed_hindcasts, key, code)
    method = choices.choose_method(view, hindcasts)
    return values_in(view.units, past_forecasts(hindcasts, key, method, code))


def _hindcast_file(view: View) -> Path:
    for name in view.query.keys() & {"watershed", "method"}:
        raise InputError(f"This NetCDF file holds every {name}. Leave that parameter out.")
    return view.store.file(HINDCASTS, *_hindcast_key(view))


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
    netcdf=lambda view: view.store.file(OUTLOOKS, *choices.choose_issue(view).key),
)
HINDCAST = Download(
    "hindcasts",
    "Cross-validated hindcasts with their observations. One watershed and method, or all as NetCDF",
    choices.MODEL_PARAMETERS | choices.LEAD | choices.METHOD | choices.WATERSHED,
    _hindcast_table,
    netcdf=_hindcast_file,
)
FORECAST_POINTS = Download(
    "streamflow-sites", "Every forecast point, with its latest outlook", {}, _forecast_points
)
ISSUES = Download("outlook-issues", "Every stored issue of the climate outlooks", {}, _issues)
