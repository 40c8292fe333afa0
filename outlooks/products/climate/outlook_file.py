"""Lay one issue's forecasts, normals and skill out as an OUTLOOKS dataset."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from outlooks.climate.distribution import TERCILES, Distribution
from outlooks.climate.forecasting import Forecasts
from outlooks.climate.periods import SEASONS, season_of, valid_dates
from outlooks.climate.variables import variable_named
from outlooks.products.climate.runs import LEAST_COVERAGE, Issue, Runs
from outlooks.store.climate import METHODS, SCORES
from outlooks.verification.status import STATUSES, climate_status

LEVELS = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_BY_LEAD = ("lead", "watershed")
_BY_METHOD = ("method", *_BY_LEAD)
_QUANTITIES = ("value", "anomaly", "location", "spread")
_QUOTED = ("correlation", "crpss", "crpss_trend")
_NO_UNITS = (*_QUOTED, "p_below", "p_near", "p_above")


def outlook_dataset(
    runs: Runs,
    issue: Issue,
    by_lead: list[Forecasts],
    normal: np.ndarray,
    skill: xr.Dataset | None,
    *,
    coverage: np.ndarray,
) -> xr.Dataset:
    """`by_lead` holds one case for each of the issue's leads; `normal` is on (lead, watershed).

    `coverage` is the share of each watershed that is observed.
    """
    rain, unknown = (
        variable_named(runs.variable).is_total,
        np.full((1, normal.shape[1]), np.nan, np.float32),
    )

    def stacked(method: str) -> dict[str, np.ndarray]:
        return {
            name: np.concatenate([each.arrays.get((method, name), unknown) for each in by_lead])
            for name in _QUANTITIES
        }

    found = {method: stacked(method) for method in METHODS}
    uncorrectable = np.isnan(found["calibrated"]["value"])
    # Scores measure these from the hindcast's years, but a reader has the normal beside them.
    for method in ("qm", "plsr"):
        found[method]["anomaly"] = found[method]["value"] - normal
    if not runs.weighted:
        like = coverage >= LEAST_COVERAGE
        found["raw"] |= _raw(issue, found["raw"]["anomaly"], normal, like, rain=rain)
    found = {
        method: each
        for method, each in found.items()
        if not (np.isnan(each["value"]) & np.isnan(each["anomaly"])).all()
    }
    corrected = [not np.isnan(each["best", "value"]).all() for each in by_lead]
    default = (
        runs.default_method if 2 * sum(corrected) >= len(corrected) or runs.weighted else "raw"
    )
    for method, each in found.items():
        absent = uncorrectable | np.isnan(each["value"] + each["anomaly"])
        scores = _quoted_skill(skill, method, issue, absent)
        each |= {name: scores[name] for name in _QUOTED}
        # Warming alone beats the normal, and that is not the forecast's doing.
        gain = np.fmin(scores["crpss"], scores["crpss_trend"])
        each["status"] = climate_status(scores["correlation"], scores["lower"], gain)
    if "best" in found:
        found["best"] = _with_fallback(found["best"], stacked("trend"))
    reference = stacked("climate")
    climate = Distribution(reference["location"], reference["spread"], rain)
    status = found[default]["status"] if default in found else np.zeros(normal.shape, np.int8)
    start, end = np.array(
        [valid_dates(issue.init, lead) for lead in issue.leads], "datetime64[s]"
    ).T
    flags = {"flag_values": np.arange(len(STATUSES), dtype=np.int8)}
    flags_named = flags | {"flag_meanings": " ".join(each.replace(" ", "_") for each in STATUSES)}
    return xr.Dataset(
        _method_variables(found, climate, runs.units)
        | _normal_variables(normal, climate, runs.units)
        | {
            "status": (_BY_LEAD, status, flags_named),
            "coverage": ("watershed", coverage, {"units": "1"}),
            "valid_start": ("lead", start),
            "valid_end": ("lead", end),
            "members": ("lead", issue.members.astype(np.int16)),
            "partial": ("lead", issue.partial.astype(np.int8)),
        },
        {"method": list(found), "lead": issue.leads, "level": list(LEVELS)},
        {"default_method": default, "models": ", ".join(issue.models)},
    )


def _raw(
    issue: Issue, own: np.ndarray, normal: np.ndarray, like: np.ndarray, *, rain: bool
) -> dict[str, np.ndarray]:
    """The anomaly is from the model's hindcast, else as published, else from the normal.

    The last is only where forecast and normal are of `like` land: not a basin and its US corner.
    """
    anomaly = np.where(np.isnan(own), issue.published_anomaly, own)
    rebuilt = np.maximum(normal + anomaly, 0) if rain else normal + anomaly
    return {
        "value": np.where(np.isnan(issue.value), rebuilt, issue.value),
        "anomaly": np.where(np.isnan(anomaly) & like, issue.value - normal, anomaly),
    }


def _with_fallback(
    best: dict[str, np.ndarray], climatology: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """No skill gives climatology, and a forecast that is climatology claims no skill."""
    no_skill = STATUSES.index("no skill")
    unmoved = (best["location"] == climatology["location"]) & (
        best["spread"] == climatology["spread"]
    )
    status = np.where(unmoved, np.minimum(best["status"], no_skill), best["status"])
    shown = {
        name: np.where(status == no_skill, climatology[name], best[name]) for name in _QUANTITIES
    }
    return best | shown | {"status": status}


def _quoted_skill(
    skill: xr.Dataset | None, method: str, issue: Issue, absent: np.ndarray
) -> dict[str, np.ndarray]:
    """A method's scores in the season of each lead, wherever hindcasts stand behind it."""
    quoted = {name: np.full(absent.shape, np.nan) for name in (*_QUOTED, "lower")}
    if skill is None or method not in skill.indexes["method"]:
        return quoted
    place, leads = skill.indexes["method"].get_loc(method), skill.indexes["lead"]
    value, lower = skill["value"].values[:, place], skill["lower"].values[:, place]
    for row, lead in enumerate(issue.leads):
        if lead in leads:
            where = SEASONS.index(str(season_of(issue.init, lead))), leads.get_loc(lead)
            for name in _QUOTED:
                quoted[name][row] = value[SCORES.index(name)][where]
            quoted["lower"][row] = lower[SCORES.index("correlation")][where]
    return {name: np.where(absent, np.nan, scores) for name, scores in quoted.items()}


def _method_variables(
    found: Mapping[str, Mapping[str, np.ndarray]], climate: Distribution, units: str
) -> dict[str, xr.Variable]:
    shape = (len(found), *climate.location.shape)
    table = {
        name: np.array([each[name] for each in found.values()], np.float32).reshape(shape)
        for name in (*_QUANTITIES, *_QUOTED)
    }
    forecast = Distribution(table["location"], table["spread"], climate.rain)
    chances = np.moveaxis(forecast.tercile_chances(climate), -1, 0)
    table |= dict(zip(("p_below", "p_near", "p_above"), chances, strict=True))
    variables = {name: _variable(_BY_METHOD, name, each, units) for name, each in table.items()}
    quantiles = forecast.quantiles(LEVELS)
    return variables | {"quantile": _variable((*_BY_METHOD, "level"), "quantile", quantiles, units)}


def _normal_variables(
    normal: np.ndarray, climate: Distribution, units: str
) -> dict[str, xr.Variable]:
    limits = np.moveaxis(climate.quantiles((0.1, *TERCILES, 0.9)), -1, 0)
    table = {f"normal_q{level}": each for level, each in zip((10, 33, 67, 90), limits, strict=True)}
    table |= {
        "normal": normal,
        "normal_location": climate.location,
        "normal_spread": climate.spread,
    }
    return {name: _variable(_BY_LEAD, name, values, units) for name, values in table.items()}


def _variable(dims: tuple[str, ...], name: str, values: np.ndarray, units: str) -> xr.Variable:
    attributes = {"units": "1" if name in _NO_UNITS else units}
    if name.endswith(("location", "spread")) and units == "mm/day":
        attributes = {"comment": "of the cube root of mm/day; what lies below 0 is dry"}
    return xr.Variable(dims, values.astype(np.float32), attributes)
