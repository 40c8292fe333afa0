"""`add-site`: a USGS gauge or a user's own record, in its watershed."""

from pathlib import Path
from typing import Annotated

import typer

from outlooks.cli.common import StoreOption, print_csv
from outlooks.cli.operation import SettingsOption
from outlooks.report import ConsoleReport


def add_site(
    site: Annotated[
        str, typer.Argument(help="A USGS gauge's number, a file of flows, or the site's id.")
    ],
    record: Annotated[
        Path | None, typer.Option(help="Daily, monthly or seasonal flows of the site.")
    ] = None,
    huc: Annotated[str, typer.Option(help="Its watershed's code, such as 1402.")] = "",
    latitude: Annotated[float | None, typer.Option(min=-90, max=90, help="Degrees north.")] = None,
    longitude: Annotated[
        float | None, typer.Option(min=-180, max=180, help="Negative for west.")
    ] = None,
    name: Annotated[str, typer.Option(help="What pages call it.")] = "",
    months: Annotated[str, typer.Option(help="Its runoff season, such as 4-7.")] = "",
    units: Annotated[
        str | None, typer.Option(help="cfs, cms, af or kaf, if the record names none.")
    ] = None,
    fetch: Annotated[
        bool, typer.Option("--fetch", help="Get the gauge from USGS now, not at the next ingest.")
    ] = False,
    store: StoreOption = None,
    settings: SettingsOption = None,
    column: Annotated[
        str | None, typer.Option(help="The record's column or parameter that is the flow.")
    ] = None,
) -> None:
    """Add a USGS gauge or your own flow record to its watershed, and update the products."""
    from outlooks.jobs import add_site as job
    from outlooks.settings import load_settings
    from outlooks.store.location import store_root

    new = job.NewSite(site, record, units, name, huc, latitude, longitude, months, column)
    online = load_settings(settings) if fetch else None
    print_csv(job.add_site(new, store_root(store), ConsoleReport(), fetch_with=online))


COMMANDS = (add_site,)
