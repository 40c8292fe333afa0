"""`streamflow`, `ensemble` and `esp`: the outlooks of a store's sites."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import typer

from outlooks.cli.common import StoreOption, print_csv, store_to_read
from outlooks.cli.streamflow import options
from outlooks.errors import InputError
from outlooks.report import ConsoleReport, say

_SYNTHETIC = "Synthetic demo data reached these numbers. They say nothing about real water."


class OutlookTable(StrEnum):
    SUMMARY = "summary"
    EXCEEDANCE = "exceedance"
    WEIGHTS = "weights"
    DENSITY = "density"
    PARTS = "parts"


def streamflow(
    site: Annotated[str, typer.Argument(help="As `outlooks export streamflow` lists them.")],
    issue: options.Issue = None,
    months: options.Months = None,
    lead: Annotated[
        str | None, typer.Option(help="Or month-1, months-1-3, months-1-6 or season.")
    ] = None,
    later: Annotated[int, typer.Option(min=0, help="Seasons to skip: 1 is next year's.")] = 0,
    method: options.Method = None,
    lambda_: options.Lambda = None,
    alpha: options.Alpha = None,
    k: options.Neighbours = None,
    feature: options.Features = None,
    predictor: options.Predictors = None,
    calibrated: options.Calibrated = False,
    table: Annotated[OutlookTable, typer.Option(help="What to print.")] = OutlookTable.SUMMARY,
    store: StoreOption = None,
) -> None:
    """Print a site's outlook, in kaf, for any issue, months and method."""
    from dataclasses import replace

    import pandas as pd

    from outlooks.store.streamflow import read_point, with_boxes
    from outlooks.streamflow import tables
    from outlooks.streamflow.outlook import make_outlook
    from outlooks.streamflow.seasons import Season

    weighting = options.weighting_from(method, lambda_, alpha, k, feature, predictor, calibrated)
    opened = store_to_read(store)
    point = with_boxes(opened, read_point(opened, site), weighting.predictors)
    if issue is None and weighting.method != "default":
        issue = next(reversed(point.issues), None)
    if months and lead:
        raise InputError("--months and --lead both name the period. Give one of them.")
    season = Season.parse(months) if months else point.usual_season(issue, lead)
    if later and not months and lead in (None, "season"):
        season = point.season  # A later one is whole, whatever is missing of the one under way.
    outlook = make_outlook(point, issue, replace(season, later=later), weighting)
    say(f"{outlook.period}, issued {outlook.issue}: {outlook.label} ({outlook.status}).")
    for note in (*outlook.notes, *[_SYNTHETIC] * outlook.synthetic):
        say(note)
    builders = {
        OutlookTable.SUMMARY: lambda: pd.DataFrame([tables.summary_row(point, outlook)]),
        OutlookTable.EXCEEDANCE: lambda: tables.exceedance_table(outlook),
        OutlookTable.WEIGHTS: outlook.traces.reset_index,
        OutlookTable.DENSITY: lambda: tables.density_table(outlook),
        OutlookTable.PARTS: lambda: outlook.parts,
    }
    print_csv(builders[table]().assign(units="kaf", synthetic=outlook.synthetic))


def ensemble(
    sites: Annotated[list[str], typer.Argument(help="Sites, or upper-colorado for all twelve.")],
    out: Annotated[
        Path | None, typer.Option(help="A folder for the files. Default: standard output.")
    ] = None,
    issue: options.Issue = None,
    method: options.Method = None,
    lambda_: options.Lambda = None,
    alpha: options.Alpha = None,
    k: options.Neighbours = None,
    feature: options.Features = None,
    predictor: options.Predictors = None,
    members: Annotated[int, typer.Option(min=1, max=10_000, help="How many to draw.")] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The same seed draws the same members.")] = 0,
    store: StoreOption = None,
) -> None:
    """Resample weighted traces into equally likely members, in CBRFC's layout."""
    from outlooks.products.streamflow.ensembles import cbrfc_text, weighted_ensembles

    weighting = options.weighting_from(method, lambda_, alpha, k, feature, predictor)
    files = weighted_ensembles(
        store_to_read(store), sites, issue, weighting, members=members, seed=seed
    )
    if out is None and len(files) > 1:
        raise InputError("Several sites make several files. Name a folder for them with --out.")
    for site, volume in files.items():
        text = cbrfc_text(site, volume)
        if out is None:
            sys.stdout.buffer.write(text.encode())
        else:
            out.mkdir(parents=True, exist_ok=True)
            path = out / f"{quote(site, safe='')}.espmvol.{weighting.method}.csv"
            path.write_bytes(text.encode())
            say(f"Wrote {path}")


def esp(
    basin: Annotated[Path, typer.Argument(help="A folder in nwsrfspy's calibration layout.")],
    site: Annotated[str | None, typer.Option(help="Its id. Default: the folder's name.")] = None,
    name: Annotated[str | None, typer.Option(help="Its name on the pages.")] = None,
    huc: Annotated[str | None, typer.Option(help="The code of its watershed.")] = None,
    months: options.Months = None,
    horizon: Annotated[int, typer.Option(min=12, max=60, help="Months in each trace.")] = 12,
    preadjust: Annotated[
        str | None, typer.Option(help="Also run Werner's pre-adjustments, by this stored index.")
    ] = None,
    store: StoreOption = None,
) -> None:
    """Run ESP on a headwater basin, for every month of its record and the one after."""
    from outlooks.jobs.esp import run_esp
    from outlooks.store.location import store_root
    from outlooks.streamflow.seasons import Season

    run_esp(
        basin,
        store_root(store),
        ConsoleReport(),
        site=site,
        name=name,
        huc=huc,
        season=Season.parse(months) if months else None,
        horizon=horizon,
        index=preadjust,
    )
