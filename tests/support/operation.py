"""Run the jobs as a user does, and compare the stores that they leave."""

import subprocess
import sys
import time

import psutil
import xarray as xr

from outlooks.feeds.catalog import FEEDS
from outlooks.store.netcdf import read_dataset
from tests.support.commands import outlooks


def all_but(*names):
    """Settings under which only these sources are fetched."""
    return {
        "skip": [
            step.name for step in FEEDS if step.is_daily and step.name not in ("boundaries", *names)
        ]
    }


def arguments(command, root, services, day, *more):
    return [command, "--store", root, "--settings", services.file, "--date", day, *more]


def run(command, root, services, day, *more):
    return outlooks(*arguments(command, root, services, day, *more))


def start(*command_line, **options):
    """`outlooks` in a process of its own."""
    command = [sys.executable, "-m", "dashboard", *map(str, command_line)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **pipes | options)


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def contents(root):
    """Every published file. `built_from` is left out, since it comes from the files' times."""
    paths = (path for part in ("inputs", "products") for path in (root / part).rglob("*.nc"))
    datasets = {path.relative_to(root).as_posix(): read_dataset(path) for path in paths}
    for dataset in datasets.values():
        dataset.attrs.pop("built_from", None)
    return datasets


def assert_same(found, expected):
    assert sorted(found) == sorted(expected)
    assert any(name.startswith("products/") for name in expected)
    for name, dataset in expected.items():
        try:
            xr.testing.assert_identical(found[name], dataset)
        except AssertionError as error:
            raise AssertionError(f"{name} differs: {error}") from None
