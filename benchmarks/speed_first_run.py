"""A new user's two waits: for the demo's first map, and for `load` of the whole archive."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.web_server import COMMAND, MAP_PAINTED, serving
from outlooks.store.demo import has_finished_demo
from tests.support.browser import chromium


def load_archive(archive):
    with tempfile.TemporaryDirectory() as root:
        start = time.perf_counter()
        command = [*COMMAND, "load", archive, "--store", root]
        subprocess.run(command, check=True, capture_output=True)
        seconds = time.perf_counter() - start
    return seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3


def first_demo(*archives):
    """The page is opened once, as soon as the server answers, and left to fill itself."""
    with chromium() as browser, tempfile.TemporaryDirectory() as root:
        page, start = browser.new_page(), time.perf_counter()
        with serving(root, *(f"--archive={each}" for each in archives), ready="/") as base:
            page.goto(base)
            while not page.evaluate(MAP_PAINTED):
                time.sleep(0.1)
            on_screen = time.perf_counter() - start
            while not has_finished_demo(Path(root)):
                time.sleep(0.5)
            return on_screen, time.perf_counter() - start


def main(reference_data):
    archives = Path(reference_data) / "archive", Path(reference_data) / "../national/archive"
    seconds, megabytes = load_archive(archives[0])
    demos = {"alone": first_demo(), "with both archives": first_demo(*archives)}
    print("| Job | Measured | Target |\n|---|---|---|")
    print(f"| `load` of the archive | {seconds:.0f} s, {megabytes:,.0f} MB | 90 s, 2,000 MB |")
    for name, (on_screen, finished) in demos.items():
        print(f"| From `serve` to the demo's first map, {name} | {on_screen:.0f} s | 30 s |")
        print(f"| The whole demo, {name} | {finished:.0f} s | |")
    slowest = max(on_screen for on_screen, _ in demos.values())
    sys.exit("A target was missed." if seconds > 90 or megabytes > 2000 or slowest > 30 else 0)


if __name__ == "__main__":
    main(sys.argv[1])
