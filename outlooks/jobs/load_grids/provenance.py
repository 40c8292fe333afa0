"""How a stored file names what it was made from."""

import re
from pathlib import Path

REMAP_METHOD = "area-true mean over the cells that have data"

_DATES = re.compile(r"\d{4}-\d\d-\d\d|(?<!\d)(19|20)\d\d(\d\d){1,3}(?!\d)(\.\d\d00(?=\.))?")


def name_pattern(source: Path | str) -> str:
    """A file's name with `*` for its dates, so that years of files make one line."""
    return _DATES.sub("*", source.name if isinstance(source, Path) else source)
