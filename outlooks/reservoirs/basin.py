"""The basin on an issue date: its constants, what history teaches, and where the lakes stand.

`record` is a table on a gap-free monthly PeriodIndex with these columns:

- `powell_elevation`, `mead_elevation`: at the start of the month;
- `powell_release`, `mead_release`, and Powell's `unregulated` inflow;
- `intervening`: Reclamation's figure for the gain between the lakes;
- `nevada_use`, `downstream_use` (Arizona and California): the calendar year's total.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from outlooks.errors import NotAvailableError
from outlooks.reservoirs.lakes import Lake, ReleasePattern, months_into_water_year
from outlooks.reservoirs.lower_basin import Demand, allocate
from outlooks.reservoirs.rules import Declaration, RuleSet, declared_by
from outlooks.reservoirs.study import Settled
from outlooks.reservoirs.upstream import FIT_YEARS, LEAST_FIT_YEARS, Upstream, fit_persistence
from outlooks.verification.ensembles import Floats

ELEVATIONS = ["powell_elevation", "mead_elevation"]
USE_YEARS = 10
USUAL_RELEASE_KAF = 7480.0
# Reclamation's account of a year's use comes out in the May that follows.
USE_KNOWN_AFTER_MONTHS = 17


@dataclass(frozen=True)
class Constants:
    """`upstream`, `demand` and `normal_gain` serve where the record is too short to fit them."""

    powell: Lake
    mead: Lake
    pattern: ReleasePattern
    upstream: Upstream
    demand: Demand
    normal_gain: Floats
    mexico_kaf: float
    rule_sets: dict[str, RuleSet]
    declarations: list[Declaration]

    def rules_in_force(self, year: int) -> RuleSet:
        """For a year beyond every term, the nearest."""
        ordered = sorted(self.rule_sets.values(), key=lambda rules: rules.first_year)
        return next((rules for rules in ordered if year <= rules.last_year), ordered[-1])

    def rules_for(self, issue: pd.Period) -> RuleSet:
        """Those of the latest water year whose August determination has been made."""
        return self.rules_in_force(water_year(issue + 1))


@dataclass(frozen=True)
class Basin:
    """All that a run needs but the inflow and the rules. `settled` is by year."""

    constants: Constants
    issue: pd.Period
    powell_ft: float
    mead_ft: float
    released: float
    settled: dict[int, Settled]
    upstream: Upstream
    stored_upstream: float
    persistence: Floats
    gains: pd.Series
    normal_gain: Floats
    demand: Demand
    notes: tuple[str, ...]


def water_year(month: pd.Period) -> int:
    return month.year + (month.month >= 10)


def basin_at(
    issue: pd.Period,
    record: pd.DataFrame,
    constants: Constants,
    *,
    powell_ft: float | None = None,
    mead_ft: float | None = None,
) -> Basin:
    """A given elevation replaces the observed one as the start, and leaves the fits alone."""
    powell_ft = _starting_elevation(constants.powell, record["powell_elevation"], issue, powell_ft)
    mead_ft = _starting_elevation(constants.mead, record["mead_elevation"], issue, mead_ft)
    known = without_impossible(known_at(issue, record), constants)
    notes: list[str] = []
    settled = _settled(known, (powell_ft, mead_ft), constants, notes)
    demand = _fit_demand(known, constants, settled, notes)
    regulated, gains = (flow.iloc[:-1] for flow in implied_inflows(known, constants))
    unregulated = known["unregulated"].iloc[:-1]

    upstream = Upstream.fit(unregulated, regulated)
    by_month = gains.dropna().tail(12 * FIT_YEARS).groupby(lambda month: month.month)
    fitted_gain = (by_month.count() >= LEAST_FIT_YEARS).sum() == 12
    if upstream is None or not fitted_gain:
        notes.append(
            f"The stored record has under {LEAST_FIT_YEARS} years, so the upstream reservoirs' "
            "effect or the gains above Mead are the built-in figures for 1991-2020."
        )
    upstream = upstream or constants.upstream
    return Basin(
        constants=constants,
        issue=issue,
        powell_ft=powell_ft,
        mead_ft=mead_ft,
        released=_released_so_far(known, constants.pattern, notes),
        settled=settled,
        upstream=upstream,
        stored_upstream=upstream.stored_after(unregulated - regulated),
        persistence=fit_persistence(unregulated),
        gains=gains,
        normal_gain=by_month.mean().to_numpy() if fitted_gain else constants.normal_gain,
        demand=demand,
        notes=tuple(notes),
    )


def known_at(issue: pd.Period, record: pd.DataFrame) -> pd.DataFrame:
    """The record as it stood on the issue's first day. Its last row is the issue month."""
    known = record.reindex(pd.period_range(min([issue - 24, *record.index[:1]]), issue))
    known.loc[issue, known.columns.difference(ELEVATIONS)] = np.nan
    unpublished = known.index.year > (issue - USE_KNOWN_AFTER_MONTHS).year
    known.loc[unpublished, ["nevada_use", "downstream_use"]] = np.nan
    return known


def without_impossible(record: pd.DataFrame, constants: Constants) -> pd.DataFrame:
    """A service's slip in an old month is a gap, and no reason to stop."""
    return record.assign(
        **{
            name: record[name].mask(lake.is_impossible(record[name]))
            for name, lake in zip(ELEVATIONS, (constants.powell, constants.mead), strict=True)
        }
    )


def implied_inflows(record: pd.DataFrame, constants: Constants) -> tuple[pd.Series, pd.Series]:
    """Powell's net inflow, and the gain between the lakes, as each lake's balance implies."""
    powell, mead = (
        lake.implied_inflow(
            record[f"{key}_elevation"].to_numpy(),
            record[f"{key}_release"].to_numpy(),
            record.index.month.to_numpy(),
        )
        for key, lake in (("powell", constants.powell), ("mead", constants.mead))
    )
    nevada = record["nevada_use"].fillna(constants.demand.nevada_use)
    diversion = nevada * constants.demand.shares[record.index.month - 1]
    gains = (mead + diversion - record["powell_release"]).fillna(record["intervening"])
    return pd.Series(powell, record.index), gains


def _starting_elevation(
    lake: Lake, observed: pd.Series, issue: pd.Period, given: float | None
) -> float:
    held = observed.dropna()
    if given is None and issue not in held.index:
        span = f"runs from {held.index[0]} to {held.index[-1]}" if len(held) else "is empty"
        raise NotAvailableError(
            f"The starting conditions are missing: {lake.name} has no elevation for the first of "
            f"{issue}, and its record {span}. Run `outlooks ingest`, load the lakes' history, or "
            "give `outlooks operate` --powell-ft and --mead-ft."
        )
    return lake.check(float(held[issue]) if given is None else given)


def _settled(
    known: pd.DataFrame, start_ft: tuple[float, float], constants: Constants, notes: list[str]
) -> dict[int, Settled]:
    """Reclamation's announcements, and else the elevations that were reached on the key dates."""
    issue = known.index[-1]
    declared = declared_by(constants.declarations, issue.start_time.date())
    levels = known[ELEVATIONS].tail(25).copy()
    levels.iloc[-1] = start_ft
    if issue.year not in declared and levels.loc[issue - (issue.month - 1)].isna().any():
        notes.append("The elevations of 1 January are missing; the next known ones set the tiers.")
    levels = levels.bfill()

    def observed(column: str, year: int, month: int) -> float | None:
        return levels[column].get(pd.Period(year=year, month=month, freq="M"))

    settled = {}
    for year in range(issue.year - 1, issue.year + 2):
        settled[year] = Settled(
            powell_october_ft=observed("powell_elevation", year - 1, 10),
            powell_january_ft=observed("powell_elevation", year, 1),
            mead_january_ft=observed("mead_elevation", year, 1),
        )
        if said := declared.get(year):
            band = said.mead_band_ft
            settled[year] = replace(
                settled[year],
                tier=said.powell_tier,
                release_kaf=said.powell_release_kaf,
                equalizing=said.equalizing,
                release_deferred=said.release_deferred,
                mead_january_ft=sum(band) / 2 if band else settled[year].mead_january_ft,
            )
    return settled


def _released_so_far(known: pd.DataFrame, pattern: ReleasePattern, notes: list[str]) -> float:
    """Since October. Months that are missing follow the pattern of those that are known."""
    done = months_into_water_year(known.index[-1].month)
    releases = known["powell_release"].to_numpy()[len(known) - 1 - done : -1]
    missing = np.isnan(releases)
    if not missing.any():
        return float(releases.sum())
    usual = USUAL_RELEASE_KAF * pattern.shares_of(np.array([USUAL_RELEASE_KAF]))[0, :done]
    scale = 1 if missing.all() else releases[~missing].sum() / usual[~missing].sum()
    notes.append(
        f"{missing.sum()} of Powell's monthly releases since October are missing, so the "
        f"{scale * usual.sum():,.0f} kaf released so far is an estimate."
    )
    return float(scale * usual.sum())


def _fit_demand(
    known: pd.DataFrame, constants: Constants, settled: dict[int, Settled], notes: list[str]
) -> Demand:
    demand = constants.demand
    by_year = known.groupby(known.index.year)
    yearly = by_year[["nevada_use", "downstream_use"]].first()
    release = by_year["mead_release"].sum(min_count=12)
    loss = (release - yearly["downstream_use"] - constants.mexico_kaf).dropna().tail(USE_YEARS)
    if len(loss) == USE_YEARS:
        # Medians, since a year of flood releases or of unusual rain is no guide.
        nevada = yearly["nevada_use"].reindex(loss.index).fillna(demand.nevada_use)
        demand = replace(demand, river_loss=loss.median(), nevada_use=nevada.median())

    last_year = known["mead_release"].iloc[-13:-1]
    cuts = {}
    for year in set(last_year.index.year):
        january = np.array([settled[year].mead_january_ft])
        in_force = constants.rules_in_force(year).mead
        cuts[year] = allocate(january, year, in_force, constants.mead).downstream_cut[0]
    cut = sum(cuts[month.year] * demand.shares[month.month - 1] for month in last_year.index)
    if last_year.isna().any():
        notes.append(
            "Some of Mead's last twelve releases are missing, so no conservation beyond the "
            "rules is assumed."
        )
        return replace(demand, recent_cut=cut)
    conserved = max(demand.full_release - cut - last_year.sum(), 0)
    return replace(demand, recent_cut=cut, recent_conservation=conserved)
