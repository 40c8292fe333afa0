"""Every source of the daily job."""

from collections.abc import Sequence

from outlooks.errors import ChoiceError
from outlooks.jobs.ingest import boundaries, cfsv2, fields, nmme, observations, rivers
from outlooks.jobs.ingest.step import Step
from outlooks.settings import Settings

# In order: grids need the boundaries, and the forecasts matter most.
STEPS: tuple[Step, ...] = (
    boundaries.STEP,
    *cfsv2.STEPS,
    nmme.STEP,
    observations.STEP,
    *rivers.STEPS,
    fields.STEP,
)


def chosen_steps(settings: Settings, only: Sequence[str] = ()) -> list[Step]:
    """Those named in `only` or, if it is empty, all but those that the settings skip."""
    names = [step.name for step in STEPS]
    for what, given in (("source in ingest.skip", settings.ingest.skip), ("source", only)):
        if unknown := [name for name in given if name not in names]:
            raise ChoiceError(what, unknown[0], names)
    chosen = set(only) or set(names) - set(settings.ingest.skip)
    return [step for step in STEPS if step.name in chosen]
