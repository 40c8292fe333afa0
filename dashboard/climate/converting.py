"""Climate tables in the reader's units."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.units import UnitSystem

_FULL_VALUES = (
    *("value", "observed", "normal", "normal_q10", "normal_q90"),
    *("q10", "q50", "q90", "threshold"),
)
_DIFFERENCES = ("anomaly", "observed_anomaly")


def values_in(units: UnitSystem, table: pd.DataFrame) -> pd.DataFrame:
    """For a table of forecasts. A total of precipitation depends on each row's valid dates."""
    if table.empty:
        return table
    first, last = (table[name].to_numpy("datetime64[D]") for name in ("valid_start", "valid_end"))
    days = (last - first).astype(int) + 1
    periods = list(zip(table["variable"], days.tolist(), strict=True))
    by_period = {period: units.climate(*period) for period in set(periods)}
    row_units = [by_period[period] for period in periods]
    scale = np.array([unit.scale for unit in row_units])
    offset = np.array([unit.offset for unit in row_units])
    columns: dict[Any, Any] = dict(table.items())
    for name in columns.keys() & {*_FULL_VALUES, *_DIFFERENCES}:
        columns[name] = columns[name].to_numpy() * scale + offset * (name in _FULL_VALUES)
    return pd.DataFrame(columns | {"units": [unit.code for unit in row_units]}, table.index)


def scores_in(units: UnitSystem, table: pd.DataFrame) -> pd.DataFrame:
    """For a table of scores. Errors of precipitation stay rates, so that leads compare."""
    converted = {"mm/day": units.rate, "degC": units.temperature}
    codes = table["units"].tolist()
    scale = np.array([converted[code].scale if code in converted else 1 for code in codes])
    return table.assign(
        **{name: table[name].to_numpy() * scale for name in ("value", "lower", "upper")},
        units=[converted[code].code if code in converted else code for code in codes],
    )
