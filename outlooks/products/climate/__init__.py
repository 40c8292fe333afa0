"""Bring the climate products up to date with the stored runs and observations."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain

import numpy as np

from outlooks.climate.variables import variable_named
from outlooks.products.climate import diagnostics
from outlooks.products.climate.daily_runs import read_daily_runs
from outlooks.products.climate.issuing import update_outlooks
from outlooks.products.climate.monthly_runs import read_monthly_runs
from outlooks.products.climate.observations import Observations, choose_source, read_sources
from outlooks.products.climate.places import Places
from outlooks.products.climate.predictors import Predictors
from outlooks.products.climate.running_score import update_running_score
from outlooks.products.climate.runs import Runs
from outlooks.products.climate.subject import Subject
from outlooks.products.climate.verifying import update_skill
from outlooks.report import Report
from outlooks.store import Writer
from outlooks.store.boundaries import BOUNDARIES
from outlooks.store.inputs import DAILY_RUNS, MONTHLY_RUNS, WEEKLY_RUNS

_TASK = "Climate outlooks"

Reader = Callable[[Writer, str, np.ndarray], Iterable[Runs]]


def update(writer: Writer, report: Report) -> None:
    boundaries = writer.get(BOUNDARIES)
    pairs = {
        key[:2] for each in (DAILY_RUNS, WEEKLY_RUNS, MONTHLY_RUNS) for key in writer.keys(each)
    }
    if boundaries is None or not pairs:
        return
    codes = boundaries["watershed"].values.astype(str)
    variables = sorted({variable for _, variable in pairs})
    # The multi-model means are only known once the models are read, so this is an estimate.
    total = len(pairs) + 2 * len(variables)
    every = chain.from_iterable(subjects(writer, variable, codes) for variable in variables)
    for done, subject in enumerate(every):
        report.progress(_TASK, min(done, total - 1), total)
        update_subject(subject)
        writer.commit()
    for model in writer.names(DAILY_RUNS):
        diagnostics.update_cross_correlation(writer, model)
    report.progress(_TASK, total, total)


def subjects(
    writer: Writer,
    variable: str,
    codes: np.ndarray,
    readers: Iterable[Reader] = (read_daily_runs, read_monthly_runs),
) -> Iterator[Subject]:
    """Every model of a variable, each with the one source of observations that suits it."""

    @cache
    def sources(synthetic: bool) -> list[Observations]:
        return read_sources(writer, variable, codes, synthetic=synthetic)

    places = Places.of(writer)
    unobserved = Observations("", variable_named(variable).is_total, len(codes))
    for read_runs in readers:
        for runs in read_runs(writer, variable, codes):
            observed = choose_source(sources(runs.synthetic), daily=runs.daily) or unobserved
            predictors = Predictors(writer, runs.model, runs.synthetic)
            yield Subject(writer, runs, observed, predictors, places)


def update_subject(subject: Subject) -> None:
    update_skill(subject)
    update_outlooks(subject)
    update_running_score(subject)
    if subject.runs.daily:
        diagnostics.update_loadings(subject)
        diagnostics.update_screening(subject)
