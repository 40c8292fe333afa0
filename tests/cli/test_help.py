"""What the command says of itself."""

import inspect
import re

from dashboard import cli as console
from outlooks import __version__
from outlooks.cli import build_app
from tests.support.commands import outlooks


def test_the_version():
    outcome = outlooks("--version")
    assert (outcome.status, outcome.stdout) == (0, f"outlooks {__version__}\n")


def test_the_help_lists_every_command_once_with_its_whole_description():
    shown = outlooks("--help").stdout
    commands = [each.callback for each in build_app().registered_commands]
    for command in (*commands, console.serve, console.brief):
        name = command.__name__.replace("_", "-")
        assert len(re.findall(rf"^  {name}  ", shown, re.MULTILINE)) == 1
        description = inspect.getdoc(command).split("\n\n")[0]
        assert "".join(description.split()) in "".join(shown.split())
    assert shown.index("Run on the live services:") < shown.index("  ingest  ")
