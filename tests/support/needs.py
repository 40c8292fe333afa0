import os

import pytest


def missing(reason):
    """Skip for want of data or a browser, except in CI, where every test must run."""
    if os.environ.get("OUTLOOKS_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)
