"""Drawn pages, kept in a private folder that a server's workers share."""

import atexit
import os
import shutil
import tempfile

from flask import Flask
from flask_caching import Cache


def shared_cache(server: Flask) -> Cache:
    """Workers share it if they are forked after this call. It ends with the server."""
    folder, owner = tempfile.mkdtemp(prefix="outlooks-pages-"), os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:
            shutil.rmtree(folder, ignore_errors=True)

    settings = {
        "CACHE_TYPE": "FileSystemCache",
        "CACHE_DIR": folder,
        "CACHE_THRESHOLD": 2000,
        "CACHE_DEFAULT_TIMEOUT": 3600,
    }
    return Cache(server, config=settings)
