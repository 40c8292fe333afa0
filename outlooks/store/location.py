"""Where the store is."""

import os
from pathlib import Path

import platformdirs

_DEMO_FOLDER = "demo"


def store_root(given: Path | str | None = None) -> Path:
    """`--store`, else `OUTLOOKS_STORE`, else the user's data directory."""
    chosen = given or os.environ.get("OUTLOOKS_STORE")
    if chosen:
        return Path(chosen).expanduser().absolute()
    return platformdirs.user_data_path("watershed-outlooks", appauthor=False)


def demo_root(root: Path) -> Path:
    """The demo is a whole store of its own, so that the first real ingest starts clean."""
    return root / _DEMO_FOLDER


def fault_log(root: Path) -> Path:
    return root / "notes" / "faults.log"
