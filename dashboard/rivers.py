"""Each gauge's one outlook by lead, as the map, the Watershed page and the briefing quote it."""

import math
from typing import Any

import pandas as pd
from dash import html

from dashboard import ui
from dashboard.page import Download
from dashboard.provider import Snapshot
from dashboard.units import format_chance, in_units
from dashboard.view import View
from dashboard.wording import river_name
from outlooks.errors import ChoiceError, NotAvailableError
from outlooks.products.staleness import stale_notice
from outlooks.store.streamflow import read_leads

USUAL_LEAD = "months-1-3"
# How an outlook's notes say that no past year is like this one.
_BEYOND_RECORD = ("the forecast extrapolates", "is outside the range")


def every_river(store: Snapshot) -> pd.DataFrame:
    """A row for each site and lead, best site first. `watershed` is a code of the map, or ""."""
    return store.remember(_every_river)


def rivers_in(store: Snapshot, area: tuple[str, ...], site: str | None = None) -> pd.DataFrame:
    """The area's rows. `site` comes first, if it is there, and then the first watershed's."""
    rows = every_river(store)
    rows = rows[rows["watershed"].isin(area)]
    return _first(_first(rows, "watershed", area[0]), "site", site)


def one_a_watershed(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    """The gauge that colours each watershed: the reader's own, or else the best."""
    rows = own_first(view, rows[rows["watershed"] != ""])
    return rows.drop_duplicates("watershed").set_index("watershed")


def own_first(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    return _first(rows, "site", view.query.get("site"))


def _first(rows: pd.DataFrame, column: str, value: str | None) -> pd.DataFrame:
    """The rows with that value, and then the others, each in their order."""
    return rows.iloc[(rows[column] != value).to_numpy().argsort(kind="stable")]


def choose_kind(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    """One map never mixes real rivers with synthetic ones. It opens on the kind that fills it."""
    reach = rows.groupby("synthetic")["watershed"].nunique()
    if len(reach) < 2:
        return rows
    kinds = {"real": "Real", "synthetic": "Synthetic"}
    default = "synthetic" if reach.idxmax() else "real"
    kind = view.select("rivers", "Rivers", kinds, default=default, kind="toggle")
    return rows[rows["synthetic"] == (kind == "synthetic")]


def evidence_link(view: View, row: pd.Series) -> str:
    return view.link("/streamflow", site=row["site"], lead=row["lead"]) + "#skill"


def stale_caution(view: View, row: pd.Series) -> str:
    return "" if row["synthetic"] else stale_notice("streamflow", row["issue"], today=view.today)


def is_beyond_record(row: pd.Series) -> bool:
    return any(phrase in row["notes"] for phrase in _BEYOND_RECORD)


def brief_answer(view: View, lead: str) -> list[Any]:
    """The area's river at one lead, or at its nearest to that: the chance of a low flow."""
    rows = rivers_in(view.store, view.area, view.query.get("site"))
    if rows.empty:
        return [ui.remark("No gauge here has a streamflow outlook yet.")]
    rows = rows[rows["site"] == rows["site"].iloc[0]]
    row = pd.concat([rows[rows["lead"] == lead], rows[rows["default"]], rows]).iloc[0]
    unit = view.units.volume
    figures = [
        (
            "Middle forecast",
            unit.text(row["q50"]),
            f"usually {unit.text(row['normal_median'])}" * math.isfinite(row["normal_median"]),
        )
    ]
    if math.isfinite(row["p_below"]):
        mark = ui.skill_mark(row["status"])
        figures.insert(0, ("Chance of below normal", format_chance(row["p_below"]), mark))
    else:
        figures.append(("Skill", ui.skill_mark(row["status"]), ""))
    marks = [
        ui.badge("Synthetic", "synthetic") if row["synthetic"] else None,
        ui.badge("Out of date", "caution") if stale_caution(view, row) else None,
    ]
    csv = RIVER_LEADS.address(view, site=row["site"], lead=row["lead"], watershed=None, also=None)
    return [
        html.H3([row["name"], html.Small([f"Flow in {row['period']} ", *marks])]),
        ui.facts(*figures),
        ui.row(
            html.A(
                "Has it been right before?", href=evidence_link(view, row), className="download"
            ),
            ui.download_link("Download its CSV", csv),
        ),
    ]


def _every_river(store: Snapshot) -> pd.DataFrame:
    return on_the_map(store, read_leads(store))


def on_the_map(store: Snapshot, rows: pd.DataFrame) -> pd.DataFrame:
    """A table of sites, with the map's watersheds and with names that are fit to show."""
    return rows.assign(
        watershed=[store.watershed_holding(code) for code in rows["watershed"]],
        name=[
            river_name(name) or site for name, site in zip(rows["name"], rows["site"], strict=True)
        ],
    )


def _table(view: View) -> pd.DataFrame:
    rows = view.store.remember(read_leads)
    if view.watershed is not None:
        rows = rows[every_river(view.store)["watershed"].isin(view.area)]
    if rows.empty:
        raise NotAvailableError("There is no streamflow outlook here yet.")
    for name in ("site", "lead"):
        if value := view.text(name):
            if value not in set(rows[name]):
                raise ChoiceError(name, value, rows[name].unique())
            rows = rows[rows[name] == value]
    return in_units(rows, view.units.volume)


RIVER_LEADS = Download(
    "streamflow-leads",
    "Each gauge’s latest outlook by lead, with its chances and its skill",
    {
        "watershed": "A watershed's code. Default: all.",
        "also": "More watersheds' codes, with commas between them.",
        "site": "A forecast point. Default: all.",
        "lead": "month-1, months-1-3, months-1-6 or season. Default: all.",
    },
    _table,
)
