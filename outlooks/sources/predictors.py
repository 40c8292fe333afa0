"""The table of `outlooks regress`: a year, its volume, and what might predict it."""

import re

import numpy as np
import pandas as pd

from outlooks.sources.flow_units import (
    are_stray_nines,
    is_rate,
    split_units,
    to_kaf,
    unit_of,
    without_missing_codes,
)
from outlooks.sources.sites import SITE_NAMES, site_ids
from outlooks.sources.table import (
    Source,
    Table,
    find_header,
    naming,
    note_on_sheets,
    read_sheets,
    table_among,
)
from outlooks.sources.table.numbers import MISSING, is_number
from outlooks.sources.time_steps import YEAR_NAMES

# These could be true height anomalies, so only the rest of their column marks them as codes.
_COULD_BE_TRUE = (-99.0, -99.9)
# A second column of years, or the row numbers that pandas saved.
_LABELS_A_ROW = re.compile(rf"{'|'.join(YEAR_NAMES)}|unnamed_\d+")
_VOLUME_NAMES = tuple(
    f"volume_{unit}" for unit in ("kaf", "af", "maf", "taf", "acre_feet", "ac_ft", "")
)


def read_predictors(source: Source) -> pd.DataFrame:
    """`site`, `year`, `volume_kaf`, then the predictors. `attrs["notes"]` lists what is unused."""
    sheets = read_sheets(source)
    table = table_among(sheets, YEAR_NAMES, _VOLUME_NAMES)
    year, site = table.find(*YEAR_NAMES) or "year", table.find(*SITE_NAMES)
    volume = table.position(table.find(*_VOLUME_NAMES) or "volume_kaf")
    unit = unit_of(table, [volume], None, yearly=True)
    if is_rate(unit):
        raise table.header_error(f"its volume is a rate, in {unit}", "Give volume_kaf")
    columns = {
        "site": site_ids(table) if site else "",
        "year": table.years(year),
        "volume_kaf": to_kaf(without_missing_codes(table.numbers(volume)), unit),
    }
    repeats = pd.DataFrame(columns).duplicated(["site", "year"]).to_numpy()
    remedy = "Keep one row for each year, and add a column `site` if there are several sites"
    table.refuse(repeats, year, "comes twice for one site", remedy)
    is_header = naming(YEAR_NAMES, _VOLUME_NAMES)
    unread = note_on_sheets(sheets, table.sheet, lambda one: bool(find_header(one, is_header)))
    notes = [unread] if unread else []
    used = {volume, table.position(year), table.position(site or year)}
    for position, name in enumerate(table.columns):
        if position not in used and (values := _predictor(table, position, notes)) is not None:
            columns[name] = values
    frame = pd.DataFrame(columns).astype({"site": str})
    frame.attrs["notes"] = notes
    return frame


def _predictor(table: Table, position: int, notes: list[str]) -> np.ndarray | None:
    name, label = table.columns[position], table.labels[position]
    filled = [cell for cell in table.cells(position) if cell.casefold() not in MISSING]
    if not name:
        if filled:
            notes.append(f"Column {position + 1} has no name, so it is not used.")
        return None
    if filled and not any(map(is_number, filled)):
        notes.append(f"Column {label!r} holds no numbers, so it is not used.")
        return None
    if _LABELS_A_ROW.fullmatch(name):
        notes.append(f"Column {label!r} labels the rows, so it is no predictor.")
        return None
    units, rest = split_units(label)
    if units and rest == "volume":
        notes.append(f"Column {label!r} is the volume again, so it is no predictor.")
        return None
    values = table.numbers(name)
    known = np.where(np.isin(values, _COULD_BE_TRUE), values, without_missing_codes(values))
    if (is_code := (np.isnan(known) & ~np.isnan(values)) | are_stray_nines(known)).any():
        notes.append(f"In column {label!r}, {values[is_code][0]:.10g} is taken as missing.")
    return np.where(is_code, np.nan, values)
