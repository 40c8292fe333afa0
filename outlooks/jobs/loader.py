"""What `load` needs to know about one kind of file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from outlooks.report import Report
from outlooks.store import Writer


@dataclass(frozen=True)
class Loader:
    """`recognises` looks at a file's name and first bytes. `load` gets all of its files at once.

    Both raise InputError for a file that is plainly of this kind but cannot be used. `load` stages
    its inputs and never commits.
    """

    kind: str
    recognises: Callable[[Path], bool]
    load: Callable[[Sequence[Path], Writer, Report], None]
