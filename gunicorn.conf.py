# Read by `gunicorn app:server`. Workers share a page cache only if the app loads before they fork.
preload_app = True
workers = 2
threads = 4
