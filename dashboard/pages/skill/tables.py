"""The tables behind the Skill page, in the reader's units."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from dashboard.climate import choices, words
from dashboard.page import Download
from dashboard.pages.skill.scoring import SCORES
from dashboard.provider import Snapshot
from dashboard.units import UnitSystem, scores_in, values_in
from dashboard.view import View
from outlooks.climate.periods import year_of
from outlooks.climate.variables import variable_named
from outlooks.errors import NotAvailableError
from outlooks.products.climate.past import NO_HINDCASTS, past_forecasts, watershed_hindcasts
from outlooks.products.climate.running_score import FEWEST_PERIODS
from outlooks.products.climate.tables import Flattener, beyond_chance_column, skill_table
from outlooks.store import Key
from outlooks.store.climate import RUNNING_SCORE, SKILL
from outlooks.verification.diagrams import rank_histogram, reliability

SEASON = {"season": "all, DJF, MAM, JJA or SON, by the middle of the period"}
SCORE = {"score": ", ".join(SCORES)}
_NOTHING_ISSUED = (
    "Too few of the outlooks issued from this model have been observed yet: this score needs "
    f"{FEWEST_PERIODS} periods that do not overlap. It fills in as `outlooks ingest` runs."
)


def choose_season(view: View, scores: xr.DataArray) -> str:
    measured = _measured(scores, "season")
    options = {name: label for name, label in words.SEASONS.items() if name in measured}
    return view.select("season", "Season", options)


def choose(view: View) -> tuple[Key, dict[str, str]]:
    """The skill file's key, and a lead, season and method that it has scores for."""
    key = choices.choose_verified_key(view)
    if not view.store.has(SKILL, *key):
        raise NotAvailableError(NO_HINDCASTS)
    chosen = {"lead": choices.choose_among_leads(view, view.store.read(SKILL, *key)["lead"].values)}
    for name, labels in (("season", words.SEASONS), ("method", words.METHODS)):
        measured = view.store.remember(_measured_in_skill, key, name, *chosen.items())
        options = {each: label for each, label in labels.items() if each in measured}
        chosen[name] = view.select(name, name.capitalize(), options)
    return key, chosen


def _measured_in_skill(store: Snapshot, key: Key, name: str, *chosen: tuple[str, str]) -> set[str]:
    return _measured(store.read(SKILL, *key)["value"].sel(dict(chosen)), name)


def choose_score(view: View, measured: set[str]) -> str:
    labels = {name: score.label for name, score in SCORES.items() if name in measured}
    # An address that names no score has always given the correlation.
    first = ("correlation",) if view.strict else ("crpss_trend", "crpss", "mae")
    default = next((name for name in first if name in measured), None)
    return view.select("score", "Score", labels, default=default)


def scores(view: View, *, every: Sequence[str]) -> pd.DataFrame:
    """The chosen scores, with all the values of the dimensions in `every`."""
    key, chosen = choose(view)
    measured = view.store.remember(_measured_in_skill, key, "score", *chosen.items())
    chosen["score"] = choose_score(view, measured)
    if "watershed" not in every:
        chosen["watershed"] = view.need_watershed()
    narrowed = {name: [value] for name, value in chosen.items() if name not in every}
    return scores_in(view.units, skill_table(view.store, key, narrowed))


def every_score(view: View) -> xr.Dataset:
    """The chosen lead and season's skill, on (score, method, watershed), in the engine's units."""
    key, chosen = choose(view)
    return view.store.read(SKILL, *key).sel(lead=chosen["lead"], season=chosen["season"])


def cases(view: View) -> pd.DataFrame:
    key, chosen = choose(view)
    asked = (chosen["method"], chosen["season"], view.need_watershed(), view.units)
    return view.store.remember(_cases, (*key, chosen["lead"]), *asked)


def _cases(
    store: Snapshot, key: Key, method: str, season: str, watershed: str, units: UnitSystem
) -> pd.DataFrame:
    rows = past_forecasts(
        store.remember(watershed_hindcasts, key, watershed), key, method, watershed
    )
    in_season = rows if season == "all" else rows[rows["season"] == season]
    if in_season.empty:
        raise NotAvailableError("This watershed has no verified past forecasts in this season.")
    return values_in(units, in_season)


def reliability_table(view: View) -> pd.DataFrame:
    rows = _cases_with(view, "p_above")
    curves = [
        reliability(rows[f"p_{third}"], rows["category"] == number, years=_years(rows)).assign(
            tercile=third
        )
        for third, number in (("below", 0), ("above", 2))
    ]
    return _labelled(view, rows, pd.concat(curves, ignore_index=True))


def rank_table(view: View) -> pd.DataFrame:
    rows = _cases_with(view, "pit")
    return _labelled(view, rows, rank_histogram(rows["pit"], years=_years(rows)))


def running_scores(view: View) -> pd.DataFrame:
    key = choices.choose_verified_key(view)
    running = view.store.get(RUNNING_SCORE, *key)
    if running is None or running["value"].isnull().all():
        raise NotAvailableError(_NOTHING_ISSUED)
    has_values = running["value"].notnull().any(["score", "watershed"])
    lead = choices.choose_among_leads(view, running["lead"].values[has_values.values])
    score = choose_score(view, _measured(running["value"].sel(lead=lead), "score"))
    chosen = {"watershed": None, "lead": [lead], "score": [score]}
    grid = Flattener(running, chosen)
    unit = (
        variable_named(key[2]).units
        if score in ("bias", "mae")
        else "%"
        if score == "percent_bias"
        else "1"
    )
    measures = ("watershed", "lead", "score", "value", "lower", "upper", "cases")
    table = pd.DataFrame({name: grid.column(name) for name in measures}).assign(
        **dict(zip(RUNNING_SCORE.key_names, key, strict=True)),
        method="as issued",
        units=unit,
        first_init=running.attrs["first_init"],
        last_init=running.attrs["last_init"],
        synthetic=bool(running.attrs["synthetic"]),
        beyond_chance=beyond_chance_column(running, chosen, list(chosen)),
    )
    return scores_in(view.units, table.dropna(subset="value"))


def _measured(scores: xr.DataArray, dimension: str) -> set[str]:
    """The labels along `dimension` that have any value."""
    others = tuple(axis for axis, name in enumerate(scores.dims) if name != dimension)
    held = set(scores[dimension].values[np.isfinite(scores.values).any(axis=others)])
    if not held:
        raise NotAvailableError(NO_HINDCASTS)
    return held


def _cases_with(view: View, column: str) -> pd.DataFrame:
    rows = cases(view).dropna(subset=[column, *(["category"] if column != "pit" else [])])
    if rows.empty:
        raise NotAvailableError(
            "This needs a method that gives chances, such as the calibrated one, and a season "
            "that is not too dry for terciles."
        )
    return rows


def _years(rows: pd.DataFrame) -> np.ndarray:
    return year_of(rows["init"].to_numpy("datetime64[D]"))


def _labelled(view: View, rows: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    names = ("watershed", "family", "model", "variable", "lead", "method", "synthetic")
    return table.assign(
        **{name: rows[name].iloc[0] for name in names}, season=view.chosen["season"]
    )


_COMMON = choices.MODEL_PARAMETERS | choices.LEAD | SEASON | choices.METHOD
_HERE = choices.WATERSHED | _COMMON
MAP = Download(
    "skill",
    "One cross-validated score, for every watershed",
    _COMMON | SCORE,
    lambda view: scores(view, every=["watershed"]),
)
ALL_SCORES = Download(
    "skill-scores",
    "Every score of every lead and method, for one watershed",
    _HERE,
    lambda view: scores(view, every=["score", "lead", "method"]),
)
CASES = Download("skill-cases", "Every verified forecast, for one watershed", _HERE, cases)
RELIABILITY = Download("skill-reliability", "A reliability diagram", _HERE, reliability_table)
RANKS = Download("skill-ranks", "A rank histogram", _HERE, rank_table)
RUNNING = Download(
    "skill-issued",
    "The running score of the outlooks that were issued",
    choices.MODEL_PARAMETERS | choices.LEAD | SCORE,
    running_scores,
)
