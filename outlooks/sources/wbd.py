"""The USGS Watershed Boundary Dataset, from its map service."""

from collections.abc import Iterator, Sequence
from typing import Any

from outlooks.errors import ServiceError
from outlooks.sources.http import Http

SERVICE = "boundaries"
_LAYERS = {4: 2, 8: 4}
_CONTERMINOUS_REGIONS = tuple(f"{region:02}" for region in range(1, 19))
# Large shapes make the service fail long before its stated limit on records.
_MOST_AT_ONCE = {4: 10, 8: 100}
# About 500 m, which is an eighth of the finest grid's cell.
_TOLERANCE_DEGREES = 0.005

Feature = dict[str, Any]


def layer_address(http: Http, level: int) -> str:
    return f"{http.settings.services[SERVICE].address}/{_LAYERS[level]}"


def unit_ids(http: Http, level: int, prefixes: Sequence[str]) -> list[int]:
    """The service's own ids of the units whose codes start with one of `prefixes`."""
    starts = prefixes or _CONTERMINOUS_REGIONS
    where = " OR ".join(f"huc{level} LIKE '{start}%'" for start in starts)
    form = {"where": where, "returnIdsOnly": "true", "f": "json"}
    reply = http.post(SERVICE, f"{_LAYERS[level]}/query", form=form)
    found = reply.json()
    if not found.get("objectIds"):
        raise ServiceError(
            f"{reply.url}: it has no HUC-{level} whose code starts with {' or '.join(starts)}. "
            "Check watersheds.prefixes."
        )
    if found.get("exceededTransferLimit"):
        raise ServiceError(f"{reply.url}: it listed only some of the units.")
    return sorted(set(found["objectIds"]))


def features_in_batches(http: Http, level: int, ids: Sequence[int]) -> Iterator[list[Feature]]:
    """GeoJSON features in degrees: one for every id, or an error."""
    layer = http.get(SERVICE, str(_LAYERS[level]), params={"f": "json"}).json()
    at_once = min(_MOST_AT_ONCE[level], layer.get("maxRecordCount") or _MOST_AT_ONCE[level])
    for start in range(0, len(ids), at_once):
        yield _features(http, level, ids[start : start + at_once])


def _features(http: Http, level: int, ids: Sequence[int]) -> list[Feature]:
    form = {
        "objectIds": ",".join(map(str, ids)),
        "outFields": f"huc{level},name",
        "outSR": 4326,
        "maxAllowableOffset": _TOLERANCE_DEGREES,
        "geometryPrecision": 5,
        "f": "geojson",
    }
    reply = http.post(SERVICE, f"{_LAYERS[level]}/query", form=form)
    features = reply.json().get("features") or []
    if len(features) == len(ids):
        return features
    if len(ids) == 1:
        raise ServiceError(f"{reply.url}: it lists the unit {ids[0]}, but gives no outline for it.")
    half = len(ids) // 2  # The reply was cut at a limit on its size.
    return _features(http, level, ids[:half]) + _features(http, level, ids[half:])
