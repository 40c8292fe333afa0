from outlooks.jobs.loader import Loader

LOADERS: tuple[Loader, ...] = ()
WATERSHEDS = Loader("watershed boundaries", lambda path: False, lambda *_: None)
