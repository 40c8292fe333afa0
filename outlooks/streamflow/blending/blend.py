"""Blend the parts of an outlook by their errors in the training years.

Each part is a regression on cube roots of volume. Its share is proportional to PRESS^(-t n / 2):
its likelihood over the n years that all parts have, tempered by t since none of them is the truth.
The blend's own left-out errors give its range, and the climate outlooks move it.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from outlooks.errors import NotAvailableError
from outlooks.streamflow.blending.evidence import Ensemble, Evidence
from outlooks.streamflow.blending.regression import Prior, Regression, regress
from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.features import Mask
from outlooks.streamflow.forecasting import forecast
from outlooks.streamflow.point import LEAST_TRACES_FROM_RECORD
from outlooks.streamflow.selection import published_default
from outlooks.streamflow.skill import TERCILES, Hindcast
from outlooks.streamflow.weighting import Weigher
from outlooks.verification.ensembles import Floats, weighted_quantiles
from outlooks.verification.scores import valid_mean

# Among them are 0.1, 0.3, 0.5, 0.7 and 0.9.
LEVELS = (np.arange(75) + 0.5) / 75
LEAST_CENTRE_SHARE = 0.5
# Warming, new dams and new uses change how much water the same signs bring.
TREND = "year"
_TEMPER = 1 / 3
_ODDS_ON_CLIMATOLOGY = 0.3
# A centre's daily model of the basin itself usually beats monthly statistics.
_ODDS_ON_CENTRE = 5
# The share of Student's t in the shape of the errors; the rest is their own shape.
_SMOOTHING = 0.6
# Left-out errors are those of fits to fewer years, and Student's t allows for few years again.
_NARROWING = 0.95
_WET_SIGN = Prior(0.1, 0.12)
_PRIORS = {
    "centre": Prior(0.6, 0.3),
    "esp": Prior(0.4, 0.2),
    "last_flow": Prior(0.25, 0.25),
    "last_error": Prior(0.12, 0.18),
    "recent_error": Prior(0.05, 0.1),
    "enso": Prior(0, 0.08),
    TREND: Prior(0, 0.08),
}
# The model's weather is its watershed's. SNOTEL sees the mountains.
_MODEL_UPDATES = ("snow", "high_snow", "precipitation", "inner_precipitation")
_STUDENT = special.stdtrit(np.arange(3, 100)[:, None], LEVELS)


@dataclass(frozen=True)
class Part:
    """In cube roots, without the climate's shift. NaN in a fold where it does not stand."""

    mean: Floats  # (fold,)
    errors: Floats  # (fold, year)
    leverage: Floats
    doubt: Floats
    fit: Regression | None = None


class Blend:
    """The season's remainder in each fold of the evidence."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence

    @cached_property
    def members(self) -> Floats:
        """kaf on (fold, level); NaN where there is nothing to go by."""
        return self.with_centre(self.members_by(self.shares))

    @cached_property
    def climate(self) -> list[tuple[Mask, Ensemble]]:
        """The traces that the climate outlooks weigh, and in which folds. Later ones prevail."""
        known = self.evidence
        if not (known.bearings and known.training.any()):
            return []
        found = [] if known.modelled.all() else [known.past_years]
        found += [each for each in (known.own_esp, self._verified_centre) if each is not None]
        return [(np.isfinite(known.own(each.mean)), each) for each in found]

    @cached_property
    def climate_shift(self) -> Floats:
        """(fold, year)"""
        shift = np.zeros(self.evidence.training.shape)
        for folds, ensemble in self.climate:
            shift = np.where(folds[:, None], ensemble.climate_shift, shift)
        return shift

    @cached_property
    def parts(self) -> dict[str, Part]:
        known = self.evidence
        signs = {name: _linearised(name, each) for name, each in known.measurements.items()}
        found = {"climatology": self._climatology()}
        if signs:
            found["regression"] = self._regression(signs)
        if known.own_esp is not None:
            news = {name: signs[name] for name in _MODEL_UPDATES if name in signs}
            found["esp"] = self._regression({"esp": known.own_esp.mean} | news | known.model_errors)
        if self._verified_centre is not None:
            found["centre"] = self._regression({"centre": self._verified_centre.mean})
        return found

    @cached_property
    def stands(self) -> Mask:
        """(part, fold)"""
        return np.isfinite([each.mean for each in self.parts.values()])

    @cached_property
    def shares(self) -> Floats:
        """(part, fold)"""
        press, years = self._press
        evidence = np.where(self.stands, -_TEMPER * years / 2 * np.log(press), -1e9)
        evidence[-1] += np.log(_ODDS_ON_CENTRE) * ("centre" in self.parts)
        evidence[0] += np.log(_ODDS_ON_CLIMATOLOGY)
        return self.stands * special.softmax(evidence, axis=0)

    def members_by(self, shares: Floats, *, with_climate: bool = True) -> Floats:
        known, parts = self.evidence, self.parts.values()
        counts = shares > 0
        values = np.where(counts[:, None], [(e.mean, e.leverage, e.doubt) for e in parts], 0)
        mean, leverage, doubt = (shares[:, None] * values).sum(axis=0)
        mean = np.where(counts.any(axis=0), mean, np.nan)
        errors = np.where(counts[..., None], [each.errors for each in parts], 0)
        errors = (shares[..., None] * errors).sum(axis=0)
        student = _STUDENT[np.clip(np.isfinite(errors).sum(axis=1) - 3, 0, len(_STUDENT) - 1)]
        variance = valid_mean(errors**2, axis=1)
        smooth = student * np.sqrt(variance)[:, None]
        shape = _SMOOTHING * smooth + (1 - _SMOOTHING) * _quantiles(errors, LEVELS)
        width = _NARROWING * np.sqrt(1 + np.clip(leverage, -0.5, 3) + doubt**2 / (variance + 1e-12))
        mean = mean + with_climate * known.own(self.climate_shift)
        return known.volumes(mean[:, None] + width[:, None] * shape)

    @cached_property
    def unverified_centre(self) -> Floats:
        """(fold, level): the traces of a centre with too few past forecasts, as published."""
        known, cases = self.evidence, self.evidence.centre_cases
        members = np.full((len(known.rows), len(LEVELS)), np.nan)
        if cases is None or self._verified_centre is not None:
            return members
        _, folds, rows = np.intersect1d(known.issues[known.rows], cases.issues, return_indices=True)
        with suppress(NotAvailableError):
            found = forecast(Weigher(known.point, cases), published_default(known.point), rows)
            quantiles = weighted_quantiles(found.members, LEVELS, weights=found.weights)
            members[folds[found.made]] = quantiles[found.made]
        return members

    @cached_property
    def centre_share(self) -> Floats:
        """(fold,): of an unverified centre. It is what the other parts leave unexplained, and at
        least half, so that a weak regression does not drag it toward normal."""
        if self.evidence.centre_cases is None:
            return np.zeros(len(self.evidence.rows))
        press = np.where(self.stands, self._press[0], np.inf)
        unexplained = np.minimum(press.min(axis=0) / self._press[0][0], 1)
        has_centre = np.isfinite(self.unverified_centre[:, 0])
        return has_centre * np.maximum(unexplained, LEAST_CENTRE_SHARE)

    def with_centre(self, members: Floats) -> Floats:
        if not self.centre_share.any():
            return members
        share, centre = self.centre_share[:, None], self.unverified_centre
        mixed = np.where(share < 1, members + share * (centre - members), centre)
        return np.where(share > 0, mixed, members)

    def hindcast(self, members: Floats | None = None, folds: Mask | None = None) -> Hindcast:
        """Of the folds whose outcome is known, against the others among them."""
        known = self.evidence
        members = self.members if members is None else members
        so_far, remainder = known.own(known.so_far), known.own(known.remainder)
        kept = np.isfinite(so_far + remainder + members[:, 0]) & (True if folds is None else folds)
        so_far, remainder = so_far[kept], remainder[kept]
        others = np.where(np.eye(len(so_far), dtype=bool), np.nan, 1.0)
        return Hindcast(
            years=(known.issues[known.rows][kept] + known.lead - 1) // 12,
            observed=so_far + remainder,
            members=so_far[:, None] + members[kept],
            weights=np.full((len(so_far), len(LEVELS)), 1 / len(LEVELS)),
            climatology=so_far[:, None] + others * remainder,
            terciles=_quantiles(others * (so_far + remainder), np.array(TERCILES)),
        )

    @cached_property
    def _verified_centre(self) -> Ensemble | None:
        cases = self.evidence.centre_cases
        verified = cases is not None and cases.verifiable.sum() >= LEAST_YEARS
        return self.evidence.centre_esp if verified else None

    @cached_property
    def _response(self) -> Floats:
        roots, training = np.cbrt(self.evidence.remainder), self.evidence.training
        if (roots == 0).any() and not self.evidence.can_be_negative:
            roots = np.where(roots == 0, _dry_root(roots, training)[:, None], roots)
        return roots - self.climate_shift

    @cached_property
    def _press(self) -> tuple[Floats, Floats]:
        """(part, fold): summed squares of left-out errors in the shared years; and their count."""
        errors = np.array([each.errors for each in self.parts.values()])
        shared = (np.isfinite(errors) | ~self.stands[..., None]).all(axis=0)
        return np.nansum(np.where(shared, errors, 0) ** 2, axis=-1) + 1e-12, shared.sum(axis=1)

    def _climatology(self) -> Part:
        count = self.evidence.training.sum(axis=1)[:, None]
        enough = count >= LEAST_TRACES_FROM_RECORD - 1
        values = np.where(self.evidence.training & enough, self._response, np.nan)
        mean = valid_mean(values, axis=1)
        errors = (values - mean[:, None]) * count / np.maximum(count - 1, 1)
        return Part(mean, errors, np.zeros(len(mean)), np.zeros(len(mean)))

    def _regression(self, predictors: dict[str, Floats]) -> Part:
        known = self.evidence
        predictors = predictors | {TREND: known.issues / 12}
        priors = {name: _PRIORS.get(name, _WET_SIGN) for name in predictors}
        if known.first_lead:
            priors["last_flow"] = _WET_SIGN  # It says most about the months that follow at once.
        fit = regress(predictors, priors, self._response, known.training, known.rows)
        needed = fit.used[:, :1] if "esp" in predictors else fit.used[:, :-1]
        made = np.where(needed.any(axis=1), 1, np.nan)
        return Part(made * fit.mean, made[:, None] * fit.errors, fit.leverage, fit.doubt, fit)


def _linearised(name: str, values: Floats) -> Floats:
    """A measurement on a scale on which the cube root of volume follows it in a line."""
    if name == "enso":
        return values
    # A basin with no snow left still has groundwater and the spring's rain.
    return np.cbrt(values + valid_mean(values) if name.endswith("snow") else values)


def _dry_root(roots: Floats, training: Mask) -> Floats:
    """(fold,): where a dry year stands below zero, so that a dry river can be forecast dry.

    It is half the mean of the censored part of a normal distribution that has the training years'
    share of dry years, and their mean flow when wet. The whole of it widens the wet side too much.
    """
    dry = np.clip(valid_mean(np.where(training, roots == 0, np.nan), axis=1), 0.01, 0.99)
    limit = special.ndtri(dry)
    density = np.exp(-(limit**2) / 2) / np.sqrt(2 * np.pi)
    wet = np.nan_to_num(valid_mean(np.where(training & (roots > 0), roots, np.nan), axis=1))
    return -wet / 2 * (density / dry + limit) / (density / (1 - dry) - limit)


def _quantiles(values: Floats, levels: Floats) -> Floats:
    """Each row's, by Hazen's rule and without its NaN. Quicker than `weighted_quantiles`."""
    ordered = np.sort(values, axis=1)
    last = np.maximum(np.isfinite(values).sum(axis=1) - 1, 0)[:, None]
    place = np.clip(levels * (last + 1) - 0.5, 0, last)
    below, rows = place.astype(int), np.arange(len(values))[:, None]
    low, high = ordered[rows, below], ordered[rows, np.minimum(below + 1, last)]
    return low + (place - below) * (high - low)
