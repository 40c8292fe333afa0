"""Which rows below a header hold data."""

import re

import numpy as np

from outlooks.sources.table.dates import is_date
from outlooks.sources.table.names import matching_key
from outlooks.sources.table.numbers import is_number
from outlooks.sources.table.sheet import Sheet

# Brackets, a rule, a common unit, or a column format of a USGS RDB file.
_UNIT = re.compile(
    r"[(\[](\D|1,?000 ?[^\W\d]).*[)\]]|:?[-=]+:?|\d+[sdn]|%"
    r"|((thousands?|1,?000s?) (of )?)?([kmt]?af|k?cfs|cms|ac(re)?[- ]?f(ee)?t)(/(day|month))?"
    r"|(ft|m)\^?[3³]/s|cubic \w+ per second"
    r"|in|inch(es)?|mm|cm|m|ft|feet|deg\w*|°[cf]?|units?|date|year|y{4}[-/md]*|[md][-/md]+y{4}",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|count):?", re.IGNORECASE
)
_NOTE = re.compile(r"[#$*`]|(notes?|sources?)\b|[^\W\d].*( \S+){2}", re.IGNORECASE)


def has_units_row(sheet: Sheet, header: int) -> bool:
    if header + 1 >= len(sheet.cells):
        return False
    return all(_UNIT.fullmatch(cell) for cell in sheet.cells[header + 1] if cell)


def data_rows(sheet: Sheet, header: int) -> np.ndarray:
    """Without a row of units, repeats of the header, comments, and totals or notes at the foot."""
    start, end = header + 1 + has_units_row(sheet, header), len(sheet.cells)
    while end > start and _is_footer(sheet, end - 1):
        end -= 1
    first_cells = sheet.cells[start:end, 0]
    header_keys = [matching_key(cell) for cell in sheet.cells[header]]
    suspects = {
        cell
        for cell in set(first_cells)
        if cell == sheet.cells[header, 0] or cell[:2] in ("#", "# ", "$", "$ ")
    }
    rows = np.arange(start, end)
    if not suspects:
        return rows
    return np.array(
        [
            row
            for row, cell in zip(rows, first_cells, strict=True)
            if cell not in suspects
            or (
                cell[:1] not in ("#", "$")
                and list(map(matching_key, sheet.cells[row])) != header_keys
            )
        ],
        dtype=int,
    )


def _is_footer(sheet: Sheet, row: int) -> bool:
    filled = [cell for cell in sheet.cells[row] if cell]
    words = [cell for cell in filled if not is_number(cell)]
    if len(words) == 1 and _SUMMARY.fullmatch(words[0]):
        return True
    is_prose = len(filled) == 1 or (len(words) == len(filled) and sheet.delimiter == " ")
    text = " ".join(filled)[:200]
    return is_prose and bool(_NOTE.match(text)) and not is_date(text)
