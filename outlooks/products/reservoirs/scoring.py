"""Score the stored projections against what the lakes did."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd
import xarray as xr

from outlooks.reservoirs import scores
from outlooks.reservoirs.basin import Basin, Constants
from outlooks.reservoirs.ensembles import Inflows
from outlooks.reservoirs.rules import declared_by
from outlooks.reservoirs.simulation import simulate
from outlooks.store.reservoirs import LAKES, weighted_run


@dataclass
class Cases:
    elevations: list[scores.Case] = field(default_factory=list)
    categories: list[scores.Case] = field(default_factory=list)


def projection_cases(
    projections: Iterable[xr.Dataset], record: pd.DataFrame, constants: Constants
) -> Cases:
    """Each issue is scored under the rules of its time. Tiers need Reclamation's declaration."""
    cases = Cases()
    declared = declared_by(constants.declarations, date.max)
    for projection in projections:
        issue = projection.indexes["time"][0].to_period("M")
        rules = constants.rules_for(issue)
        methods = projection["method"].values.tolist()
        runs = {method: weighted_run(projection, rules.name, method) for method in methods}
        for year, lead in scores.year_ends(issue, projection.sizes["time"], rules):
            after = record.reindex(pd.period_range(end=issue + lead, periods=13))
            release = after["powell_release"].iloc[:-1].sum(skipna=False)
            happened = None
            if year in declared and not np.isnan(release):
                happened = scores.observed_categories(declared[year], release, constants)
            for method, run in runs.items():
                case = {"method": method, "year": year, "lead": lead}
                for lake in LAKES:
                    if not np.isnan(observed := after[f"{lake}_elevation"].iloc[-1]):
                        members = run[f"{lake}_elevation"].values[:, lead - 1].astype(float)
                        errors = scores.elevation_case(members, run["weight"].values, observed)
                        cases.elevations.append(case | {"lake": lake} | errors)
                if happened:
                    found = scores.category_cases(run.sel(year=year), happened)
                    cases.categories += [case | each for each in found]
    return cases


def balance_cases(basin: Basin, record: pd.DataFrame) -> Iterator[scores.Case]:
    """From a run on the unregulated inflow that came, with normal gains."""
    constants, issue = basin.constants, basin.issue
    months = pd.period_range(issue, periods=scores.LONGEST_LEAD)
    inflow = record["unregulated"].reindex(months)
    inflow = inflow[inflow.notna().cummin()].to_numpy()
    rules = constants.rules_for(issue)
    if ends := list(scores.year_ends(issue, len(inflow), rules)):
        known = inflow[None, : ends[-1][1]]
        run = simulate(basin, Inflows.of_ensemble(known, np.array([np.nan]), basin), rules)
        for year, lead in ends:
            for lake, error in scores.balance_errors(run, record, constants, lead).items():
                if not np.isnan(error):
                    yield {"lake": lake, "year": year, "lead": lead, "error": error}
