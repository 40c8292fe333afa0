"""NMME hindcasts, from the service that gave the forecasts that they will correct."""

import datetime as dt
from collections.abc import Iterator

from outlooks.errors import ServiceError
from outlooks.jobs.backfill.history import History, Planning
from outlooks.jobs.fetch.months import month_of
from outlooks.jobs.fetch.nmme import Offer, Run, ccsr_offers, cpc_offer, held_runs, newest_start
from outlooks.jobs.load_grids.monthly import put_monthly_runs
from outlooks.jobs.tasks import Task
from outlooks.sources import nmme_cpc
from outlooks.store.ledger import summarise


def _plan(planning: Planning) -> Iterator[Task]:
    held, newest = held_runs(planning.store), newest_start(planning.day)
    # Until the new month's forecasts are in, last month's are the ones on show.
    is_late = {run.init for run in held} & {newest, month_of(newest, -1)} == {month_of(newest, -1)}
    shown = month_of(newest, -1) if is_late else newest
    first, *others = planning.settings.nmme.services
    errors: list[str] = []
    offers = _offers(planning, first, errors)
    if stand_ins := _from_elsewhere(held, first, since=month_of(newest, -1)):
        for service in others:
            found = _offers(planning, service, errors)
            offers += [each for each in found if (each.run.model, each.run.variable) in stand_ins]
    lacking = [
        offer
        for offer in offers
        if offer.run not in held
        and planning.settings.nmme.first_year <= offer.run.init.year
        and offer.run.init < shown
    ]
    for offer in sorted(lacking, key=lambda offer: (offer.run.init.month - shown.month) % 12):
        yield offer.task(needed_today=offer.run.init.month in (shown.month, newest.month))
    if errors:
        raise ServiceError(summarise(errors))


def _from_elsewhere(held: set[Run], first: str, *, since: dt.date) -> set[tuple[str, str]]:
    """The models and variables with a recent forecast that only another service gave."""
    recent = [run for run in held if run.init >= since and run.form == "value"]
    usual = {(run.model, run.variable, run.init) for run in recent if run.service == first}
    return {(r.model, r.variable) for r in recent if (r.model, r.variable, r.init) not in usual}


def _offers(planning: Planning, service: str, errors: list[str]) -> list[Offer]:
    if service == "ccsr":
        return list(ccsr_offers(planning.http, hindcasts=True, on_error=errors.append))
    offers: list[Offer] = []
    try:
        folders = nmme_cpc.hindcast_folders(planning.http)
        for done, folder in enumerate(folders.values(), start=1):
            offers += map(cpc_offer, nmme_cpc.hindcast_files(planning.http, folder))
            planning.report.progress("Listing NMME hindcasts", done, len(folders))
    except ServiceError as error:
        errors.append(str(error))
    return offers


HISTORY = History("nmme", _plan, lambda results, writer: put_monthly_runs(writer, results))
