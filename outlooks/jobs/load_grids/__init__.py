"""`load` for boundaries and for all that lies on a grid."""

from outlooks.jobs.load_grids.boundaries import WATERSHEDS
from outlooks.jobs.load_grids.grids import GRIDS
from outlooks.jobs.loader import Loader

__all__ = ["LOADERS", "WATERSHEDS"]

LOADERS: tuple[Loader, ...] = (WATERSHEDS, GRIDS)
