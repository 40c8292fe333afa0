"""Each way of installing serves the demo from outside the checkout, with no network."""

import io
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pandas as pd
import pytest

from tests.dashboard import small_store
from tests.support.commands import outlooks
from tests.support.needs import missing

pytestmark = pytest.mark.slow
CHECKOUT = Path(__file__).parents[2]
OFFLINE = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index"]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), *OFFLINE], check=True)


@contextmanager
def running(command, folder, *, packages=None):
    """Yields a client once the server is healthy. Afterwards, a stop must be a clean one."""
    search = filter(None, [packages, os.environ.get("PYTHONPATH")])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, search))}
    log = folder / "server.log"
    with log.open("w") as errors:
        server = subprocess.Popen(command, cwd=folder, env=environment, stderr=errors)
    try:
        deadline = time.monotonic() + 300
        while not (address := _healthy_address(log.read_text())):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.3)
        with httpx.Client(base_url=address, timeout=60, trust_env=False) as web:
            yield web
    finally:
        server.terminate()
        server.wait(60)
    assert "Traceback" not in log.read_text()


def _healthy_address(log):
    found = re.search(r"http://127\.0\.0\.1:\d+", log)
    try:
        healthy = found and httpx.get(f"{found[0]}/healthz", trust_env=False).is_success
    except httpx.TransportError:
        return None
    return found[0] if healthy else None


def check_demo(web):
    table = pd.read_csv(io.BytesIO(web.get("/api/v1/watersheds/0101.csv").content), dtype=str)
    assert set(table["watershed"]) == {"0101"}
    assert set(table["synthetic"]) == set(table["schematic_outline"]) == {"true"}
    assert "/assets/shell.js" in web.get("/").text
    for address in ("/assets/style.css", "/assets/map.js", "/geometry/any/map.json"):
        assert len(web.get(address).raise_for_status().content) > 1000


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo(tmp_path, origin):
    if origin == "wheel":
        pip("wheel", CHECKOUT, "--wheel-dir", tmp_path)
        (source,) = tmp_path.glob("*.whl")
    else:
        if not (CHECKOUT / ".git").exists():
            missing("this copy of the project is not a git repository")
        source = f"git+{CHECKOUT.as_uri()}"
    packages = tmp_path / "packages"
    pip("install", source, "--target", packages)
    command = [sys.executable, packages / "bin/outlooks", "serve", "--port", "0"]
    with running(command, tmp_path, packages=packages) as web:
        check_demo(web)
        (packages / "dashboard/assets/logo.svg").write_text("the installed copy")
        assert web.get("/assets/logo.svg").text == "the installed copy"
    assert (packages / "outlooks/data/states.geojson").is_file()


def test_python_app_py_serves_the_demo(tmp_path):
    with running([sys.executable, CHECKOUT / "app.py", "--port", "0"], tmp_path) as web:
        check_demo(web)


@pytest.mark.skipif(sys.platform == "win32", reason="Gunicorn does not run on Windows")
def test_gunicorn_serves_the_store_through_app_py(tmp_path, monkeypatch):
    monkeypatch.setenv("OUTLOOKS_STORE", str(small_store.build(tmp_path / "store")))
    command = [sys.executable, "-m", "gunicorn", "--chdir", CHECKOUT, "--bind", "127.0.0.1:0"]
    with running([*command, "-c", CHECKOUT / "gunicorn.conf.py", "app:server"], tmp_path) as web:
        assert web.get("/api/v1/watersheds/1402.json").json()[0]["name"] == "Gunnison"


def test_a_taken_port_is_a_clear_error():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = outlooks("serve", "--port", taken.getsockname()[1])
    assert outcome.status == 1 and "another --port" in outcome.stderr


def test_the_engine_never_imports_the_web():
    imports = re.compile(r"^\s*(?:from|import) (dash|dashboard|flask|plotly)\b", re.MULTILINE)
    sources = list((CHECKOUT / "outlooks").rglob("*.py"))
    assert sources
    assert [path for path in sources if imports.search(path.read_text(encoding="utf-8"))] == []
