"""Units of flow and volume: finding them in a table, and converting to kaf."""

import re
from collections.abc import Sequence

import numpy as np

from outlooks.errors import ChoiceError
from outlooks.sources.table import Table, file_name, normalised

_SECONDS_A_DAY = 86_400
_CUBIC_FEET_IN_KAF = 43_560_000
_CFS_DAY = _SECONDS_A_DAY / _CUBIC_FEET_IN_KAF

# kaf in one day at one unit of the rate, and kaf in one unit of the volume.
_RATES = {"cfs": _CFS_DAY, "kcfs": 1000 * _CFS_DAY, "cms": _CFS_DAY / 0.3048**3, "af/day": 0.001}
_VOLUMES = {"af": 0.001, "kaf": 1.0, "maf": 1000.0, "cfs-days": _CFS_DAY}
UNITS = (*_RATES, *_VOLUMES)

_CFS = r"(cfs|cusecs?|ft_?3_?(per_)?s(ec)?|cubic_f(ee|oo)?t_(per_)?sec(ond)?|00060)"
_AF = r"(af|ac(re)?_?f(ee|oo)?t)"
_THOUSAND = r"(k_?|(thousands?|x?1_?000s?|000s?|10_?3)_(of_)?)"
# In order: a longer spelling is taken out of the text before a shorter one is looked for.
_SPELLINGS = {
    unit: re.compile(rf"(?<![^_])({spelling})(?![^_])")
    for unit, spelling in {
        "kcfs": rf"{_THOUSAND}{_CFS}|{_CFS}_(x_?1_?000|(in_)?thousands)",
        "cfs-days": rf"{_CFS}_days|cfsd|sfd",
        "cfs": _CFS,
        "cms": r"cms|cumecs?|m_?3_?(per_)?s(ec)?|cubic_met(er|re)s?_(per_)?sec(ond)?",
        "kaf": rf"taf|{_THOUSAND}{_AF}|{_AF}_(x_?1_?000|(in_)?thousands)",
        "maf": rf"maf|(millions?|10_?6)_(of_)?{_AF}",
        "af/day": rf"{_AF}_(per_)?day|afd",
        "af": _AF,
    }.items()
}
_MULTIPLIER = re.compile(r"(?<![^_])(thousands?|millions?|hundreds?|x?10{2,}s?)(?![^_])")
_UNIT_COLUMNS = ("unit", "units", "unit_of_measure")
_NAME_THE_UNIT = (
    "Name one of cfs, kcfs, cms, af, kaf or maf in the header, as in flow_cfs or volume_kaf, "
    "or in a line above it, as in 'Units: kaf'"
)
_MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, -999999.0)


def split_units(text: str) -> tuple[set[str], str]:
    """The units that a text names, and the rest of it, normalised.

    >>> split_units("Inflow (1,000 acre-feet)")
    ({'kaf'}, 'inflow')
    """
    rest, found = normalised(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)), set()
    for unit, spelling in _SPELLINGS.items():
        rest, count = spelling.subn("", rest)
        if count:
            found.add(unit)
    return found, normalised(rest)


def unit_of(table: Table, columns: Sequence[int], given: str | None, *, usual: str = "") -> str:
    """The unit that the table states for `columns`, else the one given, else its layout's usual.

    A layout with a usual unit keeps it whatever its titles and file name say, as those name a site.
    """
    option = _checked(given) if given else None
    for texts in _places_of_units(table, columns)[: 2 if usual else None]:
        readings = {text: split_units(text) for text in texts}
        stated = {unit for units, _ in readings.values() for unit in units}
        scaled = [
            text for text, (units, rest) in readings.items() if units and _MULTIPLIER.search(rest)
        ]
        if option and (option in stated or scaled):
            return option
        if scaled or len(stated) > 1:
            named = repr(scaled[0][:60]) if scaled else " and ".join(sorted(stated))
            raise table.header_error(f"the units are ambiguous: it names {named}", _NAME_THE_UNIT)
        if stated and option:
            cause = f"it is in {stated.pop()}, but the units given are {option}"
            raise table.header_error(cause, "Leave the option out, or correct the file")
        if stated:
            return stated.pop()
    if unit := option or usual:
        return unit
    raise table.header_error("it names no units that are known, so it is ambiguous", _NAME_THE_UNIT)


def is_rate(unit: str) -> bool:
    return unit in _RATES


def to_kaf(values: np.ndarray, unit: str, *, days: np.ndarray | int = 1) -> np.ndarray:
    """A rate is the mean over `days`; a volume is already the total."""
    return values * _RATES[unit] * days if is_rate(unit) else values * _VOLUMES[unit]


def without_missing_codes(values: np.ndarray) -> np.ndarray:
    return np.where(np.isin(values, _MISSING_CODES), np.nan, values)


def _checked(given: str) -> str:
    units, rest = split_units(given)
    if len(units) != 1 or rest:
        raise ChoiceError("unit", given, UNITS)
    return units.pop()


def _places_of_units(table: Table, columns: Sequence[int]) -> list[list[str]]:
    """Nearest to the values first."""
    beside = [
        text for n in columns for text in (table.labels[n], table.units[n]) if not text.isdigit()
    ]
    if unit_column := table.find(*_UNIT_COLUMNS):
        beside += sorted(set(table.cells(unit_column)))
    corner = [table.labels[0], table.units[0]]
    return [beside, corner, table.titles, [table.sheet.tab, file_name(table.sheet.file)]]
