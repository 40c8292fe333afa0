"""The sentences that a reader must see with an outlook's numbers."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from outlooks.climate.periods import lead_label
from outlooks.products.climate.runs import LEAST_COVERAGE, Issue, Runs

OWN_NORMAL = (
    "Raw departures are from the model's own normal, so they are not the forecast less the "
    "observed normal."
)


def notice(
    outlook: xr.Dataset, runs: Runs, issue: Issue, *, has_hindcast: bool, from_months: bool
) -> str:
    """`from_months` says that bi-weekly normals came from monthly observations."""
    mean_of_one = len(issue.models) == 1 and issue.models[0] != runs.model
    has_normal = not np.isnan(outlook["normal"].values).all()
    sentences = [
        runs.notice(issue),
        _uncorrected(outlook, issue, has_hindcast=has_hindcast, has_normal=has_normal),
        _own_normal(outlook),
        _models_left_out(outlook, issue),
        _models_absent(outlook, issue),
        f"Only {issue.models[0]} is in this mean." if mean_of_one else "",
    ]
    if from_months:
        sentences.append(
            "The normals are estimated from monthly observations, so they have no bi-weekly range."
        )
    if issue.partial.any():
        partial = _listed(np.array(issue.leads)[issue.partial])
        sentences.append(f"{partial}: only 13 of the 14 days are in the forecast.")
    thin, us_part = outlook["coverage"].values < LEAST_COVERAGE, outlook["us_part"].values > 0
    if has_normal and (count := int((thin & ~us_part).sum())):
        subject = "1 watershed has" if count == 1 else f"{count} watersheds have"
        sentences.append(f"{subject} no normal, as observations cover under half of the area.")
    if has_normal and (count := int((thin & us_part).sum())):
        subject = "1 watershed lies" if count == 1 else f"{count} watersheds lie"
        sentences.append(
            f"{subject} mostly abroad. There, normals and corrected outlooks are for the US part, "
            "and raw values for the whole basin."
        )
    return " ".join(filter(None, sentences))


def _uncorrected(outlook: xr.Dataset, issue: Issue, *, has_hindcast: bool, has_normal: bool) -> str:
    if "best" in outlook.indexes["method"]:
        lacking = np.isnan(outlook["value"].sel({"method": "best"}).values).all(axis=1)
        if not lacking.any():
            return ""
        return f"{_listed(np.array(issue.leads)[lacking])}: too few hindcasts to correct."
    if np.isnan(issue.value).all():
        values = (
            "Full values are the observed normal plus it"
            if has_normal
            else ("There are no full values or normals until observations are loaded")
        )
        return f"This is the model's published anomaly, shown raw and unverified. {values}."
    if has_hindcast:
        return (
            "There are too few observations to correct or verify this forecast, so it is shown raw."
        )
    biased = has_normal and np.isnan(issue.published_anomaly).all()
    return (
        "This forecast has no hindcast, so it is shown raw and unverified"
        + (
            ", beside the observed normal."
            if has_normal
            else ", and there is no observed normal yet."
        )
        + (" Its departure from normal includes the model's own bias." if biased else "")
    )


def _own_normal(outlook: xr.Dataset) -> str:
    if outlook.attrs["default_method"] != "raw" or "raw" not in outlook.indexes["method"]:
        return ""
    raw = outlook.sel({"method": "raw"})
    gap = np.abs(raw["value"].values - raw["normal"].values - raw["anomaly"].values)
    has_rain_floor = raw["value"].values == 0
    return OWN_NORMAL if ((gap > 1e-3) & ~has_rain_floor).any() else ""


def _models_absent(outlook: xr.Dataset, issue: Issue) -> str:
    if "best" not in outlook.indexes["method"] or not issue.models_absent:
        return ""
    return (
        f"This issue lacks {', '.join(issue.models_absent)}. It is corrected as the mean of the "
        "rest, but the skill shown is that of all the models."
    )


def _models_left_out(outlook: xr.Dataset, issue: Issue) -> str:
    lacking = [model for model in issue.models if model not in issue.models_with_hindcasts]
    if "best" not in outlook.indexes["method"] or not lacking:
        return ""
    return f"For want of hindcasts, all but the raw full values leave out {', '.join(lacking)}."


def _listed(leads: Iterable[str]) -> str:
    return ", ".join(lead_label(lead) for lead in leads)
