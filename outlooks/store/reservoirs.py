"""What the store holds on Lake Powell and Lake Mead. Volumes are kaf, elevations feet."""

from outlooks.store.collection import Collection

LAKES = ("powell", "mead")

# One lake's observed record, on a monthly `time` (the first day of the month); `lake` is in LAKES.
#   start_elevation, start_storage: when the month begins, that is, at the end of the day before.
#   release, and at Powell inflow and unregulated_inflow: the whole month's volume, else NaN.
# Only start_elevation is needed to project from a month. Any other variable may be absent.
LAKE_HISTORY = Collection("inputs/lake_history", ("lake",))
