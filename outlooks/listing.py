"""A list in a sentence, cut short where it is long."""

from collections.abc import Iterable


def listed(items: Iterable[object], *, most: int = 8) -> str:
    """
    >>> listed("abcd", most=2)
    'a, b and 2 more'
    """
    names = [str(item) for item in items]
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")
