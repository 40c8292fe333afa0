"""The WSGI entry: `python app.py`, or `gunicorn app:server`."""

import sys

if __name__ == "__main__":
    from dashboard.cli import main

    sys.argv.insert(1, "serve")
    main()
else:
    from dashboard.wsgi import app, server

    __all__ = ["app", "server"]
