"""`hindcast`: the one outlook of a store's sites in every past year."""

from typing import TYPE_CHECKING, Annotated

import typer

from outlooks.cli.common import StoreOption, print_csv, store_to_read
from outlooks.errors import InputError, NotAvailableError, OutlooksError
from outlooks.report import ConsoleReport

if TYPE_CHECKING:
    import pandas as pd

    from outlooks.store import Store
    from outlooks.streamflow.seasons import Season


def hindcast(
    sites: Annotated[list[str] | None, typer.Argument(help="Default: every site.")] = None,
    months: Annotated[
        str | None, typer.Option(help="The next such season, such as 4-7 or water-year.")
    ] = None,
    horizon: Annotated[
        int | None, typer.Option(help="Or this many months from the issue, 1 to 12.")
    ] = None,
    issue_month: Annotated[
        int | None, typer.Option(min=1, max=12, help="Only issues of this month. Default: all.")
    ] = None,
    store: StoreOption = None,
) -> None:
    """Print each site's outlook in every past year, made without that year, in kaf."""
    import pandas as pd

    from outlooks.store.streamflow import POINTS, read_summary
    from outlooks.streamflow.leads import next_months
    from outlooks.streamflow.seasons import Season

    if (months is None) == (horizon is None):
        raise InputError("Say what to forecast: give either --months 4-7 or --horizon 3.")
    seasons = [
        (month, next_months(month - 1, horizon or 0) if months is None else Season.parse(months))
        for month in ([issue_month] if issue_month else range(1, 13))
    ]
    opened, report, tables = store_to_read(store), ConsoleReport(), []
    wanted = list(dict.fromkeys(sites or opened.names(POINTS) or read_summary(opened)["site"]))
    for done, site in enumerate(wanted):
        report.progress("Hindcasts", done, len(wanted))
        try:
            tables.append(_past_outlooks(opened, site, seasons))
        except OutlooksError as error:
            # One site must not cost the others theirs, unless its name was mistyped.
            if len(wanted) == 1 or (sites and not opened.has(POINTS, site)):
                raise
            report.note(f"No hindcast for {site}: {error}")
    if not tables:
        raise NotAvailableError("No site has a hindcast of these months, for the reasons above.")
    print_csv(pd.concat(tables))


def _past_outlooks(
    store: "Store", site: str, seasons: list[tuple[int, "Season"]]
) -> "pd.DataFrame":
    from numpy.linalg import LinAlgError

    from outlooks.store.streamflow import read_point
    from outlooks.streamflow.by_lead import past_table

    point = read_point(store, site)
    if point.basin is None:
        raise NotAvailableError(
            f"The outlook of {site} in {store.root} is from an earlier release. Run "
            "`outlooks ingest` or `outlooks load` once, which rebuilds it."
        )
    try:
        table = past_table(point, seasons)
    except LinAlgError as error:
        raise NotAvailableError(f"The flow of {site} cannot be fitted ({error}).") from error
    if not table.empty:
        return table.assign(synthetic=point.synthetic)
    if len(point.record.seasonal.values) and not len(point.record.monthly.values):
        raise NotAvailableError(
            f"{site} has only {point.season.name} totals, which serve that whole season before it "
            "begins. Load its monthly flow for other months or later issues."
        )
    raise NotAvailableError(f"{site} has too few years of flow in these months. Load more of it.")
