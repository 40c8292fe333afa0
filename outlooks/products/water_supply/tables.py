"""A site's product: its issues' forecasts, beside ESP where it has that, with their skill."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from outlooks.errors import NotAvailableError
from outlooks.store.water_supply import SiteProduct
from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.climatology import normal_years
from outlooks.streamflow.hindcast import Hindcast, Skill, hindcast
from outlooks.streamflow.outlook import make_outlook
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import month_number, month_text
from outlooks.verification.ensembles import Floats, chance_below, weighted_quantiles
from outlooks.verification.scores import correlation
from outlooks.water_supply.combination import combine, shared_hindcasts
from outlooks.water_supply.folds import LEVELS
from outlooks.water_supply.forecasts import CHANCES, QUANTILES, Forecasts
from outlooks.water_supply.site_forecast import SiteForecast, SiteForecaster
from outlooks.water_supply.site_predictors import PREDICTORS, SiteInputs

Row = dict[str, Any]
_ESP_ISSUES = 36
_HINDCAST_COLUMNS = ["issue", "year", "q10", "q50", "q90", "observed"]


def site_product(point: ForecastPoint, inputs: SiteInputs) -> SiteProduct | None:
    forecaster, rows = SiteForecaster(inputs), _ForecastRows(point, inputs)
    made = [each for each in map(forecaster.forecast, _issues(point, inputs)) if each is not None]
    if not made:
        return None
    hindcasts = [row for each in made for row in _hindcast_rows(each)]
    return SiteProduct(
        pd.DataFrame([row for each in made for row in rows.of(each)]),
        pd.DataFrame([row for each in made for row in _predictor_rows(each)]),
        pd.DataFrame(hindcasts, columns=_HINDCAST_COLUMNS),
    )


def _issues(point: ForecastPoint, inputs: SiteInputs) -> list[int]:
    """The latest season's, and those that the Streamflow page shows beside them."""
    shown = point.issues[-1 if point.kind == "record" else -_ESP_ISSUES :]
    issues = {month_number(issue) for issue in shown}
    if (latest := inputs.latest_issue()) is not None:
        issues |= {
            int(each) for each in inputs.issues(inputs.season.year(latest)) if each <= latest
        }
    return sorted(each for each in issues if each in inputs.issues(inputs.season.year(each)))


class _ForecastRows:
    def __init__(self, point: ForecastPoint, inputs: SiteInputs) -> None:
        self._point, self._inputs = point, inputs
        self._normal = normal_years(point.record, point.season)
        self._esp_hindcasts: dict[int, Hindcast | None] = {}

    def of(self, made: SiteForecast) -> Iterator[Row]:
        skill = _skill(made.hindcast)
        members, notes = made.members, list(_notes(made))
        if skill["status"] == "no skill":
            members = made.climatology
            notes = ["The predictors have shown no skill, so this is the spread of past years."]
        own = self._row(made, "statistical", members, skill, notes)
        esp = None
        if self._point.kind != "record" and month_text(made.issue) in self._point.issues:
            with suppress(NotAvailableError):
                esp = make_outlook(self._point, month_text(made.issue))
        if esp is None:
            yield own
            return
        shared = {name: _skill(each) for name, each in self._shared(made).items()}
        traces = esp.forecast.quantiles(LEVELS)
        yield own | {"shared_crpss": shared.get("statistical", _skill(None))["crpss"]}
        for name, volumes in (("esp", traces), ("combined", combine(members, traces))):
            scores = shared.get(name, _skill(None))
            row = self._row(made, name, volumes, scores, [])
            yield row | {"shared_crpss": scores["crpss"], "synthetic": esp.synthetic}

    def _shared(self, made: SiteForecast) -> dict[str, Forecasts]:
        month = made.issue % 12 + 1
        if month not in self._esp_hindcasts:
            self._esp_hindcasts[month] = None
            with suppress(NotAvailableError):
                self._esp_hindcasts[month] = hindcast(self._point, month)
        esp = self._esp_hindcasts[month]
        return {} if esp is None or made.hindcast is None else shared_hindcasts(made.hindcast, esp)

    def _row(
        self, made: SiteForecast, name: str, members: Floats, skill: Row, notes: list[str]
    ) -> Row:
        assert self._normal is not None  # a forecast needs more years than a normal does
        year, usual = made.record.years[-1:], self._normal.volumes
        observed = self._inputs.volumes(year)
        chances = Forecasts(year, members[None], usual[None], observed).chances[0]
        quantiles = weighted_quantiles(members, list(QUANTILES.values()))
        normal = float(usual.mean())
        return {
            "issue": month_text(made.issue),
            "forecast": name,
            "period": self._point.season.describe(made.issue),
            **dict(zip((*QUANTILES, *CHANCES), (*quantiles, *chances), strict=True)),
            "normal": normal,
            "normal_period": self._normal.period,
            "percent_of_normal": 100 * quantiles[2] / normal if normal > 0 else np.nan,
            "so_far": made.so_far,
            "observed": observed[0],
            **skill,
            "shared_crpss": np.nan,
            "synthetic": self._point.synthetic,
            "notes": " ".join(notes),
        }


def _skill(past: Forecasts | None) -> Row:
    names = ("years", "crpss", "crpss_lower", "crpss_upper", "rpss", "coverage")
    scores = past.summary() if past is not None and len(past.years) >= LEAST_YEARS else {}
    if np.isnan(scores.get("crpss", np.nan)):
        return dict.fromkeys(names, np.nan) | {"status": "unverified"}
    status = Skill(scores["crpss"], scores["coverage"], int(scores["years"])).status
    return {name: scores[name] for name in names} | {"status": status}


def _notes(made: SiteForecast) -> Iterator[str]:
    past, now = made.record.predictors[:-1], made.record.predictors[-1]
    outside = (now < np.nanmin(past, axis=0)) | (now > np.nanmax(past, axis=0))
    if labels := [PREDICTORS[name][0] for name in np.array(made.record.names)[outside]]:
        yield f"Beyond every earlier year, so the forecast extrapolates: {'; '.join(labels)}."
    last = made.record.years[:-1][made.record.known[:-1]][-1]
    if made.record.years[-1] - last > 5:
        yield f"The record of flow that it learned from ends in {last}."


def _predictor_rows(made: SiteForecast) -> Iterator[Row]:
    record = made.record
    past, now = record.predictors[:-1], record.predictors[-1]
    ranks, links = chance_below(past.T, now), correlation(past, record.volume[:-1, None])
    for name, value, rank, link in zip(record.names, now, ranks, links, strict=True):
        yield {
            "issue": month_text(made.issue),
            "predictor": name,
            "value": value,
            "percentile": 100 * rank,
            "correlation": link,
        }


def _hindcast_rows(made: SiteForecast) -> Iterator[tuple[object, ...]]:
    if (past := made.hindcast) is not None:
        quantiles = weighted_quantiles(past.members, (0.1, 0.5, 0.9))
        for year, levels, observed in zip(past.years, quantiles, past.observed, strict=True):
            yield month_text(made.issue), year, *levels, observed
