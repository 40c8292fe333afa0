"""The monthly fields that the settings name."""

import datetime as dt
from collections.abc import Iterator
from functools import partial

from outlooks.jobs.backfill.history import History, Planning
from outlooks.jobs.fetch import fields
from outlooks.jobs.tasks import Task


def _plan(planning: Planning) -> Iterator[Task]:
    names, held = planning.settings.fields.names, fields.held_months(planning.store)
    first = dt.date(planning.settings.fields.first_year, 1, 1)
    if fields.SST in names and first not in held.get(fields.SST, ()):
        yield Task("ERSSTv6", partial(fields.fetch_sst, first), fields.SST_BYTES)
    yield from fields.core_tasks(held, names, first, fields.newest_month_out(planning.day))


HISTORY = History("fields", _plan, fields.save_fields)
