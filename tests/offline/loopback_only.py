"""Refuses every address but loopback, and every look-up of a name, before the system is asked.

pytest-socket guards `connect` during a test. This also covers look-ups, datagrams, fixtures and child processes.
"""

import ipaddress
import sys

_LOOK_UPS = {"socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"}
_SENDS = {"socket.connect", "socket.sendto", "socket.sendmsg"}


class LeftLoopback(RuntimeError):
    """Not an OSError, which a client would take for a service that is down."""


def is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    try:
        return host in (None, "", "localhost") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _audit(event, arguments):
    if event in _LOOK_UPS:
        host = arguments[0]
    elif event in _SENDS and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if not is_loopback(host):
        raise LeftLoopback(f"Tests reach loopback only, not {host}.")


sys.addaudithook(_audit)
