"""Refuse every connection that would leave this machine.

This folder is put on PYTHONPATH, so that Python imports the file in each child process too.
"""

import ipaddress
import socket
import sys


def is_allowed(host, *, lookup):
    host = host.decode() if isinstance(host, bytes) else host
    if host in (None, "", "localhost"):
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return lookup and host == socket.gethostname()
    return lookup or address.is_loopback  # Looking up a number asks no name server.


def refuse_outside(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.sendmsg"):
        address = arguments[1]
        if isinstance(address, tuple) and not is_allowed(address[0], lookup=False):
            raise PermissionError(f"Tests may reach only loopback, not {address[0]}")
    elif event in ("socket.getaddrinfo", "socket.gethostbyname") and not is_allowed(
        arguments[0], lookup=True
    ):
        raise PermissionError(f"Tests may reach only loopback, not {arguments[0]}")


sys.addaudithook(refuse_outside)
