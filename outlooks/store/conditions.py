"""How things stand in each watershed."""

from outlooks.store.collection import Collection

# `kind` is "real" or "synthetic", and `part` is weather, snow, flow or water-year.
# On `row`, one for each watershed and indicator: the columns that docs/conditions.md lists.
CONDITIONS = Collection("products/conditions", ("kind", "part"))
