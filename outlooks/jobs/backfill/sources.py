"""Every source of history."""

from collections.abc import Sequence

from outlooks.errors import ChoiceError
from outlooks.jobs.backfill import cfsv2, fields, nmme, observations, rivers
from outlooks.jobs.backfill.history import History
from outlooks.settings import Settings

# In order: every correction needs the observations, and CFSv2 is by far the largest.
HISTORIES: tuple[History, ...] = (
    observations.HISTORY,
    nmme.HISTORY,
    *rivers.HISTORIES,
    *cfsv2.HISTORIES,
    fields.HISTORY,
)


def chosen_histories(settings: Settings, only: Sequence[str] = ()) -> list[History]:
    """Those named in `only` or, if it is empty, all but those of the sources that ingest skips."""
    names = [history.name for history in HISTORIES]
    if unknown := [name for name in only if name not in names]:
        raise ChoiceError("source", unknown[0], names)
    chosen = set(only) or set(names) - set(settings.ingest.skip)
    return [history for history in HISTORIES if history.name in chosen]
