"""Scores by season, with intervals that resample whole years.

Every score is a function of sums over cases. So the sums are taken once for each year, and a
resample only adds years together. The tests hold these to `outlooks.verification.scores`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from outlooks.climate.distribution import TRACE, Distribution, category_of
from outlooks.climate.folds import Timeline
from outlooks.climate.forecasting import Forecasts, watershed_parts
from outlooks.climate.periods import SEASONS, middle_dates, month_index, season_of, year_of
from outlooks.verification import scores
from outlooks.verification.resampling import limits, year_counts

FEWEST_VERIFIED_YEARS = 10
_DRAWS = 200
# Twice the mean quantile loss at these levels is the CRPS of ten equally likely members.
_CRPS_LEVELS = (np.arange(10) + 0.5) / 10
_EVEN_CHANCES = np.full(3, 1 / 3)

Terms = dict[str, np.ndarray]


@dataclass(frozen=True)
class Outcomes:
    """What happened, on (case, watershed), and how the climate alone would have scored."""

    observed: np.ndarray
    anomaly: np.ndarray
    climate: Distribution
    category: np.ndarray
    crps: np.ndarray
    rps: np.ndarray
    # The same two scores of the climate with its trend, where it has one.
    trend_scores: dict[str, np.ndarray]

    @classmethod
    def of(
        cls,
        observed: np.ndarray,
        anomaly: np.ndarray,
        climate: Distribution,
        trend: Distribution | None = None,
    ) -> "Outcomes":
        category = category_of(observed, climate)
        by_category = scores.ranked_probability_score(_EVEN_CHANCES, np.arange(3))
        rps = by_category[np.nan_to_num(category).astype(int)]
        trend_scores = {}
        if trend is not None:
            trend_scores = {
                "crps": crps(trend, observed),
                "rps": scores.ranked_probability_score(trend.tercile_chances(climate), category),
            }
        return cls(observed, anomaly, climate, category, crps(climate, observed), rps, trend_scores)


@dataclass(frozen=True)
class Skill:
    """`scores[method][score]` is (value | lower | upper, season, watershed)."""

    scores: dict[str, dict[str, np.ndarray]]
    years: np.ndarray
    climatology_mae: np.ndarray


def crps(forecast: Distribution, observed: np.ndarray) -> np.ndarray:
    return 2 * scores.quantile_loss(forecast.quantiles(_CRPS_LEVELS), observed, levels=_CRPS_LEVELS)


def case_terms(
    value: np.ndarray, anomaly: np.ndarray, forecast: Distribution | None, outcomes: Outcomes
) -> Terms:
    """What each case adds to the sums behind the scores; a missing case adds zeros."""
    error = value - outcomes.observed
    terms = _counted("cases", error=error, miss=np.abs(error), observed=outcomes.observed)
    terms |= correlation_terms(anomaly, outcomes.anomaly)
    if forecast is None:
        return terms
    low, high = np.moveaxis(forecast.quantiles((0.1, 0.9)), -1, 0)
    slack = TRACE if forecast.rain else 0
    inside = (outcomes.observed >= low - slack) & (outcomes.observed <= high + slack)
    loss = crps(forecast, outcomes.observed)
    terms |= _counted("ranges", crps=loss, climate_crps=outcomes.crps, inside=inside)
    chances = forecast.tercile_chances(outcomes.climate)
    # Even chances differ by rounding alone, and then count as "near".
    likeliest = (chances + np.array([0, 1e-3, 0], np.float32)).argmax(axis=-1)
    rps = scores.ranked_probability_score(chances, outcomes.category)
    for name, reference in outcomes.trend_scores.items():
        unscored = np.isnan(reference + {"crps": loss, "rps": rps}[name])
        terms[f"trend_{name}"] = np.where(unscored, 0, reference).astype(np.float32)
    return terms | _counted(
        "categories",
        rps=rps,
        climate_rps=outcomes.rps,
        hits=likeliest == outcomes.category,
        said_below=likeliest == 0,
        said_above=likeliest == 2,
        was_below=outcomes.category == 0,
        was_above=outcomes.category == 2,
    )


def correlation_terms(x: np.ndarray, y: np.ndarray) -> Terms:
    return _counted("pairs", x=x, y=y, xx=x * x, yy=y * y, xy=x * y)


def scores_from(sums: Mapping[str, np.ndarray], *, rain: bool) -> dict[str, np.ndarray]:
    found = {"correlation": correlation_from(sums)}
    found |= {
        "bias": _over(sums["error"], sums["cases"]),
        "mae": _over(sums["miss"], sums["cases"]),
    }
    if rain:
        found["percent_bias"] = 100 * _over(sums["error"], sums["observed"])
    if "ranges" in sums:
        count = sums["categories"]
        chance = _over(
            sums["said_below"] * sums["was_below"]
            + sums["said_above"] * sums["was_above"]
            + (count - sums["said_below"] - sums["said_above"])
            * (count - sums["was_below"] - sums["was_above"]),
            count,
        )
        found["crpss"] = 1 - _over(sums["crps"], sums["climate_crps"])
        found["rpss"] = 1 - _over(sums["rps"], sums["climate_rps"])
        found["heidke"] = _over(sums["hits"] - chance, count - chance)
        found["coverage"] = _over(sums["inside"], sums["ranges"])
    if "trend_crps" in sums:
        found["crpss_trend"] = 1 - _over(sums["crps"], sums["trend_crps"])
        found["rpss_trend"] = 1 - _over(sums["rps"], sums["trend_rps"])
    return found


def correlation_from(sums: Mapping[str, np.ndarray]) -> np.ndarray:
    """Pearson's r. A forecast that never leaves the normal has none, which counts as 0."""
    count = np.where(sums["pairs"] > 1, sums["pairs"], np.nan)
    x, y = sums["x"] / count, sums["y"] / count
    x_variance, y_variance = sums["xx"] / count - x * x, sums["yy"] / count - y * y
    varies = (x_variance > 1e-5 * (y_variance + x * x)) & (y_variance > 1e-12)
    scale = np.sqrt(np.where(varies, x_variance * y_variance, np.inf))
    return np.clip((sums["xy"] / count - x * y) / scale, -1, 1)


def with_intervals(
    yearly: Mapping[str, np.ndarray], *, rain: bool, fewest_years: int
) -> dict[str, np.ndarray]:
    """Scores from sums on (year, watershed), as (value | lower | upper, watershed).

    The limits are NaN with fewer than `fewest_years`.
    """
    years = len(yearly["cases"])
    counts = np.vstack([np.ones(years), year_counts(years, draws=_DRAWS)]).astype(np.float32)
    # Draws lie last in memory, where sorting them is quickest.
    resampled = {name: (sums.T @ counts.T).T for name, sums in yearly.items()}
    enough = (yearly["cases"] > 0).sum(axis=0) >= fewest_years
    return {
        name: np.array([draws[0], *np.where(enough, limits(draws[1:]), np.nan)])
        for name, draws in scores_from(resampled, rain=rain).items()
    }


def verify(forecasts: Forecasts, timeline: Timeline) -> Skill:
    """Score cross-validated forecasts. A season with too few years stays NaN."""
    count = forecasts["climate", "observed"].shape[1]
    parts = [_verify_part(forecasts.part(each), timeline) for each in watershed_parts(count)]
    return Skill(
        {
            method: {name: _joined(part.scores[method][name] for part in parts) for name in names}
            for method, names in parts[0].scores.items()
        },
        _joined(part.years for part in parts),
        _joined(part.climatology_mae for part in parts),
    )


def seasonal_correlation(x: np.ndarray, y: np.ndarray, timeline: Timeline) -> np.ndarray:
    """The correlation of two anomalies on (season, watershed), where there are years enough."""
    return _correlations(x, y, _seasons(timeline))


def monthly_correlation(x: np.ndarray, y: np.ndarray, timeline: Timeline) -> np.ndarray:
    """The same on (start month, watershed)."""
    month, year = month_index(timeline.init), year_of(timeline.init)
    return _correlations(x, y, [_membership(year, month == each) for each in range(12)])


def _correlations(x: np.ndarray, y: np.ndarray, memberships: list[np.ndarray]) -> np.ndarray:
    terms, found = correlation_terms(x, y), []
    for membership in memberships:
        yearly = {name: membership @ term for name, term in terms.items()}
        correlation = correlation_from({name: sums.sum(axis=0) for name, sums in yearly.items()})
        enough = (yearly["pairs"] > 0).sum(axis=0) >= FEWEST_VERIFIED_YEARS
        found.append(np.where(enough, correlation, np.nan))
    return np.array(found)


def gain_over(
    anomaly: np.ndarray, raw: np.ndarray, observed: np.ndarray, timeline: Timeline
) -> np.ndarray:
    """A forecast's correlation less raw's, on the cases that both have."""
    shared = np.where(np.isnan(anomaly + raw), np.nan, observed)
    return np.subtract(*(seasonal_correlation(x, shared, timeline) for x in (anomaly, raw)))


def _verify_part(forecasts: Forecasts, timeline: Timeline) -> Skill:
    anomaly = forecasts["climate", "anomaly"]
    # Only cases that could be corrected count, so that the methods compare on the same ones.
    unknown = np.isnan(anomaly + forecasts["calibrated", "value"])
    observed = np.where(unknown, np.nan, forecasts["climate", "observed"])
    trend = None if forecasts.rain else forecasts.distribution("trend")
    outcomes = Outcomes.of(observed, np.where(unknown, np.nan, anomaly), forecasts.climate, trend)
    seasons = _seasons(timeline)
    reference = _counted("cases", miss=np.abs(forecasts["climate", "value"] - observed))
    years = np.array([(season @ reference["cases"] > 0).sum(axis=0) for season in seasons])
    miss, cases = (
        [(season @ reference[name]).sum(axis=0) for season in seasons] for name in ("miss", "cases")
    )
    found: dict[str, dict[str, np.ndarray]] = {}
    for method in forecasts.methods:
        if method == "best" and "plsr" not in forecasts.methods:
            found[method] = found["calibrated"]
            continue
        value, departure = forecasts[method, "value"], forecasts.predictor(method)
        departure = np.where(np.isnan(value), np.nan, departure)
        terms = case_terms(value, departure, forecasts.distribution(method), outcomes)
        by_season = [_season_scores(terms, season, rain=forecasts.rain) for season in seasons]
        found[method] = {
            name: np.stack([each[name] for each in by_season], 1) for name in by_season[0]
        }
    mae = np.where(years >= FEWEST_VERIFIED_YEARS, _over(np.array(miss), np.array(cases)), np.nan)
    return Skill(found, years, mae)


def _season_scores(terms: Terms, membership: np.ndarray, *, rain: bool) -> dict[str, np.ndarray]:
    yearly = {name: membership @ term for name, term in terms.items()}
    found = with_intervals(yearly, rain=rain, fewest_years=FEWEST_VERIFIED_YEARS)
    enough = (yearly["cases"] > 0).sum(axis=0) >= FEWEST_VERIFIED_YEARS
    return {name: np.where(enough, values, np.nan) for name, values in found.items()}


def _seasons(timeline: Timeline) -> list[np.ndarray]:
    """For each of SEASONS, which cases belong to each of its years. A winter is one year."""
    name = timeline.lead.name
    middle, season = middle_dates(timeline.init, name), season_of(timeline.init, name)
    return [
        _membership(year_of(middle + 31 * (each == "DJF")), (season == each) | (each == "all"))
        for each in SEASONS
    ]


def _membership(year: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """(year, case): 1 for the cases that are `inside`, in the row of their year."""
    years = np.unique(year[inside]) if inside.any() else np.zeros(1)
    return ((years[:, None] == year) & inside).astype(np.float32)


def _counted(count_name: str, **terms: np.ndarray) -> Terms:
    """The terms as float32, zero wherever any is missing, with the count of what is left."""
    missing = np.zeros(next(iter(terms.values())).shape, dtype=bool)
    for term in terms.values():
        if term.dtype.kind == "f":
            missing |= np.isnan(term)
    counted = {name: term.astype(np.float32, order="C") for name, term in terms.items()}
    for term in counted.values():
        np.copyto(term, 0, where=missing)
    return counted | {count_name: (~missing).astype(np.float32)}


def _over(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    return numerator / np.where(denominator > 0, denominator, np.nan)


def _joined(parts: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate(list(parts), axis=-1)
