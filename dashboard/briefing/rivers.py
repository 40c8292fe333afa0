"""An area's forecasts of seasonal volume, from traces and by statistics. Volumes are kaf."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd
import shapely

from dashboard.provider import Snapshot
from outlooks.errors import NotAvailableError
from outlooks.products.streamflow.ensembles import usual_outlook
from outlooks.store.streamflow import POINTS, SUMMARY, best_first, read_point, read_summary
from outlooks.store.water_supply import WATER_SUPPLY, read_product
from outlooks.streamflow.outlook import Outlook
from outlooks.streamflow.seasons import month_number
from outlooks.streamflow.tables import movement_table

# Sources issue on different days. A point falls behind the others only after this many months.
_CURRENT_WITHIN_MONTHS = 3
# How the notes of the statistical forecast, and of the traces', say that no past year is alike.
_BEYOND_RECORD = ("the forecast extrapolates", "is outside the range")


@dataclass(frozen=True)
class Volume:
    """One forecast of a season's volume at one point."""

    statistical: bool
    issue: str
    period: str
    q10: float
    q50: float
    q90: float
    percent_of_normal: float
    status: str
    synthetic: bool
    beyond_record: bool

    @classmethod
    def of(cls, row: Any, *, statistical: bool) -> "Volume":
        names = ("issue", "period", "q10", "q50", "q90", "percent_of_normal", "status")
        beyond = any(phrase in row["notes"] for phrase in _BEYOND_RECORD)
        fields = {name: row[name] for name in names}
        return cls(statistical, **fields, synthetic=bool(row["synthetic"]), beyond_record=beyond)


@dataclass(frozen=True)
class Point:
    site: str
    name: str
    from_traces: Volume | None
    statistical: Volume | None

    @property
    def newest(self) -> list[Volume]:
        """Both forecasts where they are of one issue and season; else the newer."""
        held = [each for each in (self.from_traces, self.statistical) if each]
        first = max(held, key=lambda each: each.issue)
        return [each for each in held if (each.issue, each.period) == (first.issue, first.period)]


@dataclass(frozen=True)
class RiverEvidence:
    """`point` is told in full. `statistical` is its latest issue's rows, if they still count."""

    point: Point
    kind: str  # where its traces are from
    outlook: Outlook | None
    statistical: pd.DataFrame
    earlier: pd.Series | None  # the issue before the first of `point.newest`, for the same season
    others: list[Point]


def gather_rivers(store: Snapshot, codes: tuple[str, ...]) -> RiverEvidence | None:
    points = _points(store, codes)
    newest = max((month_number(point.newest[0].issue) for point in points), default=0)

    def lags(volume: Volume | None) -> bool:
        return volume is None or newest - month_number(volume.issue) > _CURRENT_WITHIN_MONTHS

    points.sort(key=lambda point: lags(point.newest[0]))
    for point in sorted(points, key=lambda point: (lags(point.newest[0]), lags(point.from_traces))):
        with suppress(NotAvailableError):
            return _in_full(store, point, [other for other in points if other is not point])
    return None


def _points(store: Snapshot, codes: tuple[str, ...]) -> list[Point]:
    """In the pages' order, and then those that have only a statistical forecast."""
    rows = best_first(read_summary(store)).to_dict("records") if store.has(SUMMARY) else []
    points = []
    for row in (row for row in rows if row["watershed"].startswith(codes)):
        from_traces = Volume.of(row, statistical=False)
        points.append(Point(row["site"], row["name"], from_traces, _latest(store, row["site"])))
    for site in sorted(set(store.names(WATER_SUPPLY)) - {row["site"] for row in rows}):
        described = store.attributes(POINTS, site)
        if _lies_in(store, described, codes):
            points.append(Point(site, described["name"] or site, None, _latest(store, site)))
    return points


def _lies_in(store: Snapshot, described: dict[str, Any], codes: tuple[str, ...]) -> bool:
    """By its HUC; or by its place, where the user's own watersheds have other codes."""
    own = store.watersheds.geometry[[code for code in codes if not code.isdigit()]]
    place = shapely.Point(described["longitude"], described["latitude"])
    return bool(described["huc"].startswith(codes) or own.covers(place).any())


def _latest(store: Snapshot, site: str) -> Volume | None:
    if not store.has(WATER_SUPPLY, site):
        return None
    return Volume.of(store.remember(read_product, site).latest_statistical, statistical=True)


def _in_full(store: Snapshot, point: Point, others: list[Point]) -> RiverEvidence:
    outlook, statistical, earlier = None, pd.DataFrame(), pd.DataFrame()
    if point.from_traces:
        outlook = store.remember(usual_outlook, point.site)
    first, own = point.newest[0], point.statistical
    # One for a season that the traces have left behind says nothing more.
    if own and (first.statistical or own.period == first.period):
        table = store.remember(read_product, point.site).forecasts
        statistical = table[(table["issue"] == own.issue) & (table["forecast"] != "esp")]
        earlier = table[(table["period"] == own.period) & (table["forecast"] == "statistical")]
    if outlook and not first.statistical:
        earlier = store.remember(_movement, point.site)
    earlier = earlier[earlier["issue"] < first.issue]
    before = None if earlier.empty else earlier.iloc[-1]
    kind = store.attributes(POINTS, point.site)["kind"]
    return RiverEvidence(point, kind, outlook, statistical, before, others)


def _movement(store: Snapshot, site: str) -> pd.DataFrame:
    outlook, point = store.remember(usual_outlook, site), store.remember(read_point, site)
    return movement_table(point, outlook.issue, outlook.season, outlook.weighting)
