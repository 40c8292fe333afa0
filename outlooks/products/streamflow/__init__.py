"""Gather each site's traces, flow and features into one file, and summarise its latest outlook."""

import pandas as pd

from outlooks.errors import OutlooksError
from outlooks.products.streamflow.points import PointBuilder
from outlooks.report import Report
from outlooks.store import Writer
from outlooks.store.streamflow import (
    POINTS,
    SUMMARY,
    point_dataset,
    read_point,
    read_summary,
    summary_dataset,
)
from outlooks.streamflow.outlook import make_outlook
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.tables import summary_row

_METHOD = "traces, flow and the features by which traces are weighted"


def update(writer: Writer, report: Report) -> None:
    builder = PointBuilder(writer)
    stamps = {site: builder.stamp(site) for site in builder.sites}
    whole = writer.stamp(extra=repr(stamps))
    if not stamps or writer.is_current(SUMMARY, stamp=whole):
        return
    held = read_summary(writer).to_dict("records") if writer.has(SUMMARY) else []
    rows = {row["site"]: row for row in held if row["site"] in stamps}
    for done, (site, stamp) in enumerate(stamps.items()):
        report.progress("Streamflow outlooks", done, len(stamps))
        is_current = writer.is_current(POINTS, site, stamp=stamp)
        if is_current and site in rows:
            continue
        try:
            point = read_point(writer, site) if is_current else _put(writer, builder, site, stamp)
            rows[site] = summary_row(point, make_outlook(point, season=point.usual_season()))
            rows[site]["watershed"] = builder.watershed(site)
        except OutlooksError as error:
            report.note(f"No new streamflow outlook for {site}: {error}")
    if rows:
        table = pd.DataFrame([rows[site] for site in sorted(rows)])
        writer.put(
            SUMMARY,
            dataset=summary_dataset(table),
            sources=[POINTS.folder],
            method="the default outlook of each site's latest issue",
            synthetic=bool(table["synthetic"].any()),
            stamp=whole,
        )


def _put(writer: Writer, builder: PointBuilder, site: str, stamp: str) -> ForecastPoint:
    built = builder.build(site)
    dataset = point_dataset(built.point)
    if built.issue_stamps:
        dataset["issue_stamp"] = ("issue", built.issue_stamps)
    writer.put(
        POINTS,
        site,
        dataset=dataset,
        sources=built.sources,
        method=_METHOD,
        synthetic=built.point.synthetic,
        stamp=stamp,
    )
    return built.point
