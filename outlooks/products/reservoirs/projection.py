"""Run ensembles through the lakes, and lay the result out as the store keeps it."""

import numpy as np
import xarray as xr

from outlooks.products.reservoirs.ensembles import Ensemble
from outlooks.reservoirs.basin import Basin
from outlooks.reservoirs.ensembles import Inflows
from outlooks.reservoirs.rules import RuleSet
from outlooks.reservoirs.simulation import simulate

_KEPT = [
    "powell_elevation",
    "mead_elevation",
    "powell_inflow",
    "powell_release",
    "mead_release",
    "powell_tier",
    "powell_adjustment",
    "powell_annual_release",
    "mead_condition",
    "mead_cut",
]


def project(basin: Basin, ensembles: dict[str, Ensemble], rule_sets: list[RuleSet]) -> xr.Dataset:
    """As `PROJECTIONS` describes it. It runs as far as the shortest ensemble."""
    distinct = list(dict.fromkeys(each.traces for each in ensembles.values()))
    months = min(traces.inflow.shape[1] for traces in distinct)
    inflows = Inflows.together(
        [
            Inflows.of_ensemble(each.inflow.to_numpy()[:, :months], each.weather_years, basin)
            for each in distinct
        ]
    )
    runs = [simulate(basin, inflows, rules) for rules in rule_sets]

    owner = np.repeat(np.arange(len(distinct)), [len(traces.inflow) for traces in distinct])
    weight = np.full((len(ensembles), len(owner)), np.nan)
    for row, each in zip(weight, ensembles.values(), strict=True):
        row[owner == distinct.index(each.traces)] = each.weights
    labels = np.concatenate([traces.inflow.index.to_numpy(str) for traces in distinct])
    return xr.Dataset(
        {
            **{name: _stacked(name, runs) for name in _KEPT},
            "weight": (("method", "member"), weight),
            "trace": ("member", labels),
            "method_label": ("method", [each.label for each in ensembles.values()]),
            "method_notes": ("method", ["\n".join(each.notes) for each in ensembles.values()]),
        },
        coords={
            "rules": [rules.name for rules in rule_sets],
            "method": list(ensembles),
            "time": runs[0]["time"],
            "year": runs[0]["year"],
        },
        attrs={
            "powell_start_ft": basin.powell_ft,
            "mead_start_ft": basin.mead_ft,
            "notes": "\n".join(basin.notes),
        },
    )


def _stacked(name: str, runs: list[xr.Dataset]) -> xr.Variable:
    first = runs[0][name]
    small = "float32" if first.dtype.kind == "f" else "int8"
    values = np.stack([run[name].values for run in runs]).astype(small)
    return xr.Variable(("rules", *first.dims), values, first.attrs)
