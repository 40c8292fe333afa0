import os

import psutil
import pytest

from outlooks.jobs.schedule import start_schedule
from tests.support import faults
from tests.support.operation import all_but, arguments, start, wait_until

pytestmark = pytest.mark.skipif(not hasattr(os, "nice"), reason="this system has no niceness")


@pytest.fixture(autouse=True)
def stalled(services, climate):
    services.settings(ingest=all_but())
    services["boundaries"].fail(faults.stall)


def lowered():
    return max(10, os.nice(0))


@pytest.mark.parametrize("command", ["ingest", "backfill"])
def test_a_job_yields_to_the_server(tmp_path, services, climate, command):
    only = ["--source", "boundaries" if command == "ingest" else "observations"]
    with start(*arguments(command, tmp_path / "store", services, climate.day, *only)) as job:
        try:
            wait_until(lambda: services["boundaries"].requests or job.poll() is not None)
            assert psutil.Process(job.pid).nice() == lowered()
        finally:
            job.kill()


def test_the_scheduled_job_yields_and_the_server_does_not(tmp_path, services):
    own, earlier = os.nice(0), set(psutil.Process().children(recursive=True))
    schedule = start_schedule(tmp_path / "store", services.file)
    try:
        wait_until(lambda: services["boundaries"].requests)
        started = set(psutil.Process().children(recursive=True)) - earlier
        assert len(started) >= 2
        assert {process.nice() for process in started} == {lowered()}
    finally:
        schedule.stop()
    assert os.nice(0) == own
