"""Monthly and seasonal fields into the store."""

from collections.abc import Iterable
from itertools import count

import numpy as np
import xarray as xr

from outlooks.jobs.load_grids.provenance import name_pattern
from outlooks.store import Writer
from outlooks.store.inputs import FIELDS


def put_fields(writer: Writer, fields: Iterable[xr.Dataset]) -> None:
    """Another product under a name that is taken, such as a newer ERSST, becomes `sst_2`."""
    for field in fields:
        for number in count(1):
            name = field.attrs["name"] + (f"_{number}" if number > 1 else "")
            held = writer.get(FIELDS, name)
            if held is None or _same_product(held, field):
                break
        sources = [name_pattern(field.attrs["source"])]
        if held is not None:
            sources.append(held.attrs["source"])
            field = _joined(held, field)
        dataset = field.drop_attrs(deep=False).assign_attrs(origin=field.attrs["origin"])
        writer.put(FIELDS, name, dataset=dataset, sources=sources, method="as given")


def _same_product(held: xr.Dataset, new: xr.Dataset) -> bool:
    return (
        held.attrs.get("origin", "") == new.attrs["origin"]
        and held["value"].attrs.get("units") == new["value"].attrs.get("units")
        and all(np.array_equal(held[axis], new[axis]) for axis in ("lat", "lon"))
    )


def _joined(held: xr.Dataset, new: xr.Dataset) -> xr.Dataset:
    both = xr.concat([new, held], "time", data_vars="all", coords="minimal", join="exact")
    return both.drop_duplicates("time").sortby("time")
