"""When one watershed's code stands for another's."""

import re

_HUC = re.compile(r"([0-9]{2}){2,8}")


def is_huc(code: str) -> bool:
    """From the HUC-4 down. A shorter number may be only the row of a user's own polygon."""
    return bool(_HUC.fullmatch(code))


def holds(outer: str, inner: str) -> bool:
    """Whether `inner` is the watershed `outer`, or a smaller hydrologic unit within it."""
    return inner.startswith(outer) and (inner == outer or is_huc(outer))


def in_regions(code: str, regions: tuple[str, ...]) -> bool:
    """`regions` are known to be hydrologic units, so they may have two digits."""
    return is_huc(code) and code.startswith(regions)
