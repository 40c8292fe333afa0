"""Let the dashboard have the processor first."""

import os

_NICENESS = 10


def yield_to_server() -> None:
    """For this process and the workers that it starts. A lower priority still is left alone."""
    if hasattr(os, "nice"):
        os.nice(max(0, _NICENESS - os.nice(0)))
