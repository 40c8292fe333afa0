"""Start a server as a user would, in a process of its own."""

import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

COMMAND = [sys.executable, "-m", "dashboard"]
MAP_PAINTED = "document.querySelectorAll('[data-code][fill], .choroplethlocation[d]').length >= 202"


@contextmanager
def started(command, *, ready="/healthz"):
    """Yields the address that the server announces, once `ready` answers there."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        with log.open("w") as errors:
            server = subprocess.Popen(list(map(str, command)), stderr=errors)
        try:
            while not (base := _answering(log.read_text(), ready)):
                if server.poll() is not None:
                    sys.exit(log.read_text())
                time.sleep(0.1)
            yield base
        finally:
            server.terminate()
            server.wait()


def serving(root, *options, ready="/healthz"):
    return started([*COMMAND, "serve", "--store", root, "--port", 0, *options], ready=ready)


def _answering(log, path):
    found = re.search(r"http://127\.0\.0\.1:\d+", log)
    try:
        answers = found and httpx.get(found[0] + path, timeout=60, trust_env=False).is_success
    except httpx.TransportError:
        return None
    return found[0] if answers else None
