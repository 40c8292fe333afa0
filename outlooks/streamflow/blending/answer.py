"""One issue's blended outlook: its members, parts and skill, and what a reader must be told."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from outlooks.streamflow.basin import PREDICTORS
from outlooks.streamflow.blending.blend import LEVELS, Blend
from outlooks.streamflow.blending.evidence import LATEST_GAUGE_MONTHS, Evidence
from outlooks.streamflow.calibration import LEAST_YEARS
from outlooks.streamflow.climate_outlooks import CLIMATE_METHODS
from outlooks.streamflow.explaining import NO_SKILL, in_words
from outlooks.streamflow.features import Mask
from outlooks.streamflow.point import ForecastPoint
from outlooks.streamflow.seasons import Season, month_words
from outlooks.streamflow.skill import Hindcast, Skill
from outlooks.streamflow.water_balance.river import LEAST_EFFICIENCY, TRACE_MONTHS
from outlooks.verification.ensembles import Floats

PART_COLUMNS = ["part", "label", "share", "q10", "q30", "q50", "q70", "q90", "crpss"]
QUANTILE_PLACES = {f"q{level}": int(level / 100 * len(LEVELS)) for level in (10, 30, 50, 70, 90)}
_LABELS = {
    "centre": "the forecast centre's model",
    "esp": "our water-balance model",
    "regression": "regression on recent conditions",
    "climatology": "the range of past years",
}
_MODELS = {"CPC-official": "the Climate Prediction Center", "mean": "the NMME models"}
_WEIGHTS = {"pdf-ratio": "PDF-ratio", "knn": "kNN", "equal": "equal"}


class Answer:
    """Volumes are kaf, for the whole season."""

    def __init__(self, blend: Blend) -> None:
        self.blend, self._known, self._row = blend, blend.evidence, blend.evidence.row
        self._issue = int(self._known.own(self._known.issues)[self._row])
        self.so_far = float(self._known.own(self._known.so_far)[self._row])
        self.centre_share = float(blend.centre_share[self._row])  # of one that is unverified

    @classmethod
    def of(cls, point: ForecastPoint, issue: int, season: Season) -> "Answer | None":
        """None where the record is too short for even a climatology."""
        blend = Blend(Evidence(point, issue, season, like=True))
        return cls(blend) if blend.stands[0, blend.evidence.row] else None

    @cached_property
    def falls_back(self) -> bool:
        """Whether climatology stands in, as the blend has shown no skill.

        An outlook whose months are over stays as blended: those are what is verified.
        """
        in_force = self._known.in_force[self._row]
        return bool(in_force) and self.skill is not None and self.skill.status == "no skill"

    @cached_property
    def members(self) -> Floats:
        if self.falls_back:
            return self.part_members("climatology")
        return self.so_far + self.blend.members[self._row]

    @cached_property
    def shares(self) -> dict[str, float]:
        """Of the parts that stand, largest first."""
        blend, centre = self.blend, self.centre_share
        standing = zip(blend.parts, blend.shares, blend.stands, strict=True)
        found = {n: (1 - centre) * float(s[self._row]) for n, s, ok in standing if ok[self._row]}
        found |= {"centre": centre} if centre else {}
        if self.falls_back:
            found = {name: float(name == "climatology") for name in found}
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    @property
    def label(self) -> str:
        return "Climatology" if self.shares["climatology"] == 1 and not self.moved_by else "Blend"

    @cached_property
    def past(self) -> Hindcast:
        """The years that had what this issue has."""
        return self.blend.hindcast(folds=self._alike)

    @cached_property
    def skill(self) -> Skill | None:
        return None if self.centre_share else self._skill_of(self.past)

    def part_members(self, name: str) -> Floats:
        return self.so_far + self._part_folds(name)[self._row]

    @cached_property
    def predictors(self) -> dict[str, tuple[float, Floats, Floats]]:
        """The regression's: each one's value, its training years' values, and their volumes."""
        known, part = self._known, self.blend.parts.get("regression")
        if part is None or part.fit is None:
            return {}
        years, found = np.isfinite(part.errors[self._row]), {}
        for name in np.array(part.fit.names)[part.fit.used[self._row]].tolist():
            if name not in PREDICTORS:
                continue
            values = np.broadcast_to(known.measurements[name], part.errors.shape)[self._row]
            found[name] = (
                float(values[known.rows[self._row]]),
                values[years],
                known.remainder[years],
            )
        return found

    def _part_folds(self, name: str) -> Floats:
        """The remainder by that part alone, on (fold, level)."""
        if name not in self.blend.parts:
            return self.blend.unverified_centre
        is_own = np.array([each == name for each in self.blend.parts])
        shares = self.blend.stands * is_own[:, None] * 1.0
        return self.blend.members_by(shares, with_climate=not self.falls_back)

    def part_past(self, name: str) -> Hindcast:
        return self.blend.hindcast(self._part_folds(name), self._alike)

    @cached_property
    def parts(self) -> pd.DataFrame:
        rows = []
        for name, share in self.shares.items():
            members = self.part_members(name)
            skill, label = self._skill_of(self.part_past(name)), self._label(name)
            quantiles = members[list(QUANTILE_PLACES.values())]
            crpss = skill.crpss if skill else np.nan
            rows.append((name, label[0].upper() + label[1:], share, *quantiles, crpss))
        return pd.DataFrame(rows, columns=PART_COLUMNS)

    @cached_property
    def moved_by(self) -> tuple[str, ...]:
        """The climate models whose outlooks weighed the traces."""
        weighed = [each for folds, each in self.blend.climate if folds[self._row]]
        moved = weighed and self._known.own(self.blend.climate_shift)[self._row] != 0
        return weighed[-1].climate_models if moved and not self.falls_back else ()

    @cached_property
    def moved_percent(self) -> float:
        """How far they moved the median."""
        if not self.moved_by:
            return np.nan
        blend, middle = self.blend, QUANTILE_PLACES["q50"]
        unmoved = blend.with_centre(blend.members_by(blend.shares, with_climate=False))
        before = self.so_far + unmoved[self._row, middle]
        return float(100 * (self.members[middle] / before - 1)) if before > 0 else np.nan

    @property
    def basis(self) -> str:
        if self.falls_back:
            return NO_SKILL
        if self.shares["climatology"] == 1:
            moved = ", moved by the climate outlook" * bool(self.moved_by)
            return f"The outlook is the range of past years{moved}."
        named = [f"{self._label(n)} ({s:.0%})" for n, s in self.shares.items() if s >= 0.005]
        return f"The outlook rests on {in_words(named)}."

    @cached_property
    def reasons(self) -> list[str]:
        """Why it lacks something that an outlook usually has."""
        return [*self._on_model(), *self._on_gauge(), *self._on_centre()]

    @cached_property
    def cautions(self) -> list[str]:
        return [*self.reasons, *self._on_trust(), *filter(None, [self.extrapolation])]

    @cached_property
    def extrapolation(self) -> str:
        """The caution where a part that counts has a measurement outside its training years'."""
        beyond = {
            PREDICTORS[name][0].lower()
            for part, each in self.blend.parts.items()
            if each.fit is not None and self.shares.get(part, 0) >= 0.1
            for name, outside in zip(each.fit.names, each.fit.beyond[self._row], strict=True)
            if outside and name in PREDICTORS
        }
        named = "; ".join(sorted(beyond))
        return named and f"Beyond every other year, so the forecast extrapolates: {named}."

    @property
    def notes(self) -> list[str]:
        return [self.basis, self.climate_note, *self.cautions]

    @property
    def climate_note(self) -> str:
        if np.isnan(percent := self.moved_percent):
            return "No calibrated climate outlook moved it."
        method = _WEIGHTS[CLIMATE_METHODS[self._known.climate_methods[self._row]]]
        change = f"{'raised' if percent > 0 else 'lowered'} the median by {abs(percent):.0f}%"
        change = "hardly moved the median" if abs(percent) < 0.5 else change
        models = in_words([_MODELS.get(model, model) for model in self.moved_by])
        return f"The climate outlook of {models} {change} ({method} weights)."

    def _label(self, name: str) -> str:
        is_ours = name == "centre" and self._known.point.own_esp
        return "the Weather Service's snow and soil models" if is_ours else _LABELS[name]

    def _skill_of(self, past: Hindcast) -> Skill | None:
        year = self._known.season.year(self._issue)
        return past.skill(without_year=year) if len(past.years) >= LEAST_YEARS else None

    @cached_property
    def _alike(self) -> Mask:
        """The folds with the same parts and, if they are enough, the same evidence."""
        blend, row = self.blend, self._row
        same_parts = (blend.stands == blend.stands[:, [row]]).all(axis=0)
        fits = [each.fit for each in blend.parts.values() if each.fit is not None]
        has_main = same = same_parts
        for fit in fits:
            same = same & (fit.used == fit.used[row]).all(axis=1)
            has_main = has_main & (fit.used == fit.used[row])[:, fit.used[row].argmax()]
        same_climate = self._known.climate_sources == self._known.climate_sources[row]
        closest = (same & same_climate, same)
        return next((each for each in closest if each.sum() > LEAST_YEARS), has_main)

    def _on_model(self) -> Iterator[str]:
        basin, model = self._known.basin, self._known.basin.model
        if "esp" in self.shares or "centre" in self.shares:
            return
        if model is None:
            yield from [f"This river has no model, as {basin.no_model}."] * bool(basin.no_model)
        elif self._known.lead > TRACE_MONTHS:
            yield f"Our model looks only {TRACE_MONTHS} months ahead."
        elif not model.reaches(np.array(self._issue)):
            yield f"Our model lacks the observed weather of {month_words(self._issue - 1)}."
        elif not model.serves(np.array(self._issue)):
            yield (
                f"Our model explains under {LEAST_EFFICIENCY:.0%} of this river's monthly flow, so "
                "it is left out. Dams, diversions or local storms can do that."
            )
        else:
            yield "Too few years of these months overlap the observed weather to use our model."

    def _on_gauge(self) -> Iterator[str]:
        known = self._known.point.record.monthly.known_months
        before, lag = known[known < self._issue], self._known.gauge_lag[self._row]
        if not lag or not len(before):
            return
        last = f"The gauge's last monthly flow is from {month_words(before[-1])}"
        if lag < LATEST_GAUGE_MONTHS:
            yield f"{last}, so the outlook starts from older news."
        else:
            has_snow = "snow" in self._known.measurements
            yield f"{last}, so the outlook goes on from the weather{' and snow' * has_snow} alone."

    def _on_centre(self) -> Iterator[str]:
        if self._known.point.kind == "provider" and "centre" not in self.shares:
            yield "The forecast centre has no traces of this issue for these months."

    def _on_trust(self) -> Iterator[str]:
        if share := self.centre_share:
            yield (
                f"Fewer than {LEAST_YEARS} years of {self._label('centre')} can be checked, so it "
                f"keeps a set share, here {share:.0%}, and the outlook is unverified."
            )
        elif self.skill is None:
            yield f"It is unverified: that takes {LEAST_YEARS} past years with the same evidence."
        elif self.skill.status == "no skill" and self.label != "Climatology":
            yield "Past outlooks like this one were no better than the range of past years."
