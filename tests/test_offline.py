"""The suite cannot leave loopback. The guard is shown its events by hand, so that no socket is aimed anywhere."""

import socket
import subprocess
import sys

import pytest
from loopback_only import LeftLoopback

EVENTS = [
    ("socket.getaddrinfo", "service.invalid", 443, 0, 0, 0),
    ("socket.gethostbyname", "service.invalid"),
    ("socket.connect", None, ("service.invalid", 443)),
    ("socket.sendto", None, ("192.0.2.1", 53)),
]


@pytest.mark.parametrize("event", EVENTS, ids=lambda event: event[0])
def test_other_addresses_are_refused(event):
    with pytest.raises(LeftLoopback):
        sys.audit(*event)


def test_a_child_process_has_the_guard():
    child = subprocess.run([sys.executable, "-c", f"import sys; sys.audit{EVENTS[0]}"], capture_output=True, text=True)
    assert "LeftLoopback" in child.stderr


def test_loopback_is_open():
    with socket.create_server(("127.0.0.1", 0)) as server, socket.create_connection(server.getsockname()) as client:
        assert client.getpeername() == server.getsockname()
