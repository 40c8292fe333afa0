from outlooks.jobs.loader import Loader

LOADERS: tuple[Loader, ...] = ()
