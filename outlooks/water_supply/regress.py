"""From a table of volumes and predictors to forecasts, their skill and their warnings."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from outlooks.errors import ChoiceError, InputError
from outlooks.water_supply.cautions import cautions
from outlooks.water_supply.folds import SCHEMES
from outlooks.water_supply.forecasts import FEWEST_VERIFIED, Forecasts
from outlooks.water_supply.methods import method_named
from outlooks.water_supply.record import Record, records_of

NOTHING_TO_FORECAST = (
    "Every row has a volume, so there is nothing to forecast. Add a row with an empty "
    "volume_kaf, or cross-validate."
)


@dataclass(frozen=True)
class RegressionResult:
    """`forecasts`: site, year, q10 ... q90 in kaf, p_below, p_near, p_above.

    `skill`: cross-validated scores by site, for all, wet and dry years. A site with fewer than ten
    verified years has no rows there.
    """

    forecasts: pd.DataFrame
    skill: pd.DataFrame
    warnings: tuple[str, ...]


def regress(
    table: pd.DataFrame,
    *,
    cross_validate: bool = False,
    method: str = "default",
    scheme: str = "leave-one-out",
    verify: bool = True,
) -> RegressionResult:
    """Forecast the rows that have no `volume_kaf`, or cross-validate those that have one.

    `table` has `year`, `volume_kaf`, an optional `site`, and predictors. Sites are fitted apart;
    one that cannot be is left out with a warning. Without `verify`, `skill` is left empty.
    """
    check_choices(method, scheme)
    records = records_of(table)
    if not cross_validate and all(record.known.all() for record in records):
        raise InputError(NOTHING_TO_FORECAST)
    asked = scheme if cross_validate else None
    made: dict[str, Forecasts] = {}
    verified: dict[str, Forecasts] = {}
    warnings, refusals = list(table.attrs.get("notes", ())), []
    for record in records:
        if not cross_validate and record.known.all():
            warnings += about(record, ["No row lacks a volume, so there is nothing to forecast."])
            continue
        try:
            made[record.site] = record.forecast(method, asked)
        except InputError as error:
            refusals += about(record, [f"No forecast: {error}."])
            continue
        warnings += about(record, cautions(record, asked))
        if verify:
            with suppress(InputError):
                verified[record.site] = (
                    made[record.site] if cross_validate else record.forecast(method, scheme)
                )
    if not made:
        raise InputError(refusals[0])
    return result_of(made, verified, [*warnings, *refusals])


def check_choices(method: str, scheme: str) -> None:
    method_named(method)
    if scheme not in SCHEMES:
        raise ChoiceError("validation scheme", scheme, SCHEMES)


def about(record: Record, sentences: Iterable[str]) -> list[str]:
    return [f"{record.site}: {each}" if record.site else each for each in sentences]


def result_of(
    made: Mapping[str, Forecasts], verified: Mapping[str, Forecasts], warnings: Iterable[str]
) -> RegressionResult:
    skill = {
        site: each.scores() for site, each in verified.items() if len(each.years) >= FEWEST_VERIFIED
    }
    tables = {site: each.table() for site, each in made.items()}
    return RegressionResult(_by_site(tables), _by_site(skill), tuple(warnings))


def _by_site(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame(columns=["site", "group", "years", "crpss", "coverage"])
    return pd.concat(tables, names=["site"]).reset_index("site").reset_index(drop=True)
