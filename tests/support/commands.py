"""Run the `outlooks` command in this process, which is far quicker than starting another."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest import mock

import pandas as pd

from dashboard.cli import main


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    def table(self):
        assert self.status == 0, self.stderr
        text_columns = dict.fromkeys(("watershed", "site", "trace"), str)
        return pd.read_csv(io.StringIO(self.stdout), dtype=text_columns)


def outlooks(*arguments):
    output, errors = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO()
    status = 0
    with (
        mock.patch.object(sys, "argv", ["outlooks", *map(str, arguments)]),
        # A job lowers its priority, which the test process could never raise again.
        mock.patch.object(os, "nice", return_value=0, create=True),
        redirect_stdout(output),
        redirect_stderr(errors),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    output.seek(0)
    return Outcome(status, output.read(), errors.getvalue())
