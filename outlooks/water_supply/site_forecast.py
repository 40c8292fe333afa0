"""A stored site's forecast for one issue, with the skill of the predictors that it had."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.climatology import season_volumes
from outlooks.verification.ensembles import Floats, weighted_quantiles
from outlooks.water_supply.design import usable_predictors
from outlooks.water_supply.folds import LEVELS, Folds, Integers, Mask
from outlooks.water_supply.forecasts import Forecasts
from outlooks.water_supply.methods import forecast_members
from outlooks.water_supply.record import Record
from outlooks.water_supply.site_predictors import SiteInputs

FEWEST_YEARS = 10
TRAINING_YEARS = 70
_VERIFIED_YEARS = 30


@dataclass(frozen=True)
class SiteForecast:
    """Whole-season volumes. `record` ends with the forecast year and has the predictors used.

    `hindcast` is None where too few years can be verified.
    """

    issue: int
    members: Floats
    climatology: Floats
    so_far: float
    record: Record
    hindcast: Forecasts | None


class SiteForecaster:
    def __init__(self, inputs: SiteInputs) -> None:
        self._inputs = inputs
        self._years = season_volumes(inputs.flow, inputs.season).years
        self._hindcasts: dict[tuple[int, tuple[str, ...], int], Forecasts] = {}

    def forecast(self, issue: int) -> SiteForecast | None:
        """From earlier years alone. So is its skill, which decides whether it is used.

        None with too few of them, with no predictor, or in a season under way whose flow so far
        is not known.
        """
        year = self._inputs.season.year(issue)
        so_far = float(self._inputs.so_far(issue, np.array([year]))[0])
        if np.isnan(so_far):
            return None
        record = self._record(issue)
        if record.known.sum() < FEWEST_YEARS or not record.names:
            return None
        record = _with_columns(record, usable_predictors(_latest_fold(record))[0])
        if not record.names:
            return None
        fold, key = _latest_fold(record), (issue % 12, record.names, int(record.years[-2]))
        past = None if key in self._hindcasts else _past_folds(record, None)
        # One more fold in a batch costs far less than a batch of its own.
        members = forecast_members(fold if past is None else fold.joined(past[0]))
        if past is not None:
            self._hindcasts[key] = self._whole_seasons(issue, *past, members[1:])
        return SiteForecast(
            issue,
            np.maximum(so_far + members[0], 0),
            np.maximum(so_far + weighted_quantiles(fold.volume[0], LEVELS), 0),
            so_far,
            record,
            self._hindcasts.get(key),
        )

    def hindcast(
        self, issue: int, names: Sequence[str], *, years: Integers | None = None
    ) -> Forecasts | None:
        """Among the years before the issue's own, leave each of `years` out: by default the latest
        30 that have these predictors."""
        record = self._record(issue)
        past = _past_folds(_with_columns(record, np.isin(record.names, names)), years)
        if past is None:
            return None
        return self._whole_seasons(issue, *past, forecast_members(past[0]))

    def _record(self, issue: int) -> Record:
        """The earlier years, then the issue's own without its volume."""
        year = self._inputs.season.year(issue)
        years = np.append(self._years[self._years < year][-TRAINING_YEARS:], year)
        record = self._inputs.record(issue, years)
        return replace(record, volume=np.where(years < year, record.volume, np.nan))

    def _whole_seasons(
        self, issue: int, folds: Folds, years: Integers, to_come: Floats
    ) -> Forecasts:
        so_far = self._inputs.so_far(issue, years)[:, None]
        observed = self._inputs.volumes(years)
        return Forecasts(years, so_far + to_come, so_far + folds.volume, observed)


def _latest_fold(record: Record) -> Folds:
    last = np.array([len(record.years) - 1])
    return Folds.of(record.years, record.predictors, record.volume, record.known[None], last)


def _past_folds(record: Record, years: Integers | None) -> tuple[Folds, Integers] | None:
    if years is None:
        present = ~np.isnan(record.predictors) & record.known[:, None]
        complete = present.all(axis=1) & record.known
        able = complete if complete.sum() > LEAST_YEARS else present.any(axis=1)
        years = record.years[able][-_VERIFIED_YEARS:]
    rows = np.flatnonzero(np.isin(record.years, years) & record.known)
    if len(rows) < LEAST_YEARS:
        return None
    years = record.years[rows]
    training = record.years != years[:, None]
    return Folds.of(record.years, record.predictors, record.volume, training, rows), years


def _with_columns(record: Record, kept: Mask) -> Record:
    names = tuple(name for name, keep in zip(record.names, kept, strict=True) if keep)
    return replace(record, predictors=record.predictors[:, kept], names=names)
