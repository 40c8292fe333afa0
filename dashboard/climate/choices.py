"""Read a view's choice of family, model, variable, issue, lead and method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from dashboard.climate import words
from dashboard.provider import Snapshot
from dashboard.units import Unit
from dashboard.view import View
from outlooks.climate.periods import sorted_leads
from outlooks.climate.variables import VARIABLES
from outlooks.errors import NotAvailableError
from outlooks.store import Key
from outlooks.store.climate import EQUAL_MEAN, OUTLOOKS, SKILL, SYNTHETIC_PREFIX, WEIGHTED_MEAN

MODEL_PARAMETERS = {
    "family": "cfsv2 (weeks ahead) or nmme (months ahead)",
    "model": "A model's name, `mean` or `skill-weighted`",
    "variable": " or ".join(f"{name} ({each.label.lower()})" for name, each in VARIABLES.items()),
}
ISSUE_PARAMETERS = MODEL_PARAMETERS | {"init": "The issue, as YYYY-MM-DD; the newest by default"}
LEAD = {"lead": "Such as weeks-2-3, month-1 or months-1-3"}
METHOD = {"method": "raw, qm, calibrated, plsr or best"}
WATERSHED = {"watershed": "A watershed's code"}

# The menu of issues would otherwise grow by a line a day. An older one is reached by its address.
_MOST_ISSUES_IN_MENU = 60


@dataclass(frozen=True)
class Model:
    family: str
    name: str
    synthetic: bool
    newest_init: str
    has_skill: bool

    @property
    def label(self) -> str:
        return words.model_label(self.name, synthetic=self.synthetic)


@dataclass(frozen=True)
class Issue:
    model: Model
    variable: str
    init: str
    outlook: xr.Dataset

    @property
    def key(self) -> Key:
        return (self.model.family, self.model.name, self.variable, self.init)

    @property
    def leads(self) -> list[str]:
        return sorted_leads(self.outlook["lead"].values)

    def unit(self, view: View, lead: str) -> Unit:
        return view.units.climate(self.variable, words.period_days(self.init, lead))


def models(store: Snapshot) -> list[Model]:
    """Best first: real before synthetic, new before old, and the means before their members."""
    return store.remember(_models)


def choose_model(view: View, *, prefer_verified: bool = False) -> tuple[Model, str]:
    """The model and the variable."""
    known = models(view.store)
    if not known:
        raise NotAvailableError(
            "There is no climate outlook yet. Run `outlooks ingest` to get today's, or "
            "`outlooks load` with forecast files."
        )
    ranked = sorted(known, key=lambda each: prefer_verified and not each.has_skill)
    asked_for = [each for each in ranked if each.name == view.query.get("model")]
    present = {each.family for each in known}
    family = view.select(
        "family",
        "Range",
        {name: label for name, label in words.FAMILIES.items() if name in present},
        default=(asked_for or ranked)[0].family,
        resets=("model", "init", "lead", "method", "above"),
        kind="toggle",
    )
    by_name = {each.name: each for each in ranked if each.family == family}
    labels = {name: each.label for name, each in by_name.items()}
    model = by_name[view.select("model", "Model", labels)]
    held = _variables(view.store, family, model.name)
    options = {name: label for name, label in words.VARIABLES.items() if name in held}
    return model, view.select("variable", "Variable", options, resets=("above",), kind="toggle")


def choose_issue(view: View) -> Issue:
    model, variable = choose_model(view)
    inits = view.store.names(OUTLOOKS, model.family, model.name, variable)[::-1]
    offered = [
        init
        for position, init in enumerate(inits)
        if view.strict or position < _MOST_ISSUES_IN_MENU or init == view.query.get("init")
    ]
    labels = {init: words.init_label(model.family, init) for init in offered}
    init = view.select("init", "Issue", labels)
    outlook = view.store.read(OUTLOOKS, model.family, model.name, variable, init)
    return Issue(model, variable, init, outlook)


def choose_lead(view: View, issue: Issue) -> str:
    options = {lead: words.lead_option(issue.init, lead) for lead in issue.leads}
    return view.select("lead", "Lead", options)


def choose_verified_key(view: View) -> Key:
    model, variable = choose_model(view, prefer_verified=True)
    return (model.family, model.name, variable)


def choose_among_leads(view: View, leads: Sequence[str] | np.ndarray) -> str:
    return view.select("lead", "Lead", words.sorted_lead_labels(leads))


def choose_method(view: View, product: xr.Dataset) -> str:
    held = set(product["method"].values)
    options = {name: label for name, label in words.METHODS.items() if name in held}
    return view.select("method", "Method", options, default=product.attrs.get("default_method"))


def _variables(store: Snapshot, family: str, model: str) -> set[str]:
    return {*store.names(OUTLOOKS, family, model), *store.names(SKILL, family, model)}


def _models(store: Snapshot) -> list[Model]:
    found = [
        _model(store, family, name)
        for family in words.FAMILIES
        for name in store.names(OUTLOOKS, family)
    ]
    means = (EQUAL_MEAN, WEIGHTED_MEAN)

    def precedence(model: Model) -> int:
        name = model.name.removeprefix(SYNTHETIC_PREFIX)
        return means.index(name) if name in means else len(means)

    found.sort(key=precedence)
    found.sort(key=lambda model: model.newest_init, reverse=True)
    return sorted(found, key=lambda model: model.synthetic)


def _model(store: Snapshot, family: str, name: str) -> Model:
    init, variable = max(
        (store.names(OUTLOOKS, family, name, variable)[-1], variable)
        for variable in store.names(OUTLOOKS, family, name)
    )
    synthetic = bool(store.attributes(OUTLOOKS, family, name, variable, init)["synthetic"])
    return Model(family, name, synthetic, init, bool(store.names(SKILL, family, name)))
