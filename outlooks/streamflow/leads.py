"""The periods for which every river has an outlook, and the season that a record suggests."""

import numpy as np

from outlooks.errors import ChoiceError, InputError
from outlooks.streamflow.monthly import Monthly
from outlooks.streamflow.seasons import Season

LEADS = {
    "month-1": "Next month",
    "months-1-3": "Next 3 months",
    "months-1-6": "Next 6 months",
    "season": "The river's season",
}
HORIZONS = {"month-1": 1, "months-1-3": 3, "months-1-6": 6}
SEASON, USUAL_HORIZON = "season", "months-1-3"
_SEASON_MONTHS = 4
# Of the wettest four months' flow, which April-July must come near.
_SNOWMELT_SHARE = 0.85
_SNOWY_WINTER_DEGC = 3.0


def next_months(issue: int, months: int) -> Season:
    if not 1 <= months <= 12:
        raise InputError(f"The horizon is {months} months, but must be 1 to 12.")
    return Season(issue % 12 + 1, (issue + months - 1) % 12 + 1)


def lead_season(lead: str, issue: int, season: Season) -> Season:
    if lead not in LEADS:
        raise ChoiceError("lead", lead, LEADS)
    return season if lead == SEASON else next_months(issue, HORIZONS[lead])


def season_of_record(flow: Monthly, tas: Monthly) -> tuple[Season, bool]:
    """April-July where snowmelt makes it so, else the wettest four months; and which it is.

    Snowmelt is a spring that brings twice the winter's flow, after a cold winter if that is known.
    A record that lacks some months of the year can show no other season than April-July.
    """
    means = flow.calendar_means()
    if np.isnan(means).any():
        return Season(), True
    totals = np.array([np.roll(means, -first)[:_SEASON_MONTHS].sum() for first in range(12)])
    spring, winter = totals[3], totals[10]
    is_warm = tas.calendar_means()[[11, 0, 1]].mean() > _SNOWY_WINTER_DEGC
    swells = spring > (4 if is_warm else 2) * winter
    if swells and spring >= _SNOWMELT_SHARE * totals.max():
        return Season(), True
    first = int(totals.argmax())
    return Season(first + 1, (first + _SEASON_MONTHS - 1) % 12 + 1), False
