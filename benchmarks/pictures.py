"""Draw the README's and the tutorials' pictures: `python -m benchmarks.pictures STORE`.

STORE is a folder in which `outlooks demo` has run.
"""

import sys
from pathlib import Path

from tests.support.browser import LAPTOP, chromium, serving, visiting

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
ADDRESSES = {
    "map": "/?watershed=1402&lead=months-1-3",
    "watershed": "/watershed?watershed=1402",
    "streamflow": "/streamflow?watershed=1402&lead=months-1-3",
}


def main(store):
    with serving(store) as base, chromium() as browser, visiting(browser, base, LAPTOP) as visitor:
        for name, address in ADDRESSES.items():
            visitor.open(address)
            visitor.page.evaluate("document.fonts.ready")
            visitor.page.screenshot(path=FOLDER / f"{name}.png")
            print(f"Wrote {FOLDER / name}.png")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
