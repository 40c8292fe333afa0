"""A point's basin inside its POINTS file, and what calibration keeps from job to job.

series_value(series, series_time) holds monthly series, named by a JSON list: ["weather", "pr"],
["predictor", "snow"], ["method"], and ["shift" or "spread", model, variable, start, length] for
the climate outlooks. Where the river has a model: model_position(fold, parameter), and
model_state(model_month, state, fold), the stores at each month's end and then its runoff, in mm.
"""

import json

import numpy as np
import xarray as xr

from outlooks.store.collection import Collection
from outlooks.streamflow.basin import Basin
from outlooks.streamflow.climate_outlooks import ClimateOutlooks
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.seasons import as_times, month_numbers
from outlooks.streamflow.water_balance.river import Gauge, RiverModel

# position(site, fold, parameter): the water balance's calibrations; `built_from(site)` marks the
# flow and weather of each. It may be deleted.
RIVER_MODELS = Collection("products/river_models")

# loss(site, year, method): each way of weighting by climate, at a sample of the gauges.
WEIGHTING_LOSSES = Collection("products/weighting_losses")


def basin_dataset(basin: Basin) -> xr.Dataset:
    series: dict[tuple[object, ...], Monthly] = {("method",): basin.methods}
    series |= {("weather", name): each for name, each in basin.weather.items()}
    series |= {("predictor", name): each for name, each in basin.predictors.items()}
    for each in basin.outlooks:
        key = (each.model, each.variable, each.start, each.length)
        series |= {("shift", *key): each.shift, ("spread", *key): each.spread}
    months = np.unique(np.concatenate([each.months for each in series.values()]))
    values = np.array([each.at(months) for each in series.values()], np.float32)
    dataset = xr.Dataset(
        {"series_value": (("series", "series_time"), values)},
        {"series_time": as_times(months)},
        {"series": json.dumps(list(series)), "no_model": basin.no_model},
    ).assign_attrs(seasonal=int(basin.seasonal))
    if (model := basin.model) is not None:
        state = np.concatenate([model.stores, model.runoff[:, None]], axis=1)
        dataset["model_position"] = (("fold", "parameter"), model.position)
        dataset["model_state"] = (("model_month", "state", "fold"), state)
    return dataset


def basin_of(dataset: xr.Dataset, flow: Monthly) -> Basin | None:
    """None for a point that an earlier release built."""
    if "series_value" not in dataset:
        return None
    months, attributes = month_numbers(dataset.variables["series_time"].values), dataset.attrs
    named = zip(json.loads(attributes["series"]), dataset["series_value"].values, strict=True)
    series = {tuple(name): Monthly.of(months, values) for name, values in named}
    weather = {key[1]: each for key, each in series.items() if key[0] == "weather"}
    model = None
    if "model_state" in dataset:
        gauge = Gauge(flow, weather["pr"], weather["tas"], attributes["latitude"])
        state = dataset["model_state"].values
        model = RiverModel(gauge, dataset["model_position"].values, state[:, :-1], state[:, -1])
    return Basin(
        weather,
        {key[1]: each for key, each in series.items() if key[0] == "predictor"},
        tuple(
            ClimateOutlooks(key[1], key[2], key[3], key[4], each, series["spread", *key[1:]])
            for key, each in series.items()
            if key[0] == "shift"
        ),
        series[("method",)],
        model,
        attributes["no_model"],
        bool(attributes["seasonal"]),
    )
