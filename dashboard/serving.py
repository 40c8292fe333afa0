"""Run the dashboard on a production server."""

import errno
import os
import socket
import sys

from flask import Flask

from outlooks.errors import InputError

_THREADS = 4
_MOST_WORKERS = 4


def listen(host: str, port: int) -> socket.socket:
    """Open the port before anything slow starts, so that a taken port is an early, clear error."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        taken = error.errno == errno.EADDRINUSE
        remedy = "Choose another --port" if taken else "Check --host and --port"
        raise InputError(f"Cannot listen on {host}:{port} ({error.strerror}). {remedy}.") from error


def serve_forever(server: Flask, listener: socket.socket) -> None:
    """Gunicorn with a worker a core on Linux. Elsewhere forking is unsafe or absent: Waitress."""
    if sys.platform == "linux":
        _gunicorn(server, listener)
    else:
        import waitress

        waitress.serve(server, sockets=[listener], threads=2 * _THREADS)


def _gunicorn(server: Flask, listener: socket.socket) -> None:
    from gunicorn.app.base import BaseApplication

    settings = {
        "bind": f"fd://{listener.detach()}",
        "workers": min(len(os.sched_getaffinity(0)), _MOST_WORKERS),
        "threads": _THREADS,
        "worker_class": "gthread",
        "timeout": 120,
        "graceful_timeout": 5,
        "loglevel": "warning",
        "control_socket_disable": True,
    }

    class Application(BaseApplication):
        def load_config(self) -> None:
            for name in settings.keys() & self.cfg.settings.keys():
                self.cfg.set(name, settings[name])

        def load(self) -> Flask:
            return server

    Application().run()
