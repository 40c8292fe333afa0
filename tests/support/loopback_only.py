"""Fixtures that keep every test, and every process that it starts, on loopback."""

import os
import socket
from pathlib import Path

import pytest

from tests.support.guard import sitecustomize
from tests.support.services import FakeServices, service_names, write_settings

_NOT_FOR_TESTS = ("EARTHDATA_TOKEN", "API_USGS_PAT")


@pytest.fixture(scope="session", autouse=True)
def _loopback_only(tmp_path_factory):
    """Default addresses lead to a port of ours that refuses; the guard stops whatever is left."""
    with pytest.MonkeyPatch.context() as patch, socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        closed = {"address": f"http://127.0.0.1:{refusing.getsockname()[1]}", "requests": 0}
        tables = {"network": {"tries": 1}, "services": dict.fromkeys(service_names(), closed)}
        for name in list(os.environ):
            is_setting = name.startswith("OUTLOOKS_") and "__" in name
            if is_setting or name in _NOT_FOR_TESTS or name.lower().endswith("_proxy"):
                patch.delenv(name)
        file = write_settings(tmp_path_factory.mktemp("settings") / "closed.toml", tables)
        patch.setenv("OUTLOOKS_SETTINGS", str(file))
        patch.setenv("PYTHONPATH", str(Path(sitecustomize.__file__).parent), prepend=os.pathsep)
        yield


@pytest.fixture
def services(tmp_path):
    with FakeServices(tmp_path / "settings.toml") as running:
        yield running
