"""A stored site's forecast for one issue, with the skill of the predictors that it had."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.climatology import season_volumes
from outlooks.streamflow.statistical.design import prepare
from outlooks.streamflow.statistical.folds import LEVELS, Folds, Integers, Mask
from outlooks.streamflow.statistical.forecasts import Forecasts
from outlooks.streamflow.statistical.methods import forecast_members
from outlooks.streamflow.statistical.record import Record
from outlooks.streamflow.statistical.site_predictors import SiteInputs
from outlooks.verification.ensembles import Floats, weighted_quantiles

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
        self._hindcasts: dict[tuple[int, tuple[str, ...]], Forecasts | None] = {}

    def forecast(self, issue: int) -> SiteForecast | None:
        """From earlier years alone.

        None with too few of them, with no predictor, or in a season under way whose flow so far
        is not known.
        """
        inputs, year = self._inputs, self._inputs.season.year(issue)
        so_far = float(inputs.so_far(issue, np.array([year]))[0])
        if np.isnan(so_far):
            return None
        earlier = self._years[self._years < year][-TRAINING_YEARS:]
        record = inputs.record(issue, np.append(earlier, year))
        training = (record.known & (record.years < year))[None]
        if training.sum() < FEWEST_YEARS or not record.names:
            return None
        fold = Folds.of(record.predictors, record.volume, training, np.array([len(earlier)]))
        record = _with_columns(record, prepare(fold).usable[0])
        if not record.names:
            return None
        if (key := (issue % 12, record.names)) not in self._hindcasts:
            self._hindcasts[key] = self.hindcast(issue, record.names)
        past = self._hindcasts[key]
        others = None if past is None else past.take(past.years != year)
        return SiteForecast(
            issue,
            np.maximum(so_far + forecast_members(fold)[0], 0),
            np.maximum(so_far + weighted_quantiles(fold.volume[0], LEVELS), 0),
            so_far,
            record,
            others if others is not None and len(others.years) >= LEAST_YEARS else None,
        )

    def hindcast(
        self, issue: int, names: Sequence[str], *, years: Integers | None = None
    ) -> Forecasts | None:
        """Leave each of `years` out: by default the latest 30 that have these predictors."""
        record = self._inputs.record(issue, self._years[-TRAINING_YEARS:])
        record = _with_columns(record, np.isin(record.names, names))
        if years is None:
            present = ~np.isnan(record.predictors) & record.known[:, None]
            complete = present.all(axis=1) & record.known
            able = complete if complete.sum() > LEAST_YEARS else present.any(axis=1)
            years = record.years[able][-_VERIFIED_YEARS:]
        rows = np.flatnonzero(np.isin(record.years, years) & record.known)
        if len(rows) < LEAST_YEARS:
            return None
        years = record.years[rows]
        folds = Folds.of(record.predictors, record.volume, record.years != years[:, None], rows)
        so_far = self._inputs.so_far(issue, years)[:, None]
        members = so_far + forecast_members(folds)
        return Forecasts(years, members, so_far + folds.volume, self._inputs.volumes(years))


def _with_columns(record: Record, kept: Mask) -> Record:
    names = tuple(name for name, keep in zip(record.names, kept, strict=True) if keep)
    return replace(record, predictors=record.predictors[:, kept], names=names)
