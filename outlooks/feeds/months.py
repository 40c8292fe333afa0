"""Calendar months, each named by its first day."""

import datetime as dt


def month_of(day: dt.date, shift: int = 0) -> dt.date:
    year, month = divmod(day.year * 12 + day.month - 1 + shift, 12)
    return dt.date(year, month + 1, 1)


def months_between(first: dt.date, last: dt.date) -> list[dt.date]:
    """Both ends included."""
    count = (last.year - first.year) * 12 + last.month - first.month + 1
    return [month_of(first, shift) for shift in range(count)]


def days_of(month: dt.date) -> list[dt.date]:
    return [month + dt.timedelta(days) for days in range((month_of(month, 1) - month).days)]
