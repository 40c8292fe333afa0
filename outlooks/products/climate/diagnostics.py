"""What explains the sub-seasonal outlooks: PLSR's loadings and screening, and the cross-check."""

import numpy as np
import xarray as xr

from outlooks.climate import plsr, skill
from outlooks.climate.folds import Fold, Timeline
from outlooks.climate.forecasting import History
from outlooks.climate.periods import PLSR_LEADS, SEASONS, month_index, parse_lead, sorted_leads
from outlooks.climate.screening import departures, screen, screened_cases
from outlooks.climate.variables import PRECIPITATION, TEMPERATURE
from outlooks.products.climate.subject import Subject
from outlooks.store import Writer
from outlooks.store.climate import CROSS_CORRELATION, HINDCASTS, PLSR_LOADINGS, PLSR_SCREENING

_SERIES = ("observed", "raw", "qm")


def update_loadings(subject: Subject) -> None:
    runs, fields = subject.runs, subject.baseline_fields
    year, month = runs.issues[-1].year, int(month_index(np.array(runs.newest)))
    if not fields or subject.verified_before(year) is None:
        return
    stamp = subject.stamp(year, extra=str(month))
    for lead in PLSR_LEADS:
        key = (runs.model, runs.variable, lead)
        if subject.writer.is_current(PLSR_LOADINGS, *key, fields[-1], stamp=stamp):
            continue
        history = subject.history(lead, year, month=month)
        if history.predictors is None:
            continue
        everything = np.ones(len(history.timeline.init), dtype=bool)
        fold = Fold(history.timeline, everything, ~everything)
        found = plsr.loadings(history.predictors, departures(history, fold)[1], fold, month)
        if found is None:
            continue
        for name in fields:
            grid = subject.predictors.grid(name)
            shape = (*found.shape[:2], len(grid["lat"]), len(grid["lon"]))
            part, found = np.split(found, [shape[2] * shape[3]], axis=-1)
            dataset = xr.Dataset(
                {
                    "loading": (
                        ("component", "watershed", *grid),
                        part.reshape(shape),
                        {"units": "1"},
                    )
                },
                grid | {"component": [1, 2]},
                {"month": month + 1},
            )
            method = f"two-component PLSR on {' and '.join(fields)}"
            subject.put(PLSR_LOADINGS, *key, name, dataset=dataset, method=method, stamp=stamp)


def update_screening(subject: Subject) -> None:
    runs, predictors, before = subject.runs, subject.predictors, subject.verified_before()
    if before is None or not (fields := predictors.fields):
        return
    stamp = subject.stamp(before, extra=predictors.stamp(fields, before))
    if subject.writer.is_current(PLSR_SCREENING, runs.model, runs.variable, stamp=stamp):
        return
    histories = [_thinned(subject, lead, before) for lead in PLSR_LEADS]
    if not all(len(history.timeline.init) for history in histories):
        return
    table = []
    for name in fields:
        matrices = [
            predictors.matrix([name], h.timeline.lead.name, h.timeline.init) for h in histories
        ]
        if name not in subject.baseline_fields:
            predictors.forget(name)
        table.append([screen(*pair) for pair in zip(histories, matrices, strict=True)])
    correlation, gain = np.array(table, np.float32).transpose(2, 0, 3, 1, 4)
    dims = ("predictor", "season", "lead", "watershed")
    dataset = xr.Dataset(
        {"correlation": (dims, correlation), "gain": (dims, gain)},
        {"predictor": fields, "season": list(SEASONS), "lead": list(PLSR_LEADS)},
    )
    method = "two-component PLSR on one field, leaving out one year at a time"
    subject.put(
        PLSR_SCREENING, runs.model, runs.variable, dataset=dataset, method=method, stamp=stamp
    )


def update_cross_correlation(writer: Writer, model: str) -> None:
    """Does mapping rain and temperature apart spoil how they go together? (Baker, appendix 1)"""
    keys = [("cfsv2", model, each.name) for each in (PRECIPITATION, TEMPERATURE)]
    leads = sorted_leads(set.intersection(*(set(writer.names(HINDCASTS, *key)) for key in keys)))
    stamp = writer.stamp(*((HINDCASTS, *key) for key in keys))
    if not leads or writer.is_current(CROSS_CORRELATION, model, stamp=stamp):
        return
    table = []
    for lead in leads:
        rain, heat = (
            writer.read(HINDCASTS, *key, lead)[["value", "observed", "normal"]] for key in keys
        )
        if rain.attrs["observed_source"] != heat.attrs["observed_source"]:
            return
        table.append(_cross_correlation(*xr.align(rain, heat, exclude="method"), lead))
    dataset = xr.Dataset(
        {"correlation": (("series", "month", "lead", "watershed"), np.stack(table, axis=2))},
        {
            "series": list(_SERIES),
            "month": np.arange(1, 13),
            "lead": leads,
            "watershed": rain["watershed"],
        },
        {"observed_source": rain.attrs["observed_source"]},
    )
    writer.put(
        CROSS_CORRELATION,
        model,
        dataset=dataset,
        sources=[rain.attrs["source"], heat.attrs["source"]],
        method="correlation of cross-validated precipitation and temperature anomalies",
        synthetic=bool(rain.attrs["synthetic"]),
        stamp=stamp,
    )


def _cross_correlation(rain: xr.Dataset, heat: xr.Dataset, lead: str) -> np.ndarray:
    """(series, month, watershed)"""
    timeline = Timeline(parse_lead(lead), rain["init"].values.astype("datetime64[D]"))
    everything = np.ones(len(timeline.init), dtype=bool)
    fold, found = Fold(timeline, everything, everything), []
    for series in _SERIES:
        x, y = (
            (
                each["observed"] if series == "observed" else each["value"].sel({"method": series})
            ).values
            - each["normal"].values
            for each in (rain, heat)
        )
        found.append(skill.monthly_correlation(fold.anomaly(x), fold.anomaly(y), timeline))
    return np.array(found, np.float32)


def _thinned(subject: Subject, lead: str, before: int) -> History:
    init, forecasts = subject.past(before).of_lead(lead)
    kept = screened_cases(init)
    record = subject.observations.record(parse_lead(lead), before)
    return History(Timeline(parse_lead(lead), init[kept]), forecasts[:, kept], record, before)
