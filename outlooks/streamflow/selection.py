"""The default: the weighting that did best in the other years, shrunk toward equal weights."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from outlooks.streamflow.calibration import Calibrator
from outlooks.streamflow.features import DEMO_SCOPE, LEAST_CLIMATE_YEARS, Mask
from outlooks.streamflow.methods import Weighting
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import Integers
from outlooks.streamflow.weighting import Weigher, Weights, with_index
from outlooks.verification.ensembles import Floats

# Before the evidence, equal weights are this many times likelier than all the rest together.
_ODDS_ON_EQUAL = 3
_SNOW_REGRESSION = "kNN on snowpack, centred by regression on it"
_NO_CLIMATE = {"climate-1": 0.0, "climate-3": 0.0}
_SNOW_ALONE = _NO_CLIMATE | {"flow-3": 0.0}


@dataclass(frozen=True)
class Choice:
    """For each fold: the winner, its share against equal weights, and the blend's forecast."""

    winners: list[tuple[str, Weights]]  # each one's name, and its weights
    share: Floats
    weights: Floats
    mean: Floats
    variance: Floats


def published_default(point: ForecastPoint) -> Weighting:
    """For a point with too few reforecasts to choose by."""
    if point.sub_basin:
        return Weighting("basin-wide")
    return Weighting("knn-snow" if point.kind == "record" and "snow" in point.features else "knn")


def candidates(point: ForecastPoint) -> list[Weighting]:
    """Each kind of evidence, weighed gently and sharply. Synthetic forecasts never stand."""
    scopes = ["knn", "basin-wide"] if point.sub_basin else ["knn"]
    mixes: list[tuple[str, dict[str, float]]] = [(method, {}) for method in scopes]
    if _has_climate_hindcasts(point):
        mixes += [(method, {"flow-3": 0.0}) for method in scopes] + [("knn", _NO_CLIMATE)]
    if "snow" in point.features:
        mixes += [("knn-snow", {}), ("knn-snow", _SNOW_ALONE)]
    found = [
        Weighting(method, lambda_=lambda_, feature_weights=mix)
        for method, mix in mixes
        for lambda_ in (None, 8.0)
    ]
    if point.indices:
        by_index = [
            Weighting("werner"),
            Weighting("index-difference", lambda_=3.0),
            Weighting("nearest-neighbour", alpha=2.0),
            Weighting("kernel-half"),
        ]
        found += [with_index(each, point) for each in by_index]
    return found


def _has_climate_hindcasts(point: ForecastPoint) -> bool:
    return any(
        len(each.forecast.known_months) > LEAST_CLIMATE_YEARS
        for name, each in point.features.items()
        if each.forecast is not None and not name.startswith(DEMO_SCOPE)
    )


def _contenders(weigher: Weigher, calibrator: Calibrator) -> Iterator[tuple[str, Weights, Floats]]:
    """Each one's name, its weights, and the predictor that calibration regresses on."""
    point, cases = weigher.point, weigher.cases
    for candidate in candidates(point):
        found = weigher.weigh(candidate, to_calibrate=True)
        yield candidate.label, found, calibrator.means(cases.remainder, found.values)
    if "snow" in point.features:
        # Neighbours cannot reach past the record, but a regression on the snowpack itself can.
        found = weigher.weigh(Weighting("knn-snow", feature_weights=_SNOW_ALONE))
        snow = calibrator.snow_means(point.features["snow"].past.at(cases.issues))
        yield _SNOW_REGRESSION, found, snow


def like_years(weights: Weights, rows: Integers) -> Mask:
    """(fold, case): the cases that had the same features as the fold's own year."""
    return (weights.available[rows, None] == weights.available[None]).all(axis=2)


def choose(weigher: Weigher, calibrator: Calibrator, rows: Integers) -> Choice:
    """The share is the winner's probability, from the likelihood of its left-out errors."""
    remainder, equal = weigher.cases.remainder, weigher.equal.values
    equal_means = calibrator.means(remainder, equal)
    base = calibrator.fit(equal_means, calibrator.training)
    evidence, fits, standing = [], [], []
    rivals = {calibrator.training.tobytes(): base}
    for name, found, means in _contenders(weigher, calibrator):
        training = calibrator.training & like_years(found, rows) & np.isfinite(means)
        fit = calibrator.fit(means, training, cautious=name == _SNOW_REGRESSION)
        # Equal weights are judged on the same years, which most contenders share.
        if (rival := rivals.get(training.tobytes())) is None:
            rival = rivals[training.tobytes()] = calibrator.fit(equal_means, training)
        stands = found.shares[rows].any(axis=1) & (fit.press > 0) & (rival.press > 0)
        ratio = np.divide(rival.press, fit.press, out=np.ones(len(rows)), where=stands)
        evidence.append(np.where(stands, fit.years / 2 * np.log(ratio), -np.inf))
        fits.append([fit.mean, fit.variance])
        standing.append((name, found))
    best, folds = np.argmax(evidence, axis=0), np.arange(len(rows))
    share = expit(np.max(evidence, axis=0) - np.log(_ODDS_ON_EQUAL * len(standing)))
    mean, variance = np.nan_to_num(np.array(fits)[best, :, folds]).T
    winning = np.array(
        [standing[each][1].values[row] for each, row in zip(best, rows, strict=True)]
    )
    return Choice(
        winners=[standing[each] for each in best],
        share=share,
        weights=equal[rows] + share[:, None] * (winning - equal[rows]),
        mean=base.mean + share * (mean - base.mean),
        variance=base.variance + share * (variance - base.variance),
    )
