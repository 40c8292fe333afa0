"""Draw the README's picture: `python -m benchmarks.readme_picture STORE`.

STORE is a folder in which `outlooks demo` has run. The picture is of its first screen.
"""

import sys
from pathlib import Path

from tests.support.browser import LAPTOP, chromium, serving, visiting

PICTURE = Path(__file__).parents[1] / "docs" / "demo.png"


def main(store):
    with serving(store) as base, chromium() as browser, visiting(browser, base, LAPTOP) as visitor:
        visitor.open("/?watershed=1402&lead=months-1-3")
        visitor.page.evaluate("document.fonts.ready")
        visitor.page.screenshot(path=PICTURE)
    print(f"Wrote {PICTURE}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
