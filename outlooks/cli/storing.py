"""`load`, `demo` and `export`: into the store, and out of it."""

from pathlib import Path
from typing import Annotated

import typer

from outlooks.cli.common import ConsoleReport, StoreOption


def load(
    paths: Annotated[list[Path], typer.Argument(help="Files, or folders to search.")],
    watersheds: Annotated[
        Path | None, typer.Option(help="Boundaries: GeoJSON, GeoPackage or a shapefile.")
    ] = None,
    store: StoreOption = None,
) -> None:
    """Take in local files, recognised by content and name, and update the products."""
    from outlooks.jobs.load import load as load_files
    from outlooks.store.location import store_root

    load_files(paths, store_root(store), ConsoleReport(), watersheds=watersheds)


COMMANDS = (load,)
