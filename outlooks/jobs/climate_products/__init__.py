"""Bring the climate products up to date with the stored runs and observations."""

from collections.abc import Iterator
from functools import cache
from itertools import chain

import numpy as np

from outlooks.jobs.climate_products import diagnostics
from outlooks.jobs.climate_products.daily_runs import read_daily_runs
from outlooks.jobs.climate_products.issuing import update_outlooks
from outlooks.jobs.climate_products.monthly_runs import read_monthly_runs
from outlooks.jobs.climate_products.observations import Observations, choose_source, read_sources
from outlooks.jobs.climate_products.predictors import Predictors
from outlooks.jobs.climate_products.running_score import update_running_score
from outlooks.jobs.climate_products.subject import Subject
from outlooks.jobs.climate_products.verifying import update_skill
from outlooks.report import Report
from outlooks.store import Writer
from outlooks.store.boundaries import BOUNDARIES
from outlooks.store.inputs import DAILY_RUNS, MONTHLY_RUNS

_TASK = "Climate outlooks"


def update(writer: Writer, report: Report) -> None:
    boundaries = writer.get(BOUNDARIES)
    pairs = {key[:2] for each in (DAILY_RUNS, MONTHLY_RUNS) for key in writer.keys(each)}
    if boundaries is None or not pairs:
        return
    variables = sorted({variable for _, variable in pairs})
    found = list(subjects(writer, variables, boundaries["watershed"].values.astype(str)))
    total = len(found)
    while found:
        report.progress(_TASK, total - len(found), total)
        _update_subject(found.pop(0))  # Popped, so that its history is freed.
        writer.commit()
    for model in writer.names(DAILY_RUNS):
        diagnostics.update_cross_correlation(writer, model)
    report.progress(_TASK, total, total)


def subjects(writer: Writer, variables: list[str], codes: np.ndarray) -> Iterator[Subject]:
    """Every model and variable, each with the one source of observations that suits it."""

    @cache
    def sources(variable: str, synthetic: bool) -> list[Observations]:
        return read_sources(writer, variable, codes, synthetic=synthetic)

    @cache
    def observations(variable: str, synthetic: bool, daily: bool) -> Observations:
        chosen = choose_source(sources(variable, synthetic), daily=daily)
        return chosen or Observations("", variable == "pr", len(codes))

    @cache
    def predictors(model: str, synthetic: bool) -> Predictors:
        return Predictors(writer, model, synthetic)

    for variable in variables:
        readers = (read_daily_runs, read_monthly_runs)
        for runs in chain.from_iterable(read(writer, variable, codes) for read in readers):
            observed = observations(variable, runs.synthetic, runs.daily)
            yield Subject(writer, runs, observed, predictors(runs.model, runs.synthetic), codes)


def _update_subject(subject: Subject) -> None:
    update_skill(subject)
    update_outlooks(subject)
    update_running_score(subject)
    if subject.runs.daily:
        diagnostics.update_loadings(subject)
        diagnostics.update_screening(subject)
