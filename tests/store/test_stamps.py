"""A product is rebuilt when the code that makes it changes."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]


@pytest.mark.slow
def test_a_stamp_follows_the_methods_but_not_the_commands(tmp_path):
    for folder in ("outlooks", "data"):
        shutil.copytree(PROJECT / folder, tmp_path / folder)

    def stamp_after_editing(file):
        with (tmp_path / file).open("a") as source:
            source.write("# Edited.\n")
        script = "from outlooks.store import Store; print(Store('none').stamp())"
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)

    first = stamp_after_editing("outlooks/cli/help.py")
    assert stamp_after_editing("outlooks/cli/common.py") == first
    assert stamp_after_editing("outlooks/climate/calibration.py") != first
