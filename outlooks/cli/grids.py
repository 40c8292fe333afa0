"""`remap`: a grid to watershed means, with no store."""

from pathlib import Path
from typing import Annotated

import typer

from outlooks.cli.common import print_csv
from outlooks.report import ConsoleReport


def remap(
    file: Annotated[Path, typer.Argument(help="A GRIB2 or CF NetCDF grid.")],
    watersheds: Annotated[
        Path, typer.Option(help="Boundaries: GeoJSON, GeoPackage or a shapefile.")
    ],
) -> None:
    """Print a grid's area-true mean over each polygon, a row per step."""
    from outlooks.jobs.remap_file import remap_file

    print_csv(remap_file(file, watersheds, ConsoleReport()))


COMMANDS = (remap,)
