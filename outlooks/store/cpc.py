"""CPC's official outlooks as they were issued, before they are placed on any watersheds."""

from outlooks.store.collection import Collection

# `init` is the first day of the month after the issue, and `lead` is "months-1-3" to
# "months-13-15".
#   On (init, lead, division): value and normal, the means of the forecast and of CPC's normal of
#     the day, in mm/day or degC; shift, the forecast's departure in standard deviations of that
#     normal; and spread_ratio, its standard deviation over the normal's.
#   On init: issued, the date in CPC's header.
DIVISION_OUTLOOKS = Collection("inputs/cpc_outlooks", ("variable",))
