"""Which version of a service's file each month of observations came from."""

from outlooks.store.collection import Collection

# On monthly `time`: final (0 or 1), and the file's url and version (its ETag), as text. It is
# committed with the observations, so that the two never disagree.
OBSERVED_FILES = Collection("inputs/observed_files", ("source",))
