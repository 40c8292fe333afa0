"""A grid of text cells: a text file, or one sheet of a workbook, before any header is known."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from outlooks.errors import InputError
from outlooks.sources.table.names import keys_of_row

_DEEPEST_HEADER = 200


@dataclass(frozen=True, eq=False)
class Sheet:
    """`cells` holds trimmed text, and no empty row. `lines` and `widths` are each row's as saved.

    `delimiter` is " " for columns parted by any white space, and "" for a workbook.
    """

    file: str
    cells: np.ndarray
    lines: np.ndarray
    widths: np.ndarray
    delimiter: str = ""
    tab: str = ""
    has_quotes: bool = False
    code_page_guessed: bool = False

    @property
    def name(self) -> str:
        return f"{self.file}, sheet {self.tab!r}" if self.tab else self.file

    def top_rows(self) -> Iterator[tuple[int, list[str]]]:
        """The rows among which a header may stand."""
        for row in range(min(len(self.cells), _DEEPEST_HEADER)):
            yield row, self.cells[row].tolist()

    @cached_property
    def names_by_row(self) -> list[set[str]]:
        """The matching keys of each of the top rows that has any."""
        return [keys for _, cells in self.top_rows() if (keys := keys_of_row(cells))]

    def text(self, row: int) -> str:
        return " ".join(cell for cell in self.cells[row] if cell)

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        place = f"{self.name}, {'line' if self.delimiter else 'row'} {self.lines[row]}"
        return InputError.in_file(place, cause, remedy)


def shown(cell: str) -> str:
    """A cell as a message quotes it."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
