"""An area's streamflow outlooks. Volumes are kaf."""

from dataclasses import dataclass
from typing import Any

from dashboard.provider import Snapshot
from outlooks.products.streamflow.ensembles import lead_outlook
from outlooks.store.streamflow import read_leads
from outlooks.streamflow.outlook import Outlook

# How an outlook's notes say that no past year is alike.
_BEYOND_RECORD = ("the forecast extrapolates", "is outside the range")


@dataclass(frozen=True)
class RiverEvidence:
    """`point` is told in full. It and the `others` are rows of `read_leads`."""

    point: Any
    outlook: Outlook
    others: list[Any]


def gather_rivers(store: Snapshot, codes: tuple[str, ...]) -> RiverEvidence | None:
    leads = store.remember(read_leads)
    points = [row for row in leads.itertuples() if row.default and row.watershed.startswith(codes)]
    if not points:
        return None
    return RiverEvidence(points[0], store.remember(lead_outlook, points[0].site), points[1:])


def is_beyond_record(point: Any) -> bool:
    return any(phrase in point.notes for phrase in _BEYOND_RECORD)
