"""One run on request, with any method, changed rules or other starting elevations."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from outlooks.errors import InputError
from outlooks.products.reservoirs.constants import read_constants
from outlooks.products.reservoirs.ensembles import EQUAL, Ensembles
from outlooks.products.reservoirs.outlook import ReservoirOutlook, latest_issue
from outlooks.products.reservoirs.projection import project
from outlooks.reservoirs.basin import basin_at
from outlooks.reservoirs.chances import month_names
from outlooks.reservoirs.ensembles import MOST_MONTHS
from outlooks.sources.reservoirs.rule_files import read_rules
from outlooks.store import Store
from outlooks.store.reservoirs import read_record, weighted_run


@dataclass(frozen=True)
class Operation:
    """`table` has a row for each trace and month. `notes` must be shown with it."""

    table: pd.DataFrame
    notes: list[str]


def operate(
    store: Store,
    *,
    issue: str | None = None,
    rules: str | None = None,
    method: str = EQUAL,
    changes: Path | None = None,
    months: int = MOST_MONTHS,
    powell_ft: float | None = None,
    mead_ft: float | None = None,
) -> Operation:
    """Powell and Mead under each trace. By default, the latest issue and the rules of its time."""
    if not 1 <= months <= MOST_MONTHS:
        raise InputError(f"A run cannot be {months} months long. Ask for 1 to {MOST_MONTHS}.")
    start = _month(latest_issue(store) if issue is None else issue)
    constants, record = read_constants(store), read_record(store)
    rule_set = read_rules(rules or constants.rules_for(start).name, changes)
    method = method.strip().lower()
    ensemble = Ensembles(store, record).get(start, method)

    basin = basin_at(start, record, constants, powell_ft=powell_ft, mead_ft=mead_ft)
    projection = project(basin, {method: ensemble}, [rule_set])
    run = weighted_run(projection, rule_set.name, method).isel(time=slice(months))
    run.attrs["synthetic"] = ensemble.synthetic or record.attrs["synthetic"]
    outlook = ReservoirOutlook(str(start), rule_set, method, run)
    notes = [*outlook.cautions, *outlook.method_notes]
    if changes is not None:
        notes.append(f"The rules' numbers are changed by {changes}.")
    if outlook.synthetic:
        notes.append("SYNTHETIC: these numbers come from made-up data.")
    return Operation(trace_table(outlook), notes)


def trace_table(outlook: ReservoirOutlook) -> pd.DataFrame:
    """A row for each trace and month, with the tier and the condition that then held."""
    run = outlook.run
    times, members = run.indexes["time"], run.sizes["member"]

    def monthly(name: str, decimals: int) -> np.ndarray:
        return run[name].values.astype(float).round(decimals).ravel()

    return pd.DataFrame(
        {
            "trace": run["trace"].values.repeat(len(times)),
            "month": np.tile(month_names(run), members),
            "powell_end_elevation_ft": monthly("powell_elevation", 2),
            "mead_end_elevation_ft": monthly("mead_elevation", 2),
            "weight": run["weight"].values.repeat(len(times)),
            "powell_inflow_kaf": monthly("powell_inflow", 1),
            "powell_release_kaf": monthly("powell_release", 1),
            "mead_release_kaf": monthly("mead_release", 1),
            "powell_tier": _names(run["powell_tier"], times.year + (times.month >= 10)),
            "mead_condition": _names(run["mead_condition"], times.year),
            "rules": outlook.rules.name,
            "provisional": outlook.rules.provisional,
            "synthetic": outlook.synthetic,
        }
    )


def _names(codes: xr.DataArray, years: pd.Index) -> np.ndarray:
    names = np.array(codes.attrs["flag_meanings"].split())
    return names[codes.sel(year=years.to_numpy()).values].ravel()


def _month(text: str) -> pd.Period:
    if not re.fullmatch(r"(19|20|21)[0-9]{2}-(0?[1-9]|1[0-2])", text.strip()):
        raise InputError(f"The issue {text!r} is not a month. Write it as YYYY-MM, like 2023-05.")
    return pd.Period(text.strip(), freq="M")
