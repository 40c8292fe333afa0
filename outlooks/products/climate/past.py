"""One watershed's cross-validated past forecasts, beside what was observed."""

import numpy as np
import pandas as pd
import xarray as xr

from outlooks.climate.variables import variable_named
from outlooks.errors import NotAvailableError
from outlooks.products.climate.tables import Flattener
from outlooks.store import Key, Store
from outlooks.store.climate import HINDCASTS

NO_HINDCASTS = (
    "Unverified: there are too few past forecasts of this model, with observations, to score it. "
    "`outlooks backfill` gets them, and `outlooks load` takes hindcast files."
)


def watershed_hindcasts(store: Store, key: Key, watershed: str) -> xr.Dataset:
    if not store.has(HINDCASTS, *key):
        raise NotAvailableError(NO_HINDCASTS)
    return store.read_watershed(HINDCASTS, *key, watershed=watershed)


def past_forecasts(hindcasts: xr.Dataset, key: Key, method: str, watershed: str) -> pd.DataFrame:
    """`key` is family, model, variable and lead. Only forecasts that were observed are listed."""
    grid = Flattener(hindcasts, {"method": [method], "watershed": [watershed], "init": None})
    table = pd.DataFrame(
        {
            "watershed": watershed,
            **dict(zip(HINDCASTS.key_names, key, strict=True)),
            "method": method,
            **{
                name: np.datetime_as_string(grid.column(name), "D")
                for name in ("init", "valid_start", "valid_end")
            },
            **{name: grid.column(name) for name in ("season", "value", "observed", "normal")},
            "anomaly": grid.column("value") - grid.column("normal"),
            "observed_anomaly": grid.column("observed") - grid.column("normal"),
            "units": variable_named(key[2]).units,
            **{name: grid.column(name) for name in ("q10", "q90", "p_below", "p_above")},
            **{name: grid.column(name) for name in ("category", "pit")},
            "observed_source": hindcasts.attrs["observed_source"],
            "synthetic": bool(hindcasts.attrs["synthetic"]),
        }
    ).dropna(subset=["value", "observed"])
    if table.empty:
        raise NotAvailableError("This method has no verified past forecasts for this watershed.")
    return table
