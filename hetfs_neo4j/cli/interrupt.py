"""Making the first Ctrl-C end a command, whatever it is doing."""

import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE_SECONDS = 1.2  # in which the command may end in good order


@contextmanager
def ends_on_interrupt() -> Iterator[None]:
    """Exit the process if it is still running shortly after a Ctrl-C that came during the block.

    Python acts on a signal only between two bytecode steps, and compiled code or a thread may take far longer. So a
    background thread also receives the signal. Exiting drops the sockets, and Neo4j then ends its work.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    receiver, sender = socket.socketpair()
    sender.setblocking(False)

    def watch() -> None:
        """Wait for SIGINT on the wake-up socket, allow a moment for an orderly end, and exit with status 130."""
        with receiver:
            while number := receiver.recv(1):
                if number[0] == signal.SIGINT:
                    time.sleep(_GRACE_SECONDS)
                    os._exit(130)

    threading.Thread(target=watch, name="hetfs-interrupt", daemon=True).start()
    with sender:
        previous_fd = signal.set_wakeup_fd(sender.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(previous_fd)
