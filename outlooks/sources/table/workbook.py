"""From a workbook (.xlsx, .xlsm, .xls) to sheets."""

import io
import re
import zipfile
from datetime import datetime, time

import numpy as np
import python_calamine

from outlooks.errors import InputError
from outlooks.sources.table import limits
from outlooks.sources.table.content import UNPACKING_ERRORS, ZIP_START, damaged
from outlooks.sources.table.sheet import Sheet

_FILLED_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>\s*<(?:\w+:)?[vfi]""")
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(content: bytes, name: str) -> list[Sheet]:
    if content.startswith(ZIP_START):
        _check_parts(content, name)
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets, cells = [], 0
        for tab in book.sheet_names:
            grid = book.get_sheet_by_name(tab)
            if grid.end is not None:
                cells += (grid.end[0] + 1) * (grid.end[1] + 1)
                limits.check_cells(name, cells)
                sheets.append(_as_sheet(grid.to_python(skip_empty_area=False), name, tab))
    except python_calamine.CalamineError as error:
        raise damaged(name, error) from error
    return sheets


def _check_parts(content: bytes, name: str) -> None:
    """A sheet is read as a full rectangle, so one far-off cell would fill the memory."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        limits.check_unpacked(name, sum(part.file_size for part in archive.infolist()))
        # `open` stops at the stated size and checks the CRC, so a false size is refused too.
        parts = {
            part.filename: archive.open(part).read(part.file_size + 1)
            for part in archive.infolist()
        }
    except InputError:
        raise
    except UNPACKING_ERRORS as error:
        raise damaged(name, error) from error
    if "xl/workbook.xml" not in parts:
        raise InputError.in_file(name, "it is not an .xlsx workbook", "Save it as .xlsx or CSV")
    for part in parts.values():
        if b"sheetData" in part:
            _check_sheet(part, name)


def _check_sheet(xml: bytes, name: str) -> None:
    if addresses := _FILLED_CELL.findall(xml):
        columns, rows = (set(side) for side in zip(*addresses, strict=True))
        last_row = max(int(row.lstrip(b"0")[:12] or b"0") for row in rows)
        limits.check_shape(name, last_row, max(map(_column_number, columns)))
    if formula := _FORMULA_WITHOUT_VALUE.search(xml):
        cause = f"cell {formula[1].decode()} holds a formula that was never calculated"
        raise InputError.in_file(name, cause, "Open the workbook in a spreadsheet and save it")


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:5]:
        number = 26 * number + letter - ord("A") + 1
    return number


def _as_sheet(rows: list[list], name: str, tab: str) -> Sheet:
    cells = np.array(
        [[cell if cell == "" else _as_text(cell) for cell in row] for row in rows], object
    )
    filled = cells.astype(bool)
    kept = filled.any(axis=1)
    cells = cells[kept][:, filled.any(axis=0)]
    return Sheet(
        name, cells, np.flatnonzero(kept) + 1, np.full(len(cells), cells.shape[1]), tab=tab
    )


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps a true number from ever being taken for "1.234" in thousands.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell).strip()
