"""What a reader must be told about an outlook, and why one cannot be made."""

from collections.abc import Sequence

import numpy as np

from outlooks.errors import NotAvailableError
from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.features import INDEX_SCOPE
from outlooks.streamflow.forecasting import Ensembles, sub_basins_of
from outlooks.streamflow.methods import FEATURE_GROUPS, Weighting
from outlooks.streamflow.point import LEAST_TRACES_FROM_RECORD, Cases, ForecastPoint
from outlooks.streamflow.seasons import month_words
from outlooks.streamflow.weighting import Weigher, Weights

NO_SKILL = (
    "At this lead, past forecasts were no better than climatology, so the outlook is the range of "
    "past years."
)
_NO_HINDCAST = (
    "The climate forecast has no hindcast, so its published anomaly is taken at face value and its "
    "skill is unknown. `outlooks backfill` fetches the hindcasts."
)
_MOST_LISTED = 8
_LEAST_SHARE = 0.005


def label(found: Ensembles) -> str:
    if found.choice is None:
        return found.weighting.label
    return "Weighted and calibrated" if found.choice.share[0] >= _LEAST_SHARE else "Calibrated"


def notes(weigher: Weigher, row: int, asked: Weighting, found: Ensembles) -> list[str]:
    said = []
    if found.choice is not None:
        share, (winner, weights) = found.choice.share[0], found.choice.winners[0]
        if share < _LEAST_SHARE:
            said.append("No weighting beat equal weights in the other years. These are calibrated.")
        else:
            said.append(
                f"Chosen and calibrated on the other years: {share:.0%} {winner}, "
                f"{1 - share:.0%} equal weights."
            )
            said += _on_features(weights, row) + _on_extremes(weights, row)
    elif asked.method == "default" != found.weighting.method:
        said.append(
            f"With fewer than {LEAST_YEARS} years of past forecasts, this is the published "
            "setting, unverified and not calibrated. Raw traces are often too sure of themselves."
        )
    by_note: dict[str, list[str]] = {}
    for part, weights in found.details.items():
        on_traces = _on_traces(weigher.cases, weights, row)
        for note in _on_features(weights, row) + _on_extremes(weights, row) + on_traces:
            by_note.setdefault(note, []).append(part.replace("-", " ").title())
    for note, parts in by_note.items():
        everywhere = len(parts) == len(found.details)
        said.append(note if everywhere else f"{in_words(parts)}: {note}")
    if any(weights.unverified[row] for weights in found.details.values()):
        said.append(_NO_HINDCAST)
    own = np.isfinite(weigher.cases.remainder[row]) & ~weigher.cases.usable[row]
    if own.any():
        labels = in_words(list(weigher.cases.labels[row, own]))
        said.append(f"Trace {labels} is the forecast year itself, so it has no weight.")
    return said


def _on_features(weights: Weights, row: int) -> list[str]:
    names = np.array([FEATURE_GROUPS.get(group, group) for group in weights.groups], dtype=str)
    available, shares = weights.available[row], weights.shares[row]
    if (shares > 0).all():
        return []
    reasons = {"Not available": ~available, "Without skill": available & (shares == 0)}
    said = [
        f"{why}: {in_words(list(names[which]))}." for why, which in reasons.items() if any(which)
    ]
    used = [f"{name} ({share:.0%})" for name, share in zip(names, shares, strict=True) if share]
    rest = f"The weights go by {in_words(used)}." if used else "So weights are equal."
    return [" ".join([*said, rest])]


def _on_extremes(weights: Weights, row: int) -> list[str]:
    beyond = weights.unprecedented[row] & (weights.shares[row] > 0)
    return [
        f"The {FEATURE_GROUPS.get(group, f'index {group}')} is outside the range of the traces' "
        "years. No past year is alike, so trust this outlook less than usual."
        for group in np.array(weights.groups, dtype=str)[beyond]
    ]


def _on_traces(cases: Cases, weights: Weights, row: int) -> list[str]:
    left_out = list(cases.labels[row, cases.usable[row] & ~weights.compared[row]])
    if not left_out:
        return []
    which = in_words(left_out) if len(left_out) <= _MOST_LISTED else f"{len(left_out)} traces"
    return [f"No weight goes to {which}, for want of data to compare by."]


def require_traces(weigher: Weigher, row: int, weighting: Weighting) -> None:
    point, cases = weigher.point, weigher.cases
    issue, count = int(cases.issues[row]), int(cases.usable[row].sum())
    period = cases.season.describe(issue)
    if point.traces is None and count < LEAST_TRACES_FROM_RECORD:
        raise NotAvailableError(
            f"The record of {point.site} has {count} other years with the months still to come of "
            f"{period}, and an outlook needs {LEAST_TRACES_FROM_RECORD}. Load more monthly flow, "
            "or choose other months or another issue."
        )
    if not count:
        which = "pre-adjusted traces" if weighting.method in point.variants else "traces"
        raise NotAvailableError(
            f"No {which} of {point.site} issued in {month_words(issue)} reach the end of {period}. "
            "Choose earlier months, or another issue."
        )


def require_forecast(weigher: Weigher, row: int, found: Ensembles) -> None:
    point, cases, weighting = weigher.point, weigher.cases, found.weighting
    issue = int(cases.issues[row])
    if weighting.published.uses_index:
        weights = found.details[""]
        for name, available in zip(weights.groups, weights.available[row], strict=True):
            if not available:
                raise NotAvailableError(_why_no_index(point, cases, row, name))
    if found.made[0]:
        return
    if sub_basins_of(point, weighting) and not weighting.calibrated:
        raise NotAvailableError(
            f"The 4-Basin method needs the traces of {month_words(issue)} at every sub-basin's "
            "outlet. Load the other Upper Colorado points."
        )
    raise NotAvailableError(
        f"Calibration needs {LEAST_YEARS} years of past forecasts by this method, with observed "
        f"flow, and {point.site} has fewer. Use the method as published."
    )


def _why_no_index(point: ForecastPoint, cases: Cases, row: int, name: str) -> str:
    issue = int(cases.issues[row])
    if np.isnan(point.features[INDEX_SCOPE + name].past.at(issue)):
        return (
            f"The index {name} is missing for one of the three months before "
            f"{month_words(issue)}. Give an index that has them, or use another method."
        )
    if np.isnan(cases.trace_months[row]).all():
        return (
            f"The traces of {point.site} are not labelled by year, so they cannot be compared with "
            "an index. Name each by the year of its weather, or use equal weights."
        )
    return (
        f"The index {name} is missing, or the same, in most of the traces' years. Give an index "
        "that covers them, or use another method."
    )


def require_observed_part(point: ForecastPoint, cases: Cases, row: int) -> None:
    if np.isfinite(cases.so_far[row]):
        return
    issue, season = int(cases.issues[row]), cases.season
    past = np.arange(issue - season.months_past(issue), issue)
    missing = [month_words(month) for month in past[np.isnan(point.record.monthly.at(past))]]
    which = in_words(missing) if len(missing) < 4 else f"{len(missing)} months from {missing[0]} on"
    raise NotAvailableError(
        f"{season.describe(issue)} was under way in {month_words(issue)}, and the observed flow of "
        f"{point.site} is missing for {which}. Load that flow, or choose the months still to come "
        f"({issue % 12 + 1}-{season.last})."
    )


def in_words(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
