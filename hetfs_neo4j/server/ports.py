"""Ports on the loopback interface."""

import os
import socket
from contextlib import ExitStack

HOST = "127.0.0.1"


def free_ports(*preferred: int) -> list[int]:
    """Return a free loopback port for each `preferred` one: that port if it is free, else any. 0 means any."""
    with ExitStack() as held:
        probes = [held.enter_context(socket.socket()) for _ in preferred]
        ports = [_bind(probe, port) if port else 0 for probe, port in zip(probes, preferred, strict=True)]
        for index, probe in enumerate(probes):
            if not ports[index]:
                probe.bind((HOST, 0))
                ports[index] = probe.getsockname()[1]
        return ports


def _bind(probe: socket.socket, port: int) -> int:
    """Bind the socket to a loopback port and return the port, or return 0 if it is taken."""
    if os.name == "posix":  # as Java does, so that connections just closed do not count as use
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        probe.bind((HOST, port))
    except OSError:
        return 0
    return port


def is_listening(port: int) -> bool:
    """Tell whether something accepts connections on this loopback port."""
    with socket.socket() as probe:
        probe.settimeout(2)
        return probe.connect_ex((HOST, port)) == 0
