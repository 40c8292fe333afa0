"""Remap 2,880 synthetic fields on CFSv2's grid to 202 polygons, against xagg with numba."""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xagg
import xarray as xr

from outlooks.climate.remap import grid_weights
from outlooks.jobs.demo.outlines import schematic_watersheds

FIELDS = 2880
TARGET = 50
# xagg draws the cells' edges straight in a polar projection. The fields' deviation is 1.
LARGEST_DIFFERENCE = 0.01


def best_of(repeats: int, work: Callable[[], Any]) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def main() -> int:
    watersheds = schematic_watersheds()
    # Short edges, as real outlines have, stay in place in xagg's projection.
    watersheds["geometry"] = watersheds.geometry.values.segmentize(0.05)
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(190)[0]))[::-1]
    lon = np.arange(384) * 0.9375
    values = np.random.default_rng(0).standard_normal((FIELDS, 190, 384), dtype="f4")
    fields = xr.Dataset({"value": (("step", "lat", "lon"), values)}, {"lat": lat, "lon": lon})
    # xagg's own guess of the bounds fails under pandas 3.
    fields["lat_bnds"] = (
        ("lat", "bnds"),
        np.column_stack([lat, lat]) + np.outer(np.gradient(lat), [0.5, -0.5]),
    )
    fields["lon_bnds"] = (("lon", "bnds"), np.add.outer(lon, [-0.46875, 0.46875]))
    warnings.simplefilter("ignore")
    xagg.set_options(silent=True)

    our_build, weights = best_of(3, lambda: grid_weights(lat, lon, watersheds.geometry.values))
    first = fields.isel(step=[0, 1])
    their_build, overlaps = best_of(2, lambda: xagg.pixel_overlaps(first, watersheds.reset_index()))
    xagg.aggregate(first, overlaps, impl="numba")  # numba compiles
    our_time, ours = best_of(10, lambda: weights.apply(values).value)
    their_time, theirs = best_of(2, lambda: xagg.aggregate(fields, overlaps, impl="numba"))
    difference = np.abs(theirs.to_dataset()["value"].transpose("step", ...).values - ours).max()

    ratio = their_time / our_time
    print("| Job | Ours, CPU s | xagg, CPU s | xagg over ours | Target |\n|---|---|---|---|---|")
    print(
        f"| Remap {FIELDS:,} fields | {our_time:.3f} | {their_time:.2f} | {ratio:.0f} | {TARGET} |"
    )
    print(
        f"| Build weights | {our_build:.3f} | {their_build:.2f} | {their_build / our_build:.0f} | |"
    )
    print(f"\nLargest difference: {difference:.1e} standard deviations of the fields.")
    return int(ratio < TARGET or not difference < LARGEST_DIFFERENCE)


if __name__ == "__main__":
    sys.exit(main())
