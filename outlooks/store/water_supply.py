"""Statistical water-supply forecasts. Volumes are kaf, for the site's whole season."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
import xarray as xr

from outlooks.errors import NotAvailableError
from outlooks.store.collection import Collection
from outlooks.store.reader import Store

# The three tables of `SiteProduct`. Each has a dimension of its name. A column of text is the
# variable "<table>_<column>"; the numbers are `<table>_value(<table>, <table>_column)`.
WATER_SUPPLY = Collection("products/water_supply", ("site",))


@dataclass(frozen=True)
class SiteProduct:
    """Each table starts with `issue` ("2023-04").

    forecasts: a row for each `forecast`, which is statistical, esp or combined. `shared_crpss` is
    the skill on the years that the statistical forecast and ESP have both verified.
    predictors: each one's value, and its percentile and correlation in the training years.
    hindcasts: the statistical forecasts of past years, each made without its own year.
    """

    forecasts: pd.DataFrame
    predictors: pd.DataFrame
    hindcasts: pd.DataFrame

    @property
    def issues(self) -> list[str]:
        return sorted(set(self.forecasts["issue"]))

    @property
    def latest_statistical(self) -> pd.Series:
        return self.forecasts[self.forecasts["forecast"] == "statistical"].iloc[-1]


def read_product(store: Store, site: str) -> SiteProduct:
    dataset = store.get(WATER_SUPPLY, site) if site else None
    if dataset is None:
        raise NotAvailableError(
            f"The store has no statistical forecast for {site!r}. One needs ten seasons of flow, "
            "and snow, precipitation, monthly flow or an El Niño index. Use `outlooks load`."
        )
    product = SiteProduct(*(_table(dataset, each.name) for each in fields(SiteProduct)))
    product.forecasts["synthetic"] = product.forecasts["synthetic"] > 0
    return product


def latest_forecasts(store: Store, site: str | None = None) -> pd.DataFrame:
    """The latest issue's forecasts of one site or of all. Empty where there is none."""
    tables = []
    for name in store.names(WATER_SUPPLY) if site is None else [site]:
        if store.has(WATER_SUPPLY, name):
            table = read_product(store, name).forecasts
            tables.append(table[table["issue"] == table["issue"].max()].assign(site=name))
    if not tables:
        return pd.DataFrame(columns=["site", "issue", "forecast"])
    return pd.concat(tables).set_index("site").reset_index()


def product_dataset(product: SiteProduct) -> xr.Dataset:
    variables: dict[str, tuple[object, ...]] = {}
    attributes = {"volume_units": "kaf"}
    for name in (each.name for each in fields(product)):
        table: pd.DataFrame = getattr(product, name)
        numbers = table.select_dtypes(["number", "bool"])
        variables[f"{name}_value"] = ((name, f"{name}_column"), numbers.to_numpy(float))
        variables[f"{name}_column"] = (f"{name}_column", np.array(numbers.columns, str))
        for column in table.columns.drop(numbers.columns):
            variables[f"{name}_{column}"] = (name, table[column].to_numpy(str))
        attributes[f"{name}_order"] = " ".join(table.columns)
    return xr.Dataset(variables, attrs=attributes)


def _table(dataset: xr.Dataset, name: str) -> pd.DataFrame:
    numbers = dict(
        zip(dataset[f"{name}_column"].values, dataset[f"{name}_value"].values.T, strict=True)
    )
    return pd.DataFrame(
        {
            column: numbers[column]
            if column in numbers
            else dataset[f"{name}_{column}"].values.astype(str)
            for column in dataset.attrs[f"{name}_order"].split()
        }
    )
