"""Daily, monthly and seasonal flow records, for one site or for many."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from outlooks.errors import InputError
from outlooks.sources.flow_units import (
    are_stray_nines,
    is_rate,
    note_on_negatives,
    split_units,
    to_kaf,
    unit_of,
    without_missing_codes,
)
from outlooks.sources.flows.columns import likeliest_flow, named_as_flow, value_columns
from outlooks.sources.points import can_be_negative
from outlooks.sources.sites import SITE_NAMES, one_site, site_from_name, site_ids
from outlooks.sources.table import (
    Sheet,
    Source,
    Table,
    find_header,
    find_table,
    limits,
    naming,
    note_on_sheets,
    read_sheets,
    source_name,
)
from outlooks.sources.table.dates import is_date
from outlooks.sources.table.numbers import is_number
from outlooks.sources.time_steps import (
    DATE_NAMES,
    MONTH_NAMES,
    TIME_NAMES,
    YEAR_NAMES,
    kaf_by_month,
    row_times,
    time_column,
)

# What USGS prints in place of a value, such as "Ice" or "Eqp" for a broken instrument.
_USGS_GAPS = {"ice", "eqp", "ssn", "bkw", "dis", "fld", "mnt", "rat", "pr", "tst", "***", "m"}
_has_time = naming(TIME_NAMES)


def read_flow_record(
    source: Source, *, site: str | None = None, units: str | None = None
) -> xr.Dataset:
    """One site's record. `site` picks among a file's sites, or names its only one."""
    return one_site(read_flows(source, units=units), site, source)


def read_flows(source: Source, *, units: str | None = None) -> list[xr.Dataset]:
    """Each site's monthly volume(time), or volume(year) where the table has years alone.

    A month that lacks a day is NaN. The attributes are `site` and `notes`.
    """
    sheets = read_sheets(source)
    table = find_table(sheets, _is_header) or find_table(sheets, _is_loose_header)
    if table is None:
        raise InputError.in_file(
            source_name(source),
            "it has no header row with a date and a flow",
            "Give it one such as date,flow_cfs or month,volume_kaf",
        )
    table = _only_mean_discharge(table)
    column = _flow_column(table)
    dates = time_column(table)
    unit = unit_of(table, [column], units, yearly=dates is None)
    values, notes = _flow_values(table, column)
    sites = (
        site_ids(table) if table.find(*SITE_NAMES) else np.full(len(table), site_from_name(source))
    )
    if len(set(sites)) > limits.MAX_SITES:
        raise limits.too_large(table.name, f"{limits.MAX_SITES:,} sites")
    if dates is None:
        records = _seasonal_records(table, sites, values, unit)
    else:
        records = _monthly_records(table, dates, sites, values, unit)
    if not records:
        raise table.header_error(
            "it has no value for any whole month or season", "Give every day of at least one month"
        )
    notes.append(note_on_sheets(sheets, table.sheet, is_flow_table))
    negatives = pd.Series(values, sites)[values < 0]
    for record in records:
        site, own = record.attrs["site"], [record.attrs["notes"]]
        if not can_be_negative(site):
            own.append(note_on_negatives(negatives[negatives.index == site].to_numpy()))
        record.attrs["notes"] = " ".join(filter(None, own + notes))
    return records


def is_flow_table(sheets: Sequence[Sheet]) -> bool:
    """One flow by date. A table by year with further numbers is for `regress`, and is not one."""
    found = find_header(sheets, _is_header)
    if found is None:
        return False
    sheet, header = found
    labels = sheet.cells[header].tolist()
    flows = _clear_flows(labels)
    if len(flows) != 1 or naming(("trace", "member", "reservoir"))(labels):
        return False
    others = [n for n in value_columns(labels) if n not in flows]
    has_predictors = any(map(is_number, sheet.cells[header + 1 :, others].ravel()))
    return naming((*DATE_NAMES, *MONTH_NAMES))(labels) or not has_predictors


def monthly_volumes(daily: pd.Series, units: str) -> pd.Series:
    """Volumes in kaf from a daily series. A month that lacks a day is NaN."""
    days = pd.DatetimeIndex(daily.index).as_unit("ns")
    months, volumes = kaf_by_month(days, daily.to_numpy(float)[:, None], units, monthly=False)
    return pd.Series(volumes[:, 0], months)


def monthly_record(volumes: pd.Series) -> xr.Dataset:
    """As MONTHLY_FLOW holds it, from the first known month to the last."""
    known = volumes.sort_index().loc[volumes.dropna().index.min() : volumes.dropna().index.max()]
    return xr.Dataset(
        {"volume": ("time", known.to_numpy(float), {"units": "kaf"})},
        coords={"time": pd.DatetimeIndex(known.index).as_unit("ns").rename(None)},
    )


def _is_header(cells: list[str]) -> bool:
    return _has_time(cells) and bool(_clear_flows(cells))


def _clear_flows(labels: list[str]) -> list[int]:
    is_usgs_export = naming("value", "unit_of_measure")(labels)
    return likeliest_flow(labels) if is_usgs_export else named_as_flow(labels)


def _is_loose_header(cells: list[str]) -> bool:
    """A date and any other name, or any name with a unit. Never a title such as "Date:,1 May"."""
    if any(is_number(cell) or is_date(cell) for cell in cells if cell):
        return False
    has_unit = len(cells) > 1 and all(cells[1:2]) and any(split_units(c)[0] for c in cells[1:])
    return bool(value_columns(cells)) and (_has_time(cells) or (has_unit and not cells[0]))


def _only_mean_discharge(table: Table) -> Table:
    """An export of USGS's daily values may hold other parameters and statistics too."""
    for name, wanted in (("parameter_code", "60"), ("statistic_id", "3")):
        if table.find(name):
            table = table.take(
                np.array([cell.lstrip("0") == wanted for cell in table.cells(name)], bool)
            )
    if not len(table):
        remedy = "Download parameter 00060 with statistic 00003"
        raise table.header_error("it has no rows of daily mean discharge", remedy)
    return table


def _flow_column(table: Table) -> int:
    columns = likeliest_flow(table.labels)
    if len(columns) > 1:
        names = ", ".join(table.labels[n] for n in columns[:8])
        cause = f"it is ambiguous which column is the flow: {names}"
        raise table.header_error(cause, "Keep one, with a column `site` if there are several sites")
    return columns[0]


def _flow_values(table: Table, column: int) -> tuple[np.ndarray, list[str]]:
    values, notes = without_missing_codes(table.numbers(column, missing=_USGS_GAPS)), []
    if (stray := are_stray_nines(values)).any():
        notes.append(f"{values[stray][0]:.10g} is taken as missing.")
    if not _clear_flows(table.labels):
        notes.append(f"Column {table.labels[column]!r} is taken as the flow.")
    return np.where(stray, np.nan, values), notes


def _monthly_records(
    table: Table, dates: int | str, sites: np.ndarray, values: np.ndarray, unit: str
) -> list[xr.Dataset]:
    times, monthly = row_times(table, dates)
    is_future = (times > pd.Timestamp.now() + pd.Timedelta(days=1)) & ~np.isnan(values)
    remedy = "A record holds only what has happened; write years with four digits"
    table.refuse(is_future, dates, "is in the future", remedy)
    records = []
    for site, rows in _rows_by_site(table, dates, sites, times.to_numpy(), values).items():
        months, volumes = kaf_by_month(times[rows], values[rows, None], unit, monthly=monthly)
        if (is_missing := np.isnan(volumes[:, 0])).all():
            continue
        partial = is_missing & months.isin(times[rows].to_numpy().astype("datetime64[M]"))
        notes = (
            f"Months that lack a day count as missing: {partial.sum()}." if partial.any() else ""
        )
        record = monthly_record(pd.Series(volumes[:, 0], months))
        records.append(record.assign_attrs(site=site, notes=notes))
    return records


def _seasonal_records(
    table: Table, sites: np.ndarray, values: np.ndarray, unit: str
) -> list[xr.Dataset]:
    year = table.find(*YEAR_NAMES)
    if year is None:
        raise table.header_error("it has no column of dates", "Add one, named date, month or year")
    if is_rate(unit):
        cause = f"it gives one rate in {unit} for each year, but not the days that it covers"
        raise table.header_error(cause, "Give each season's volume, or months or days")
    years = table.years(year)
    return [
        xr.Dataset(
            {"volume": ("year", to_kaf(values[rows], unit), {"units": "kaf"})},
            coords={"year": years[rows]},
            attrs={"site": site, "notes": ""},
        )
        for site, rows in _rows_by_site(table, year, sites, years, values).items()
    ]


def _rows_by_site(
    table: Table, column: int | str, sites: np.ndarray, times: np.ndarray, values: np.ndarray
) -> dict[str, np.ndarray]:
    """The rows with a value, in order of time. A repeat must agree with the row that it repeats."""
    rows = pd.DataFrame({"site": sites, "time": times, "value": values}).dropna().drop_duplicates()
    clashes = np.isin(np.arange(len(table)), rows.index[rows.duplicated(["site", "time"])])
    remedy = "Give one value for each day, month or year, and a column `site` for several sites"
    table.refuse(clashes, column, "comes twice, with different values", remedy)
    by_site = rows.sort_values("time").groupby("site")
    return {str(site): group.index.to_numpy() for site, group in by_site}
