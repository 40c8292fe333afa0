"""Daily flow, and each gauge's name and place, from the USGS Water Data API."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import pandas as pd

from outlooks.errors import ServiceError
from outlooks.sources.flow_units import split_units, without_missing_codes
from outlooks.sources.http import Http
from outlooks.sources.rivers.layout import expecting

SERVICE = "usgs"
DAILY = "collections/daily/items"
_PAGE_ROWS = 50_000
_MOST_PAGES = 200
_BEFORE_ANY_RECORD = dt.date(1850, 1, 1)


def get_daily_cfs(http: Http, gauge: str, *, since: dt.date | None, before: dt.date) -> pd.Series:
    """The days that have a value, in order. Without `since`, the whole record."""
    first, last = since or _BEFORE_ANY_RECORD, before - dt.timedelta(1)
    query = {
        "monitoring_location_id": f"USGS-{gauge}",
        "parameter_code": "00060",
        "statistic_id": "00003",
        "datetime": f"{first}/{last}",
        "properties": "time,value,unit_of_measure,time_series_id",
        "skipGeometry": "true",
        "limit": _PAGE_ROWS,
        "f": "json",
    }
    with expecting(f"USGS's daily flow of {gauge}"):
        rows = pd.DataFrame(
            list(_rows(http, query)), columns=["time", "value", "unit_of_measure", "time_series_id"]
        )
        rows["time"] = pd.to_datetime(rows["time"], format="%Y-%m-%d")
        rows["value"] = without_missing_codes(pd.to_numeric(rows["value"]).to_numpy(float))
    for unit in rows["unit_of_measure"].dropna().unique():
        if split_units(unit) != ({"cfs"}, ""):
            raise ServiceError(f"USGS gives the flow of {gauge} in {unit!r}, not in ft^3/s.")
    rows = rows[rows["time"].between(str(first), str(last)) & rows["value"].notna()]
    # Where two sensors cover a day, the one with the longer record counts.
    sensors = rows["time_series_id"].astype(object).fillna("")
    rows = rows.assign(sensor=sensors, days=sensors.map(sensors.value_counts()))
    ordered = rows.sort_values(["time", "days", "sensor"]).drop_duplicates("time", keep="last")
    return ordered.set_index("time")["value"]


def get_place(http: Http, gauge: str) -> dict[str, Any]:
    """`name`, `huc`, `latitude` and `longitude`."""
    path = f"collections/monitoring-locations/items/USGS-{gauge}"
    with expecting(f"USGS's description of {gauge}"):
        feature = http.get(SERVICE, path, params={"f": "json"}).json()
        longitude, latitude = feature["geometry"]["coordinates"][:2]
        return {
            "name": " ".join(feature["properties"]["monitoring_location_name"].split()),
            "huc": str(feature["properties"].get("hydrologic_unit_code") or ""),
            "latitude": float(latitude),
            "longitude": float(longitude),
        }


def _rows(http: Http, query: dict[str, Any]) -> Iterator[dict[str, Any]]:
    page = http.get(SERVICE, DAILY, params=query).json()
    followed: set[str] = set()
    while True:
        for feature in page["features"]:
            row = feature["properties"]
            yield row | {"time": row["time"], "value": row["value"]}  # Both must be there.
        link = next((each["href"] for each in page.get("links", ()) if each["rel"] == "next"), None)
        if link is None or not page["features"]:
            return
        if link in followed or len(followed) >= _MOST_PAGES:
            raise ServiceError(f"USGS's pages of {query['monitoring_location_id']} never end.")
        followed.add(link)
        page = http.get(SERVICE, link).json()
