"""A season's volumes in past years: the normal, and the forecast that knows nothing else."""

from dataclasses import dataclass

import numpy as np

from outlooks.streamflow.monthly import FlowRecord
from outlooks.streamflow.seasons import Integers, Season
from outlooks.verification.ensembles import Floats

NORMAL_PERIOD = (1991, 2020)
_ENOUGH_FOR_THE_PERIOD = 15
_ENOUGH_FOR_A_NORMAL = 5


@dataclass(frozen=True)
class History:
    years: Integers  # of each season's end
    volumes: Floats

    @property
    def period(self) -> str:
        first, last = self.years[0], self.years[-1]
        gaps = f" ({len(self.years)} years)" if last - first + 1 > len(self.years) else ""
        return f"{first}–{last}{gaps}"


def season_volumes(record: FlowRecord, season: Season) -> History:
    """Every year for which the whole season is known."""
    ends = record.known_months
    ends = ends[ends % 12 == season.last - 1]
    volumes = record.total(ends - season.length + 1, season.length)
    known = np.isfinite(volumes)
    return History(ends[known] // 12, volumes[known])


def normal_years(record: FlowRecord, season: Season) -> History | None:
    """1991-2020 where the record has half of it, else the whole record, if it has five years."""
    every = season_volumes(record, season)
    within = (every.years >= NORMAL_PERIOD[0]) & (every.years <= NORMAL_PERIOD[1])
    if within.sum() >= _ENOUGH_FOR_THE_PERIOD:
        return History(every.years[within], every.volumes[within])
    return every if len(every.years) >= _ENOUGH_FOR_A_NORMAL else None
