"""A forecast point: everything that its outlooks are made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from outlooks.errors import ChoiceError, NotAvailableError
from outlooks.streamflow.basin import Basin
from outlooks.streamflow.features import INDEX_SCOPE, Feature, Mask, flow_features
from outlooks.streamflow.leads import HORIZONS, SEASON, USUAL_HORIZON, lead_season, next_months
from outlooks.streamflow.monthly import FlowRecord, Monthly
from outlooks.streamflow.seasons import Integers, Season, month_number, month_text
from outlooks.streamflow.traces import Traces
from outlooks.streamflow.water_balance.river import TRACE_MONTHS, RiverModel
from outlooks.verification.ensembles import Floats

RECORD_YEARS = 45
LEAST_YEARS = 15  # of past forecasts, to calibrate or to verify by
LEAST_TRACES_FROM_RECORD = 5
_RECORD_ISSUES = 120


@dataclass(frozen=True)
class Cases:
    """One season, forecast in the same month of several years. Each row is an issue."""

    season: Season
    issues: Integers
    labels: NDArray[np.str_]  # (issue, trace)
    weather_years: Floats  # (issue, trace)
    remainder: Floats  # (issue, trace): the part of the season that was still to come
    so_far: Floats  # (issue,): the part that was over, as observed; NaN where that is missing
    observed_remainder: Floats  # (issue,)

    @cached_property
    def usable(self) -> Mask:
        """A trace with the forecast year's own weather would know the answer."""
        return np.isfinite(self.remainder) & (self.weather_years != self.issues[:, None] // 12)

    @cached_property
    def trace_months(self) -> Floats:
        return np.where(self.usable, 12 * self.weather_years + self.issues[:, None] % 12, np.nan)

    @cached_property
    def verifiable(self) -> Mask:
        return np.isfinite(self.observed_remainder) & self.usable.any(axis=1)

    @cached_property
    def can_be_negative(self) -> bool:
        """Local and unregulated volumes can, and then some trace or some year shows it."""
        return bool((self.remainder < 0).any() or (self.observed_remainder < 0).any())

    def row(self, issue: int) -> int:
        return int(np.searchsorted(self.issues, issue))


def still_to_come(season: Season, issue: int) -> tuple[int, int]:
    """The first lead (from 0) and the number of months of the season's remainder."""
    length = season.length - season.months_past(issue)
    return season.lead(issue) - length, length


@dataclass(frozen=True)
class ForecastPoint:
    """With no `traces`, they come from the basin's model or, failing that, are past years' flows.

    A point that has a `basin` has a blended default. One without is only its traces, weighted.

    `variants` holds other volumes for the same traces: runs with pre-adjusted weather, under the
    method's name, and at Lake Powell each sub-basin's part, as "part/green" and so on.
    """

    site: str
    name: str = ""
    huc: str = ""
    latitude: float = np.nan
    longitude: float = np.nan
    record: FlowRecord = field(default_factory=FlowRecord)
    traces: Traces | None = None
    variants: Mapping[str, Floats] = field(default_factory=dict)
    given_features: Mapping[str, Feature] = field(default_factory=dict)
    sub_basin: str = ""
    own_esp: bool = False
    synthetic: bool = False
    basin: Basin | None = None

    @property
    def kind(self) -> Literal["provider", "esp", "model", "record"]:
        if self.traces is not None:
            return "esp" if self.own_esp else "provider"
        return "model" if self.model is not None and self.model.fits_well else "record"

    @property
    def model(self) -> RiverModel | None:
        return None if self.basin is None else self.basin.model

    @cached_property
    def is_blended(self) -> bool:
        """A centre's traces with next to no record of flow have nothing to be blended with."""
        years = len(np.unique(self.record.known_months // 12))
        return self.basin is not None and (self.traces is None or years > LEAST_TRACES_FROM_RECORD)

    @property
    def has_unverified_centre(self) -> bool:
        return self.traces is not None and len(np.unique(self.traces.issues // 12)) < LEAST_YEARS

    @property
    def season(self) -> Season:
        return self.record.season

    @cached_property
    def features(self) -> dict[str, Feature]:
        return flow_features(self.record.monthly) | dict(self.given_features)

    @property
    def indices(self) -> list[str]:
        named = (name for name in self.given_features if name.startswith(INDEX_SCOPE))
        return [name.removeprefix(INDEX_SCOPE) for name in named]

    @cached_property
    def issues(self) -> list[str]:
        """Oldest first."""
        if self.traces is not None:
            return [month_text(issue) for issue in self.traces.issues]
        if not len(known := self.record.known_months):
            return []
        latest = max(known[-1] + 1, self._latest_snow)
        # The weather is published some days after the flow, and is worth waiting for.
        if latest <= self._latest_modelled + 1:
            latest = self._latest_modelled
        while not (self._knows_so_far(latest) or self._goes_on_without_gauge(latest)):
            latest -= 1
        return [month_text(n) for n in range(max(latest - _RECORD_ISSUES, known[0]), latest + 1)]

    @cached_property
    def outlook_issues(self) -> list[str]:
        """`issues`, and later ones where snow or weather went on for months after a centre."""
        if self.kind != "provider" or self.basin is None:
            return self.issues
        last = month_text(max(self._latest_modelled, self._latest_snow))
        later = [each for each in self.without_centre.issues if self.issues[-1] < each <= last]
        return self.issues + (later if len(later) > 1 else [])

    @cached_property
    def without_centre(self) -> "ForecastPoint":
        return replace(self, traces=None, variants={}, sub_basin="")

    def at_issue(self, issue: int) -> "ForecastPoint":
        """Where its centre issued nothing, a stored point has the traces of any other river."""
        if self.traces is None or self.basin is None or issue in self.traces.issues:
            return self
        known = self.record.known_months
        within = len(known) and known[0] <= issue <= month_number(self.outlook_issues[-1])
        return self.without_centre if within else self

    def issue_number(self, issue: str | None) -> int:
        """The given issue, or the latest. Past years' flows serve any issue."""
        if issue is None and not self.issues:
            raise NotAvailableError(f"{self.site} has neither traces nor a record of flow.")
        number = month_number(self.issues[-1] if issue is None else issue)
        if self.traces is not None and number not in self.traces.issues:
            raise ChoiceError(f"issue of {self.site}", issue, self.issues[::-1])
        return number

    def outlook_issue(self, issue: str | None = None) -> int:
        """As `issue_number`, for the default, which goes on without a centre."""
        issue = issue or next(reversed(self.outlook_issues), None)
        return (self if issue is None else self.at_issue(month_number(issue))).issue_number(issue)

    @property
    def default_lead(self) -> str:
        return SEASON if self.basin is None or self.basin.seasonal else USUAL_HORIZON

    def default_season(self, issue: int) -> Season:
        return lead_season(self.default_lead, issue, self.season)

    def usual_season(self, issue: str | None = None, lead: str | None = None) -> Season:
        """The lead's months or, where a season's observed part is missing, the rest of it."""
        number = self.outlook_issue(issue)
        if (lead := lead or self.default_lead) in HORIZONS:
            return next_months(number, HORIZONS[lead])
        season = lead_season(lead, number, self.season)
        return season if self._knows_so_far(number) else season.rest_from(number)

    def is_synthetic_by(self, method: str) -> bool:
        return self.synthetic or method == "knn-demo"

    def with_features(self, features: Mapping[str, Feature]) -> "ForecastPoint":
        return replace(self, given_features={**self.given_features, **features})

    def cases(self, issue: int, season: Season, variant: str | None = None) -> Cases:
        """`issue`, and every other issue of its calendar month."""
        first_lead, length = still_to_come(season, issue)
        if (traces := self._traces_like(issue, season, variant)) is None:
            starts = self._record_starts(issue, first_lead, length)
            issues = np.union1d(starts, [issue])
            labels = np.tile((starts // 12).astype(str), (len(issues), 1))
            years = np.tile((starts // 12).astype(float), (len(issues), 1))
            remainder = np.tile(self.record.total(starts + first_lead, length), (len(issues), 1))
        else:
            issues, labels, years = traces.issues, traces.labels, traces.weather_years
            remainder = traces.total(first_lead, length)
        observed = self.record.total(issues + first_lead, length)
        so_far = self._so_far(issues, season)
        return Cases(season, issues, labels, years, remainder, so_far, observed)

    def monthly_traces(
        self, cases: Cases, row: int, months: int, variant: str | None = None
    ) -> Floats:
        """(trace, lead) for one of the cases; NaN where there are no monthly volumes."""
        issue = int(cases.issues[row])
        if (traces := self._traces_like(issue, cases.season, variant)) is None:
            starts = 12 * cases.weather_years[row] + issue % 12
            return self.record.monthly.at(np.add.outer(starts, np.arange(months)))
        return traces.volumes[np.searchsorted(traces.issues, issue), :, :months]

    def is_modelled(self, issue: int, season: Season) -> bool:
        reaches = season.lead(issue) <= TRACE_MONTHS
        return self.model is not None and reaches and bool(self.model.serves(np.array(issue)))

    def _traces_like(self, issue: int, season: Season, variant: str | None) -> Traces | None:
        if self.traces is not None:
            volumes = self.traces.volumes if variant is None else self.variants[variant]
            traces = replace(self.traces, volumes=volumes)
            return traces.select(traces.issues % 12 == issue % 12)
        return self.model.traces(issue) if self.model and self.is_modelled(issue, season) else None

    @property
    def _latest_modelled(self) -> int:
        model = self.model
        return int(model.gauge.months[-1]) + 1 if model is not None and model.fits_well else 0

    @cached_property
    def _latest_snow(self) -> int:
        snow = [self.features.get("snow", Feature(Monthly())).past]
        snow += [] if self.basin is None else [self.basin.predictors.get("snow", Monthly())]
        return max((int(n) for each in snow for n in each.known_months[-1:]), default=0)

    def _goes_on_without_gauge(self, issue: int) -> bool:
        rest = self.season.rest_from(issue)
        return self.default_lead != SEASON or self.is_modelled(issue, rest)

    def _knows_so_far(self, issue: int) -> bool:
        return bool(np.isfinite(self._so_far(np.array(issue), self.season)))

    def _so_far(self, issues: Integers, season: Season) -> Floats:
        past = season.months_past(int(issues.flat[0])) if issues.size else 0
        return self.record.monthly.total(issues - past, past)

    def _record_starts(self, issue: int, first_lead: int, length: int) -> Integers:
        """The same month in each of the latest years whose flow is known for the remainder."""
        ends = self.record.known_months
        starts = ends - (first_lead + length - 1)
        starts = starts[starts % 12 == issue % 12]
        return starts[np.isfinite(self.record.total(starts + first_lead, length))][-RECORD_YEARS:]
