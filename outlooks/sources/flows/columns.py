"""Which column of a table holds the flow."""

import re
from collections.abc import Sequence

from outlooks.sources.flow_units import split_units
from outlooks.sources.sites import SITE_NAMES
from outlooks.sources.table import normalised
from outlooks.sources.table.names import matching_key
from outlooks.sources.time_steps import TIME_NAMES

_FLOW_WORD = re.compile(r"(^|_)((stream|in|out)?flows?|discharge|volume|vol|runoff|q)(_|$)")
_REMARK = re.compile(r"(^|_)(cd|code|flags?|qualifiers?|quality|status|remarks?|notes?|units?)$")
# USGS heads a series with its parameter, then its statistic. Only the daily mean is a volume.
_USGS_FLOW = re.compile(r"(x_|\d+_)?00060(?P<statistic>_\w+)?")
_USGS_MEAN = (None, "_mean", "_00003")
_BOOKKEEPING = {matching_key(name) for name in (*TIME_NAMES, *SITE_NAMES, "agency_cd", "name")}


def named_as_flow(labels: Sequence[str]) -> list[int]:
    """The columns whose names say that they hold a flow or a volume, and nothing else."""
    return [n for n, label in enumerate(labels) if _is_flow(label)]


def likeliest_flow(labels: Sequence[str]) -> list[int]:
    """Those named as flow; else those with a unit of flow; else all that could hold values."""
    others = value_columns(labels)
    return (
        named_as_flow(labels)
        or [n for n in others if split_units(labels[n])[0]]
        or [n for n in others if normalised(labels[n]) == "value"]
        or others
    )


def value_columns(labels: Sequence[str]) -> list[int]:
    return [
        n
        for n, label in enumerate(labels)
        if label
        and matching_key(label) not in _BOOKKEEPING
        and not _REMARK.search(normalised(label))
    ]


def _is_flow(label: str) -> bool:
    name = normalised(label)
    if usgs := _USGS_FLOW.fullmatch(name):
        return usgs["statistic"] in _USGS_MEAN
    units, rest = split_units(label)
    if _REMARK.search(name) or re.search(r"(^|_)(max|min|peak)(imum)?(_|$)", rest):
        return False
    return bool(_FLOW_WORD.search(rest) or (units and rest in ("", "mean", "value")))
