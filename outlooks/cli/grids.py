"""`remap`: a grid to watershed means, with no store."""

from pathlib import Path
from typing import Annotated

import typer

from outlooks.cli.common import print_csv
from outlooks.report import ConsoleReport

BOUNDARIES_HELP = "Boundaries: GeoJSON, KML, KMZ, a GeoPackage, a geodatabase or a shapefile."
IdColumnOption = Annotated[
    str | None, typer.Option(help="The boundaries' column that identifies a watershed.")
]


def remap(
    file: Annotated[Path, typer.Argument(help="A GRIB or CF NetCDF grid, or a zip of them.")],
    watersheds: Annotated[Path, typer.Option(help=BOUNDARIES_HELP)],
    id_column: IdColumnOption = None,
) -> None:
    """Print a grid's area-true mean over each polygon, a row per step."""
    from outlooks.jobs.remap_file import remap_file

    print_csv(remap_file(file, watersheds, ConsoleReport(), id_column=id_column))


COMMANDS = (remap,)
