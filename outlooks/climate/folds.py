"""Where forecasts fall in the year, and which of them may train which.

A forecast's `slot` is the day of the year (or the month) on which its period starts, and its
`year` is that day's year. Arrays of cases have the shape (case, watershed).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from outlooks.climate.periods import Dates, Lead, month_index, valid_dates, year_of

Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]

FEWEST_TRAINING_YEARS = 8
_INNER_FOLDS = 4


@dataclass(frozen=True)
class Calendar:
    """A year of `slots`. Climatologies pool `near` slots on each side, and skill pools `wide`."""

    slots: int
    near: int
    wide: int
    period_length: int

    @classmethod
    def of(cls, lead: Lead) -> "Calendar":
        return cls(365, 7, 45, lead.length) if lead.daily else cls(12, 0, 1, lead.length)

    def slot_of(self, dates: Dates) -> Integers:
        """29 February shares 28 February's slot, so that 1 March is the same in every year."""
        if self.slots == 12:
            return month_index(dates)
        years = dates.astype("datetime64[Y]")
        first, following = years.astype("datetime64[D]"), (years + 1).astype("datetime64[D]")
        day = (dates.astype("datetime64[D]") - first).astype(np.int64)
        return day - (((following - first).astype(np.int64) == 366) & (day >= 59))

    def clear_of(self, year: Integers, slot: Integers, first: int, last: int) -> Mask:
        """Whether periods neither touch the years `first` to `last` nor share a window with them.

        Leaving out the calendar year alone would let 31 December learn from the next day.
        """
        margin = max(self.wide, self.period_length - 1)
        serial = year * self.slots + slot
        return (serial < first * self.slots - margin) | (serial >= (last + 1) * self.slots + margin)

    def window(self, reach: int) -> np.ndarray:
        """(slot, slot): 1 where two slots are within `reach` of each other, across New Year too."""
        return _circular_window(self.slots, reach)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The start dates of some forecasts for one lead."""

    lead: Lead
    init: Dates

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of(self.lead)

    @cached_property
    def start(self) -> Dates:
        return valid_dates(self.init, self.lead.name)[0]

    @cached_property
    def slot(self) -> Integers:
        return self.calendar.slot_of(self.start)

    @cached_property
    def used_slots(self) -> Integers:
        """The slots that have cases. Sums over seasons are kept for these alone."""
        return np.unique(self.slot)

    @cached_property
    def place(self) -> Integers:
        """Each case's place among `used_slots`."""
        return np.searchsorted(self.used_slots, self.slot)

    @cached_property
    def windows(self) -> dict[int, np.ndarray]:
        """The calendar's near and wide windows among the used slots, by their reach."""
        calendar, used = self.calendar, np.ix_(self.used_slots, self.used_slots)
        return {reach: calendar.window(reach)[used] for reach in (calendar.near, calendar.wide)}

    @cached_property
    def year(self) -> Integers:
        return year_of(self.start)

    @cached_property
    def independence(self) -> np.ndarray:
        """The share of each period that no earlier one covers; the sum counts independent cases."""
        serial = self.start.astype(self.lead.unit).astype(np.int64)
        order = np.argsort(serial, kind="stable")
        shares = np.ones(len(serial))
        shares[order[1:]] = np.minimum(np.diff(serial[order]) / self.lead.length, 1)
        return shares

    def clear_of(self, first: int, last: int) -> Mask:
        return self.calendar.clear_of(self.year, self.slot, first, last)


@dataclass(frozen=True, eq=False)
class Fold:
    """The cases `train` may be learnt from, to forecast the cases `test`."""

    timeline: Timeline
    train: Mask
    test: Mask
    left_out: int | None = None

    def sums(self, values: np.ndarray, reach: int) -> np.ndarray:
        """By place, the sum of the training cases within `reach`. `values` has no NaN."""
        by_place = self._by_place @ values
        return self.timeline.windows[reach] @ by_place if reach else by_place

    def seasonal_mean(self, values: np.ndarray) -> np.ndarray:
        """The training cases' climatology by place; NaN where it rests on too few years."""
        near, known = self.timeline.calendar.near, ~np.isnan(values)
        count = self.sums(known.astype(values.dtype), near)
        total = self.sums(np.where(known, values, 0), near)
        return total / np.where(self.years_behind(count) >= FEWEST_TRAINING_YEARS, count, np.nan)

    def anomaly(self, values: np.ndarray) -> np.ndarray:
        """Every case's departure from the training cases' climatology."""
        return values - self.seasonal_mean(values)[self.timeline.place]

    def years_behind(self, count: np.ndarray) -> np.ndarray:
        """How many years' worth of cases a `count` by (place, watershed) of near windows is."""
        cases, years = self._window_sizes
        return np.rint(count * (years / np.maximum(cases, 1))[:, None])

    def near_cases(self, places: Integers) -> tuple[Integers, Integers, Integers]:
        """The training cases in order of season, and where each place's window starts and ends.

        Cases close to New Year stand at both ends, so that every window is one unbroken run.
        """
        timeline, calendar = self.timeline, self.timeline.calendar
        cases = np.flatnonzero(self.train)
        slot = np.add.outer([-calendar.slots, 0, calendar.slots], timeline.slot[cases]).ravel()
        wanted = timeline.used_slots[places]
        first, last = wanted - calendar.near, wanted + calendar.near
        kept = np.flatnonzero((slot >= first.min()) & (slot <= last.max()))
        kept = kept[np.argsort(slot[kept], kind="stable")]
        starts, ends = np.searchsorted(slot[kept], [first, last + 1])
        return np.tile(cases, 3)[kept], starts, ends

    @property
    def years_by_place(self) -> np.ndarray:
        """How many years have training cases near each place."""
        return self._window_sizes[1]

    def inner_folds(self) -> Iterator["Fold"]:
        """Split the training years again, for what must be learnt and then judged."""
        timeline = self.timeline
        for block in np.array_split(np.unique(timeline.year[self.train]), _INNER_FOLDS):
            if len(block):
                train = self.train & timeline.clear_of(block[0], block[-1])
                yield Fold(timeline, train, self.train & np.isin(timeline.year, block))

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Anomalies with no least number of years, and 0 for what is missing, for inner folds."""
        near, known = self.timeline.calendar.near, ~np.isnan(values)
        filled = np.where(known, values, 0)
        count = self.sums(known.astype(values.dtype), near)
        mean = (self.sums(filled, near) / np.maximum(count, 1))[self.timeline.place]
        return (filled - mean) * known

    @cached_property
    def _by_place(self) -> sparse.csr_array:
        place, cases = self.timeline.place, np.flatnonzero(self.train)
        places = len(self.timeline.used_slots)
        ends = np.concatenate([[0], np.bincount(place[cases], minlength=places).cumsum()])
        columns = cases[np.argsort(place[cases], kind="stable")]
        ones = np.ones(len(cases), dtype=np.float32)
        return sparse.csr_array((ones, columns, ends), shape=(places, len(place)))

    @cached_property
    def _window_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """By place: the training cases in its near window, and the years that they come from."""
        timeline, calendar = self.timeline, self.timeline.calendar
        first = timeline.year.min() - 1
        serial = ((timeline.year - first) * calendar.slots + timeline.slot)[self.train]
        held = np.bincount(serial, minlength=(timeline.year.max() - first + 2) * calendar.slots)
        nearby = np.convolve(held, np.ones(2 * calendar.near + 1), mode="same")
        by_year = nearby.reshape(-1, calendar.slots)[:, timeline.used_slots]
        return by_year.sum(axis=0), (by_year > 0).sum(axis=0)


def yearly_folds(timeline: Timeline) -> Iterator[Fold]:
    """Leave out one year at a time."""
    for year in np.unique(timeline.year).tolist():
        yield Fold(timeline, timeline.clear_of(year, year), timeline.year == year, year)


@cache
def _circular_window(slots: int, reach: int) -> np.ndarray:
    apart = np.abs(np.subtract.outer(np.arange(slots), np.arange(slots)))
    return (np.minimum(apart, slots - apart) <= reach).astype(np.float32)
