"""The climate methods on the real CanSIPS hindcast, and on synthetic ones of known skill.

python -m benchmarks.skill_climate [REFERENCE_DATA]
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.synthetic_climate import experiment
from outlooks.climate.forecasting import History, cross_validate
from outlooks.climate.skill import verify
from outlooks.jobs.load import stage_files
from outlooks.products import climate as climate_products
from outlooks.report import Report
from outlooks.store import writing
from outlooks.store.boundaries import read_boundaries
from outlooks.store.climate import SKILL

# Half a cell inside the outermost points of the hindcast's grid, at 90 W and 30 N.
_WEST, _SOUTH = -89.5, 30.5


def cansips_skill(reference_data: Path, root: Path) -> xr.Dataset:
    """The stored skill, in the watersheds that lie well inside the hindcast's grid."""
    files = ["archive/watersheds", "archive/observed", "checks/cansips_ic3_may_jjas_1981_1995.nc"]
    with writing(root) as writer:
        stage_files([reference_data / file for file in files], writer, Report())
        climate_products.update(writer, Report())
        bounds = read_boundaries(writer).bounds
        skill = writer.read(SKILL, *writer.keys(SKILL)[0])
    inside = bounds.index[(bounds["minx"] >= _WEST) & (bounds["miny"] >= _SOUTH)]
    return skill.sel(watershed=list(inside), season="JJA", lead="months-2-5")


def mean_scores(history: History) -> dict[str, dict[str, float]]:
    """Each method's cross-validated scores over all seasons, averaged over the watersheds."""
    skill = verify(cross_validate(history), history.timeline)
    return {
        method: {name: float(values[0, 0].mean()) for name, values in scores.items()}
        for method, scores in skill.scores.items()
    }


def change_in_left_out_year(lead: str, *, rain: bool, weighted: bool = False) -> float:
    """The most that any forecast for 2014 moves when that year's observations are replaced."""
    daily = lead.startswith("weeks")
    trial = experiment(
        lead,
        correlations=(0.6,) if daily else (0.6, 0.3),
        years=13,
        watersheds=3,
        rain=rain,
        warming=0.05,
        step=3 if daily else 1,
        predictor_cells=20 * daily,
        predictor_correlation=0.7,
    )
    histories = (trial.history, trial.with_year_changed(2014))
    before, after = (cross_validate(replace(each, weighted=weighted)) for each in histories)
    rows = trial.history.timeline.year == 2014
    made = [
        key for key in before.arrays if key not in (("climate", "observed"), ("climate", "anomaly"))
    ]
    if np.array_equal(
        before["best", "value"][~rows], after["best", "value"][~rows], equal_nan=True
    ):
        raise AssertionError("The change reached no other year either, so this proves nothing.")
    return float(np.max([np.abs(before[key][rows] - after[key][rows]) for key in made]))


def _print_cansips(reference_data: Path) -> None:
    with tempfile.TemporaryDirectory() as root:
        skill = cansips_skill(reference_data, Path(root))
    print(f"CanSIPS-IC3, June-September rain, 1981-1995, {skill.sizes['watershed']} watersheds\n")
    print("| Method | Mean absolute bias | MAE | CRPSS | Inside 10-90% |\n|---|---|---|---|---|")
    for method in ("raw", "qm", "best"):
        value = skill["value"].sel({"method": method})
        bias = float(abs(value.sel(score="bias")).mean())
        mae, crpss, inside = value.sel(score=["mae", "crpss", "coverage"]).values.mean(axis=1)
        ranges = "| |" if np.isnan(crpss) else f"{crpss:.3f} | {inside:.0%} |"
        print(f"| {method} | {bias:.3f} | {mae:.3f} | {ranges}")
    print(f"| climatology | | {float(skill['climatology_mae'].mean()):.3f} | | |\n")


def _print_synthetic() -> None:
    trials = {
        f"One monthly model, r = {r}": experiment(
            "month-1", correlations=(r,), watersheds=200
        ).history
        for r in (0.0, 0.3, 0.6, 0.9)
    }
    for name, correlations in (("r = 0.6, 0, 0", (0.6, 0, 0)), ("all noise", (0, 0, 0))):
        history = experiment("month-1", correlations=correlations, watersheds=200).history
        trials[f"Three models, {name}: equal"] = history
        trials[f"Three models, {name}: skill-weighted"] = replace(history, weighted=True)
    trials["Weeks 3-4, model and 300 predictors all noise"] = experiment(
        "weeks-3-4", correlations=(0.0,), years=12, step=3, predictor_cells=300, watersheds=100
    ).history
    print("Synthetic hindcasts, which say nothing of the real models' skill\n")
    print("| Case | Raw correlation | Best: correlation | CRPSS | Inside 10-90% |")
    print("|---|---|---|---|---|")
    for name, history in trials.items():
        scores = mean_scores(history)
        raw, best = f"{scores['raw']['correlation']:.2f}" if "raw" in scores else "", scores["best"]
        cells = f"{best['correlation']:.2f} | {best['crpss']:.3f} | {best['coverage']:.0%}"
        print(f"| {name} | {raw} | {cells} |")
    change = max(
        change_in_left_out_year(lead, rain=rain)
        for lead in ("weeks-3-4", "months-1-3")
        for rain in (False, True)
    )
    print(f"\nLargest change in a year's forecasts when its observations change: {change:g}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _print_cansips(Path(sys.argv[1]))
    _print_synthetic()
