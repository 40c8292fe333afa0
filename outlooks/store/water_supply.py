"""Statistical water-supply forecasts, as an earlier release stored them. Volumes are kaf."""

from dataclasses import dataclass, fields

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
