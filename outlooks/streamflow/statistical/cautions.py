"""What a reader should know about a record before trusting its forecasts."""

from collections.abc import Iterable, Iterator

import numpy as np

from outlooks.streamflow.statistical.design import (
    REACH,
    fewest_values,
    prepare,
    training_range,
    varies,
)
from outlooks.streamflow.statistical.folds import Folds, Integers, Mask
from outlooks.streamflow.statistical.record import Record
from outlooks.verification.scores import correlation, valid_mean

SHORT_RECORD = 20
_MOST_LISTED = 8
_SUSPECT_CORRELATION = 0.9999


def cautions(record: Record, scheme: str | None) -> list[str]:
    """Sentences on the record, then on the years that `scheme` forecasts."""
    found = list(_on_volumes(record))
    if not record.names:
        return [*found, "There is no predictor, so the forecast is the spread of past years."]
    used = _usable(record)
    found += _on_predictors(record, used)
    folds, rows = record.folds(scheme)
    return [*found, *_on_targets(record, folds, rows, used, in_detail=scheme is None)]


def listed(items: Iterable[object]) -> str:
    names = [str(item) for item in items]
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _on_volumes(record: Record) -> Iterator[str]:
    volume = record.volume[record.known]
    if len(volume) < SHORT_RECORD:
        yield f"The record is short ({len(volume)} years), so the forecast and its skill are rough."
    if volume.min() == volume.max():
        yield f"Every volume is {volume[0]:g} kaf, so the forecast is that and has no spread."
    elif dry := int((volume == 0).sum()):
        yield (
            f"The volume is zero in {dry} of {len(volume)} years. These count as seasons of no "
            "flow; if they are unknown, leave them empty."
        )


def _usable(record: Record) -> Mask:
    """The predictors that a forecast could use, if its own year had them all."""
    x = record.predictors[None, record.known]
    return prepare(Folds(x, record.volume[None, record.known], valid_mean(x, axis=1))).usable[0]


def _on_predictors(record: Record, used: Mask) -> Iterator[str]:
    x, volume = record.predictors[record.known], record.volume[record.known]
    counts = (~np.isnan(x)).sum(axis=0)
    sparse = counts < fewest_values(len(x))
    constant = ~sparse & ~varies(np.fmin.reduce(x), np.fmax.reduce(x))
    copies_volume = np.abs(correlation(x, volume[:, None])) > _SUSPECT_CORRELATION
    sentences = {
        "Not used, with too few values in the years with a volume: {}.": sparse,
        "Not used, being constant: {}.": constant,
        "Not used, being a duplicate of an earlier column: {}.": ~used & ~sparse & ~constant,
        "Gaps in {} are filled from the other predictors, and those years count for less.": (
            used & (counts < len(x))
        ),
        "{} matches the volume exactly. Check that it is known on the issue date.": (
            used & copies_volume
        ),
    }
    for sentence, columns in sentences.items():
        if columns.any():
            yield sentence.format(listed(np.array(record.names)[columns]))


def _on_targets(
    record: Record, folds: Folds, rows: Integers, used: Mask, *, in_detail: bool
) -> Iterator[str]:
    if not len(rows):
        return
    names, years = np.array(record.names), record.years[rows]
    low, high = training_range(folds)
    beyond = np.where(used, np.fmax(low - folds.target, folds.target - high), np.nan)
    outside, far = beyond > 0, beyond > REACH * (high - low)
    absent = np.isnan(folds.target) & used
    if not in_detail:
        if far.any():
            yield (
                f"{listed(names[far.any(axis=0)])}: far outside the other years' range in "
                f"{listed(years[far.any(axis=1)])}. Check those values."
            )
        return
    for row, year in enumerate(years):
        if absent[row].sum() == used.sum():
            yield f"{year} has no usable predictor, so its forecast is the spread of past years."
        elif absent[row].any():
            yield f"{year} is missing {listed(names[absent[row]])}, and is forecast without."
        if outside[row].any():
            held = (
                f" {listed(names[far[row]])} is followed only part of the way out."
                if far[row].any()
                else ""
            )
            yield (
                f"{year} is outside the training range of {listed(names[outside[row]])}, so its "
                f"forecast is an extrapolation.{held}"
            )
