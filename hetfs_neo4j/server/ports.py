"""Ports on the loopback interface."""

import os
import socket
from contextlib import ExitStack

HOST = "127.0.0.1"


def free_ports(*wanted: int) -> list[int]:
    """Each wanted port if it is free, else another. 0 stands for any."""
    with ExitStack() as held:
        probes = [held.enter_context(socket.socket()) for _ in wanted]
        ports = [_bind(probe, port) if port else 0 for probe, port in zip(probes, wanted, strict=True)]
        for index, probe in enumerate(probes):
            if not ports[index]:
                probe.bind((HOST, 0))
                ports[index] = probe.getsockname()[1]
        return ports


def _bind(probe: socket.socket, port: int) -> int:
    if os.name == "posix":  # as Java does, so that connections just closed do not count as use
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        probe.bind((HOST, port))
    except OSError:
        return 0
    return port


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(2)
        return probe.connect_ex((HOST, port)) == 0
