"""Does PLSR on one field beat the raw forecast? Each year is forecast from the others."""

import numpy as np

from outlooks.climate import plsr, skill
from outlooks.climate.folds import Fold, yearly_folds
from outlooks.climate.forecasting import History

# Fourteen-day means from neighbouring days nearly repeat each other, so screening skips some.
_SCREENING_STEP_DAYS = 4


def screened_cases(init: np.ndarray) -> np.ndarray:
    """The positions of the start dates that screening keeps."""
    return np.unique(init.astype(np.int64) // _SCREENING_STEP_DAYS, return_index=True)[1]


def screen(history: History, predictors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlation on (season, watershed), and its gain over raw."""
    regression, raw, outcome = np.full((3, *history.forecasts.shape[1:]), np.nan, np.float32)
    for fold in yearly_folds(history.timeline):
        forecast, observed = departures(history, fold)
        known = np.where(fold.train[:, None], observed, np.nan)
        anomalies = plsr.forecast_anomalies(predictors, known, fold, nested=False)
        regression[fold.test] = anomalies[fold.test]
        raw[fold.test], outcome[fold.test] = (
            fold.anomaly(x)[fold.test] for x in (forecast, observed)
        )
    return (
        skill.seasonal_correlation(regression, outcome, history.timeline),
        skill.gain_over(regression, raw, outcome, history.timeline),
    )


def departures(history: History, fold: Fold) -> tuple[np.ndarray, np.ndarray]:
    """The forecasts and the observations, less the normal."""
    timeline, record = history.timeline, history.record
    normal = record.climatology(history.before, fold.left_out).normal[timeline.slot]
    return history.forecasts[0] - normal, record.at(timeline.start) - normal
