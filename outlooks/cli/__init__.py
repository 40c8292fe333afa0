"""The engine's commands. `dashboard.cli` adds `serve` and `brief`, and is the entry point."""

import functools
import inspect
import logging
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from outlooks import __version__
from outlooks.cli import (
    grids,
    operation,
    reservoirs,
    sites,
    storing,
    streamflow,
    water_supply,
)
from outlooks.cli.help import GroupedCommands
from outlooks.errors import OutlooksError
from outlooks.logs import log_to_console
from outlooks.report import say

_VerboseOption = Annotated[
    bool, typer.Option("--verbose", help="Also show each request, and the traceback of any fault.")
]


def _show_log(verbose: _VerboseOption = False) -> None:
    if verbose:
        log_to_console(logging.DEBUG)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"outlooks {__version__}")
        raise typer.Exit


def _before_any_command(
    verbose: _VerboseOption = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    _show_log(verbose)


def add_command(app: typer.Typer, command: Callable[..., None]) -> None:
    """`--verbose` works before a command's name and after it."""

    def with_log(*, verbose: bool, **options: Any) -> None:
        _show_log(verbose)
        command(**options)

    own, added = inspect.signature(command), inspect.signature(_show_log).parameters["verbose"]
    parameters = [*own.parameters.values(), added.replace(kind=added.KEYWORD_ONLY)]
    functools.update_wrapper(with_log, command)
    vars(with_log)["__signature__"] = own.replace(parameters=parameters)
    with_log.__annotations__ = {each.name: each.annotation for each in parameters}
    app.command()(with_log)


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Climate, streamflow and reservoir outlooks for US watersheds.",
        cls=GroupedCommands,
        callback=_before_any_command,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in (storing, sites, operation, grids, streamflow, water_supply, reservoirs):
        for command in module.COMMANDS:
            add_command(app, command)
    return app


def run(app: typer.Typer) -> None:
    log_to_console(None)
    try:
        app(prog_name="outlooks")
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; keep the flush at exit from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OutlooksError, OSError) as error:
        say(f"Error: {error}")
        sys.exit(1)
    except Exception:
        logging.getLogger(__name__).exception("Unexpected error")
        raise
