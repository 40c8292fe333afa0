"""`hindcast`: the one outlook of a store's sites in every past year."""

from typing import Annotated

import typer

from outlooks.cli.common import StoreOption, print_csv, store_to_read
from outlooks.errors import InputError, NotAvailableError
from outlooks.report import ConsoleReport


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

    from outlooks.store.streamflow import POINTS, read_point, read_summary
    from outlooks.streamflow.by_lead import past_table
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
        point = read_point(opened, site)
        if point.basin is None:
            raise NotAvailableError(
                f"The outlooks of {opened.root} are from an earlier release. Run `outlooks ingest` "
                "or `outlooks load` once, which rebuilds them."
            )
        if (table := past_table(point, seasons)).empty:
            report.note(f"{site} has too few years of flow in these months for a hindcast.")
        else:
            tables.append(table.assign(synthetic=point.synthetic))
    if not tables:
        raise NotAvailableError("No site has a hindcast of these months. Load more of their flow.")
    print_csv(pd.concat(tables))
