"""SKILL and HINDCASTS: every past year forecast from the others, and scored."""

from itertools import tee

import numpy as np
import xarray as xr

from outlooks.climate import skill
from outlooks.climate.distribution import Distribution, category_of
from outlooks.climate.folds import Timeline
from outlooks.climate.forecasting import Forecasts
from outlooks.climate.periods import SEASONS, season_of, valid_dates, year_of
from outlooks.products.climate.subject import Subject, year_spans
from outlooks.store.climate import HINDCASTS, METHODS, SCORES, SKILL

_METHOD = "leave-one-year-out cross-validation; 90% intervals from resampling whole years"
# Past forecasts keep four significant digits, and chances three. That halves the files.
_KEPT_BITS = {"value": 13, "q10": 12, "q90": 12, "p_below": 9, "p_above": 9, "pit": 9}
_LEAST_SCORE = 1e-5


def update_skill(subject: Subject) -> None:
    before, key = subject.verified_before(), subject.runs.key
    if before is None or not subject.runs.verified:
        return
    stamp = subject.stamp(before)
    if subject.writer.is_current(SKILL, *key, stamp=stamp):
        return
    if (scores := _verify(subject, before, keep_hindcasts=True)) is not None:
        subject.put(SKILL, *key, dataset=scores, method=_METHOD, stamp=stamp)


def skill_known_before(subject: Subject, year: int) -> xr.Dataset | None:
    """The skill that an issue of `year` may quote: the stored one, unless it knows more."""
    before, key = subject.verified_before(year), subject.runs.key
    if before is None:
        return None
    if subject.writer.is_current(SKILL, *key, stamp=subject.stamp(before)):
        return subject.writer.read(SKILL, *key)
    return _verify(subject, before, keep_hindcasts=False)


def _verify(subject: Subject, before: int, *, keep_hindcasts: bool) -> xr.Dataset | None:
    by_lead, years = {}, []
    every_lead = (subject.history(lead, before) for lead in subject.past(before).leads)
    histories, to_validate = tee(each for each in every_lead if len(each.timeline.init))
    for history, forecasts in zip(histories, subject.runs.cross_validate(to_validate), strict=True):
        lead = history.timeline.lead.name
        verified = ~np.isnan(forecasts["calibrated", "value"] + forecasts["climate", "observed"])
        if not verified.any():
            continue
        by_lead[lead] = _scores(forecasts, history.timeline)
        years.append(year_of(history.timeline.init[verified.any(axis=1)]))
        normal_period = year_spans(
            subject.runs.normal_years(history.record, history.timeline.init, before)
        )
        if keep_hindcasts:
            hindcasts = _hindcasts(
                forecasts, history.timeline, verified.any(axis=1), subject.runs.units
            )
            hindcasts.attrs["normal_period"] = normal_period
            key, stamp = (*subject.runs.key, lead), subject.stamp(before)
            subject.put(HINDCASTS, *key, dataset=hindcasts, method=_METHOD, stamp=stamp)
    if not by_lead:
        return None
    methods = [name for name in METHODS if any(name in each["method"] for each in by_lead.values())]
    scores = xr.concat(
        [each.reindex({"method": methods}) for each in by_lead.values()],
        xr.DataArray(list(by_lead), dims="lead", name="lead"),
        data_vars="all",
    ).transpose("score", "method", "season", "lead", "watershed")
    coverage = subject.observations.coverage(subject.observed_before(before))
    scores["us_part"] = ("watershed", subject.places.us_part_only(coverage).astype(np.int8))
    scores["climatology_mae"].attrs["units"] = subject.runs.units
    for name in ("value", "lower", "upper"):
        scores[name].attrs["comment"] = f"bias and mae in {subject.runs.units}; percent_bias in %"
    return scores.assign_attrs(
        hindcast_years=year_spans(np.concatenate(years)), normal_period=normal_period
    )


def _scores(forecasts: Forecasts, timeline: Timeline) -> xr.Dataset:
    found, methods = skill.verify(forecasts, timeline), forecasts.methods
    unknown = np.full((3, *found.years.shape), np.nan)
    table = np.array(
        [[found.scores[method].get(name, unknown) for method in methods] for name in SCORES],
        np.float32,
    )
    # Rounding error in a forecast that is climatology must not read as skill above zero.
    table[np.abs(table) < _LEAST_SCORE] = 0
    by_season = ("season", "watershed")
    dataset = xr.Dataset(
        {
            name: (("score", "method", *by_season), table[:, :, place])
            for place, name in enumerate(("value", "lower", "upper"))
        }
        | {
            "years": (by_season, found.years.astype(np.int16)),
            "climatology_mae": (by_season, found.climatology_mae.astype(np.float32)),
        },
        {"score": list(SCORES), "method": methods, "season": list(SEASONS)},
    )
    if "plsr" in methods:
        plsr, raw, observed = (forecasts[name, "anomaly"] for name in ("plsr", "raw", "climate"))
        gain = skill.gain_over(plsr, raw, observed, timeline)
        dataset["plsr_gain"] = (by_season, gain.astype(np.float32))
    return dataset


def _hindcasts(
    forecasts: Forecasts, timeline: Timeline, rows: np.ndarray, units: str
) -> xr.Dataset:
    methods = [name for name in METHODS if name in forecasts.methods]
    observed, climate = forecasts["climate", "observed"][rows], forecasts.climate[rows]
    shape = (len(methods), *observed.shape)
    table = {name: np.full(shape, np.nan, np.float32) for name in _KEPT_BITS}
    for place, method in enumerate(methods):
        found = {"value": forecasts[method, "value"][rows]}
        if (distribution := forecasts.distribution(method)) is not None:
            found |= _probabilities(distribution[rows], climate, observed)
        for name, values in found.items():
            table[name][place] = _rounded(values, _KEPT_BITS[name])
    init, lead, by_case = timeline.init[rows], timeline.lead.name, ("init", "watershed")
    start, end = valid_dates(init, lead)
    return xr.Dataset(
        {
            name: (("method", *by_case), values, {"units": "1" if name[0] == "p" else units})
            for name, values in table.items()
        }
        | {
            "observed": (by_case, observed, {"units": units}),
            "normal": (by_case, forecasts["climate", "value"][rows], {"units": units}),
            "category": (by_case, category_of(observed, climate)),
            "valid_start": ("init", start.astype("datetime64[s]")),
            "valid_end": ("init", end.astype("datetime64[s]")),
            "season": ("init", season_of(init, lead)),
        },
        {"method": methods, "init": init.astype("datetime64[s]")},
    )


def _probabilities(
    forecast: Distribution, climate: Distribution, observed: np.ndarray
) -> dict[str, np.ndarray]:
    limits, chances = forecast.quantiles((0.1, 0.9)), forecast.tercile_chances(climate)
    return {
        "q10": limits[..., 0],
        "q90": limits[..., 1],
        "p_below": chances[..., 0],
        "p_above": chances[..., 2],
        "pit": forecast.rank_of(observed),
    }


def _rounded(values: np.ndarray, bits: int) -> np.ndarray:
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2 ** (bits + 1)), exponent - bits - 1)
