"""The latest issue of each product, as one table."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from outlooks.errors import ChoiceError, NotAvailableError
from outlooks.jobs.climate_tables import current_keys, outlook_table, skill_table
from outlooks.store import Store
from outlooks.store.climate import SKILL
from outlooks.store.streamflow import read_summary
from outlooks.store.water_supply import latest_forecasts


def export_table(store: Store, product: str) -> pd.DataFrame:
    if product not in _PRODUCTS:
        raise ChoiceError("product", product, _PRODUCTS)
    return _PRODUCTS[product](store)


def watershed_outlook(store: Store, code: str) -> pd.DataFrame:
    """Every current climate outlook of one watershed, by its default method. Real ones first."""
    tables = [outlook_table(store, key, watersheds=[code]) for key in current_keys(store)]
    table = _joined(tables, "climate outlook", "`outlooks ingest`")
    return table[table["default"]].reset_index(drop=True)


def _outlooks(family: str, store: Store) -> pd.DataFrame:
    tables = [outlook_table(store, key) for key in current_keys(store, family)]
    return _joined(tables, f"{family} outlook", "`outlooks ingest`")


def _skill(store: Store) -> pd.DataFrame:
    tables = [skill_table(store, key, {}) for key in store.keys(SKILL)]
    return _joined(tables, "verified skill, which needs hindcasts", "`outlooks backfill`")


def _water_supply(store: Store) -> pd.DataFrame:
    table = latest_forecasts(store)
    return _joined([table] if len(table) else [], "statistical forecast", "`outlooks backfill`")


def _joined(tables: list[pd.DataFrame], what: str, job: str) -> pd.DataFrame:
    if not tables:
        raise NotAvailableError(
            f"The store has no {what}. Run {job}, or `outlooks load` the files."
        )
    return pd.concat(tables, ignore_index=True)


_PRODUCTS: dict[str, Callable[[Store], pd.DataFrame]] = {
    "cfsv2": partial(_outlooks, "cfsv2"),
    "nmme": partial(_outlooks, "nmme"),
    "skill": _skill,
    "streamflow": read_summary,
    "water-supply": _water_supply,
}
