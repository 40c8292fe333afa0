"""Lists that the jobs keep of gauges and snow stations. Each file is one coordinate, `id`."""

from collections.abc import Iterable

import xarray as xr

from outlooks.store.collection import Collection
from outlooks.store.reader import Store
from outlooks.store.writer import Writer

# The USGS gauges that `add-site` has asked every ingest to fetch.
FOLLOWED_GAUGES = Collection("inputs/followed_gauges")
# The SNOTEL stations whose whole record `backfill` has fetched.
BACKFILLED_STATIONS = Collection("inputs/backfilled_stations")


def listed_ids(store: Store, collection: Collection) -> list[str]:
    held = store.get(collection)
    return [] if held is None else held["id"].values.tolist()


def add_ids(writer: Writer, collection: Collection, ids: Iterable[str]) -> None:
    if joined := sorted({*ids, *listed_ids(writer, collection)}):
        listing = xr.Dataset(coords={"id": joined})
        writer.put(collection, dataset=listing, sources=["Watershed Outlooks"], method="as listed")
