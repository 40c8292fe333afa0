"""The engine's commands. `dashboard.cli` adds `serve` and `brief`, and is the entry point."""

import os
import sys

import typer

from outlooks.cli import (
    grids,
    operation,
    reservoirs,
    sites,
    storing,
    streamflow,
    water_supply,
)
from outlooks.errors import OutlooksError
from outlooks.report import say


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Climate, streamflow and reservoir outlooks for US watersheds.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in (storing, sites, operation, grids, streamflow, water_supply, reservoirs):
        for command in module.COMMANDS:
            app.command()(command)
    return app


def run(app: typer.Typer) -> None:
    try:
        app(prog_name="outlooks")
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; keep the flush at exit from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OutlooksError, OSError) as error:
        say(f"Error: {error}")
        sys.exit(1)
