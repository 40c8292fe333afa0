"""The one form in which dates are written for people. Tables and addresses use ISO 8601."""

from datetime import date

# The same forms, for the axes and tips of Plotly's charts.
DAY_FORMAT, MONTH_FORMAT = "%b %-d, %Y", "%b %Y"


def day_label(day: date | str) -> str:
    """ "May 15, 2017" """
    day = _parsed(day)
    return f"{day:%b} {day.day}, {day.year}"


def month_label(month: date | str) -> str:
    """ "July 2024", from a date, "2024-07-01" or "2024-07"."""
    return f"{_parsed(month):%B %Y}"


def _parsed(day: date | str) -> date:
    return date.fromisoformat(f"{day}-01"[:10]) if isinstance(day, str) else day
