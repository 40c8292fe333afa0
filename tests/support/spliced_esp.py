"""ESP the slow way, as an oracle: nwsrfspy's whole model on history spliced to another year."""

import shutil

import numpy as np
import pandas as pd

KAF_PER_CFS_DAY = 86_400 / 43_560 / 1000


def cut_basin(source, target, *, until):
    """A copy of a basin's folder whose weather ends before the year `until`."""
    (target / "results").mkdir(parents=True)
    shutil.copy(next(source.glob("results*/pars_optimal.csv")), target / "results")
    for path in (*source.glob("forcing_por*.csv"), *source.glob("flow_daily*.csv")):
        table = pd.read_csv(path)
        table[table["year"] < until].to_csv(target / path.name, index=False)
    return target


def spliced_volumes(run, issue, weather, months):
    """Monthly kaf from `issue`, with the weather from `weather` on. `run` is an NwsrfsRun.

    Both periods must have the same number of days.
    """
    from nwsrfs_py.simulation import NwsrfsRun

    start, source = (run.dates.searchsorted(pd.Timestamp(each)) for each in (issue, weather))
    length = run.dates.searchsorted(pd.Timestamp(issue) + pd.DateOffset(months=months)) - start
    forcings = {name: table.copy() for name, table in run.forcings.items()}
    for table in forcings.values():
        table.iloc[start : start + length] = np.array(table.iloc[source : source + length])
    # Splicing the adjusted forcing keeps the calibration's adjustments as they are.
    spliced = object.__new__(type("Spliced", (NwsrfsRun,), {"forcings": forcings}))
    spliced.__dict__.update(run.__dict__)
    spliced.nwsrfs_run()
    flow = spliced.sim.iloc[start : start + length].resample("MS").mean()
    return (flow * flow.index.days_in_month * KAF_PER_CFS_DAY).to_numpy()
