"""The Dockerfile's commands, run outside Docker."""

import io
import json
import os
import re
import socket
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import httpx
import pandas as pd
import psutil
import pytest

from outlooks.jobs.ingest import newest_whole_day
from outlooks.store import Store
from outlooks.store.ledger import Entry, utc_now
from tests.support import fake_cfsv2
from tests.support.fake_climate import FakeClimate
from tests.support.operation import all_but, is_working, wait_until

PROJECT = Path(__file__).parents[1]
DOCKERFILE = (PROJECT / "Dockerfile").read_text().replace("\\\n", " ")


def instruction(name):
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)


def command(name, port):
    (line,) = instruction(name)
    return json.loads(line[line.index("[") :].replace("8050", str(port)))


def test_the_image_gets_all_that_the_wheel_needs_and_keeps_the_store_on_its_volume():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {"pyproject.toml", project["project"]["readme"], *wheel["packages"]}
    needed |= set(wheel["force-include"])
    assert needed <= {path for line in instruction("COPY") for path in line.split()[:-1]}
    assert {f"!{path}" for path in needed} <= set((PROJECT / ".dockerignore").read_text().split())
    assert instruction("USER")[-1] not in ("0", "root")
    assert instruction("ENV") == [f"OUTLOOKS_STORE={instruction('VOLUME')[0]}"]


@pytest.mark.slow
def test_a_new_container_turns_healthy_with_raw_outlooks_and_stops_cleanly(tmp_path, services):
    FakeClimate(services, utc_now().date(), first_year=utc_now().year - 1)
    fake_cfsv2.install(services)
    services.settings(
        ingest=all_but("cfsv2", "nmme"), cfsv2={"first_year": 2100}, jobs={"workers": 2}
    )
    days = {str(newest_whole_day(utc_now()))}
    released = threading.Event()
    services["boundaries"].fail(lambda request, normal: released.wait(240) and normal(request))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "OUTLOOKS_STORE": str(tmp_path / "data"),
        "OUTLOOKS_SETTINGS": str(services.file),
        "OUTLOOKS_NETWORK__TIMEOUT_SECONDS": "240",
    }

    def is_healthy():
        return subprocess.run(command("HEALTHCHECK", port), env=environment).returncode == 0

    serve = command("ENTRYPOINT", port) + command("CMD", port)
    with subprocess.Popen(serve, env=environment, cwd=tmp_path) as container:
        try:
            wait_until(lambda: services.requests)
            assert httpx.get(f"http://127.0.0.1:{port}/", timeout=120).status_code == 200
            assert not is_healthy()
            released.set()
            wait_until(lambda: Entry.read(Store(tmp_path / "data"), "schedule").state, seconds=400)
            assert is_healthy()
            address = f"http://127.0.0.1:{port}/api/v1/watersheds/1401.csv"
            table = pd.read_csv(io.StringIO(httpx.get(address, timeout=120).text))
            children = psutil.Process(container.pid).children(recursive=True)
        finally:
            container.terminate()
    assert container.returncode == 0
    wait_until(lambda: not any(map(is_working, children)), seconds=60)

    weekly, seasonal = (table[table["family"] == family] for family in ("cfsv2", "nmme"))
    assert set(table["method"]) == {"raw"}
    assert set(weekly["init"]) <= days | {str(newest_whole_day(utc_now()))}
    assert list(weekly.loc[weekly["value"].notna(), "members"]) == [16] * 10
    assert len(seasonal) > 0
    assert seasonal["anomaly"].notna().all()
