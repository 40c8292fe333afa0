"""How each score is named, explained and mapped."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from dashboard import ui
from dashboard.climate.shading import diverging_colours
from dashboard.figures import style
from dashboard.figures.maps import Scale, reach, watershed_map
from dashboard.geometry import map_shapes
from dashboard.units import format_number
from dashboard.view import View
from outlooks.products.climate.tables import SKILL_SCORES
from outlooks.verification.significance import FALSE_DISCOVERY_RATE


@dataclass(frozen=True)
class Score:
    label: str
    meaning: str
    # The ends of the map's scale, where they do not depend on the values.
    limits: tuple[float, float] | None = None


SCORES = {
    "correlation": Score(
        "Anomaly correlation",
        "Whether forecast and observed departures rise and fall together. 1 is perfect, 0 is no "
        "link, and from about 0.3 a forecast is usable. It belongs to the model: correction does "
        "not change it.",
        (-0.9, 0.9),
    ),
    "crpss": Score(
        "Gain over past years (CRPSS)",
        "How much closer the whole forecast distribution came to what happened than the spread of "
        "past years did. 1 is perfect, and below 0 is worse than past years alone.",
        (-0.3, 0.3),
    ),
    "rpss": Score(
        "Gain in the thirds’ chances (RPSS)",
        "How much better the chances of the lower, middle and upper third were than even odds. 1 "
        "is perfect, and below 0 is worse than even odds.",
        (-0.45, 0.45),
    ),
    "crpss_trend": Score(
        "Gain over the warming trend (CRPSS)",
        "The same gain as CRPSS, over past years moved along their warming trend. Warming alone "
        "scores 0 here, so this is what the forecast itself adds.",
        (-0.3, 0.3),
    ),
    "rpss_trend": Score(
        "Thirds’ gain over the trend (RPSS)",
        "How much better the chances of each third were than those from the warming trend alone.",
        (-0.45, 0.45),
    ),
    "heidke": Score(
        "Heidke score",
        "How often the forecast third was the right one, beyond luck. 1 is always, 0 is luck.",
        (-0.6, 0.6),
    ),
    "coverage": Score(
        "Share inside 10–90%",
        "How often the observation fell in the 10–90% range. 0.8 is right; less is over-confident.",
        (0.6, 1.0),
    ),
    "bias": Score("Bias", "The average of forecast less observed. 0 is best."),
    "percent_bias": Score("Percent bias", "The bias as a percent of the observed average."),
    "mae": Score("Mean absolute error", "The average size of the error. Smaller is better."),
}
GAIN = Score(
    "Gain in correlation over raw",
    "The correlation of PLSR less that of the raw forecast, on the same cross-validated forecasts. "
    "Purple is a gain and orange a loss.",
    (-0.3, 0.3),
)
_UNIT_LABELS = {"1": "", "degC": "°C", "degF": "°F"}
_LEAST_REACH = 0.01
_CHANCE = (
    " Among so many watersheds, some score well by luck. Those with no dot pass a test that holds "
    f"the false discovery rate, the lucky share of them, to {FALSE_DISCOVERY_RATE:.0%}."
)


def titled(score: Score, unit_code: str) -> str:
    unit = _UNIT_LABELS.get(unit_code, unit_code)
    return f"{score.label} ({unit})" if unit else score.label


def value_and_interval(row: Any) -> tuple[str, str]:
    decimals = {"%": 0, "in/day": 3}.get(row.units, 2)
    value = format_number(row.value, decimals)
    if pd.isna(getattr(row, "lower", None)):
        return value, ""
    return value, f"{format_number(row.lower, decimals)} to {format_number(row.upper, decimals)}"


def score_map(
    view: View,
    name: str,
    score: Score,
    rows: pd.DataFrame,
    *below: Any,
    csv: str,
    extent: Any = None,
) -> Any:
    """`extent` holds the values that the scale must suit, if more than those of `rows`."""
    title = titled(score, rows["units"].iloc[0])
    most = reach(rows["value"] if extent is None else extent, at_least=_LEAST_REACH)
    if score.limits:
        scale = Scale(title, style.ORANGE_TO_PURPLE, *score.limits)
    elif score is SCORES["mae"]:
        scale = Scale(title, style.WHITE_TO_RED, 0, most)
    else:
        scale = Scale(title, diverging_colours(rows["variable"].iloc[0]), -most, most)
    tested = "beyond_chance" in rows and rows["score"].iloc[0] in SKILL_SCORES
    figure = watershed_map(
        map_shapes(view.store),
        rows.set_index("watershed")["value"],
        scale,
        hover=[
            "{} ({})".format(*value_and_interval(row)).removesuffix(" ()")
            for row in rows.itertuples()
        ],
        dotted=~rows["beyond_chance"].to_numpy() if tested else None,
        dot_meaning="No skill, or could be chance",
        picked=view.watershed,
    )
    interval = " Brackets hold a 90% interval, from resampling whole years." * ("lower" in rows)
    return ui.map_chart(
        name,
        title,
        figure,
        *below,
        csv=csv,
        how_to_read=score.meaning + interval + _CHANCE * tested,
        synthetic=bool(rows["synthetic"].iloc[0]),
    )
