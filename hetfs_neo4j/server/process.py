"""A store's Java process: launching it, telling it from all other processes, and ending it."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from ..errors import HetFSError
from .database_swap import DATABASE
from .releases import RELEASES, Release

_MAIN_CLASSES = {release.main_class for release in RELEASES.values()}


def launch(java: list[str], release: Release, folder: Path, output: Path) -> psutil.Process:
    """Start Neo4j on a store's folder, detached so that it outlives this program, its terminal and its Ctrl-C.

    `java` is the command up to the main class, and `output` is the file for what the server prints.
    """
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    output.parent.mkdir(exist_ok=True)
    with output.open("wb") as file:
        child = subprocess.Popen(
            [*java, release.main_class, *_arguments(folder)],
            cwd=folder,
            env=environment(),
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            creationflags=flags,
        )
    process = psutil.Process(child.pid)
    threading.Thread(target=child.wait, name="hetfs-server-reaper", daemon=True).start()
    return process


def environment() -> dict[str, str]:
    """Return this process's environment without the NEO4J_* variables, which may hold another server's password."""
    return {name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")}


def importer(folder: Path) -> list[str]:
    """Return the main class and arguments that run Neo4j's importer with the options in the file `folder/arguments`."""
    return ["org.neo4j.cli.AdminTool", "database", "import", "full", DATABASE, f"@{folder / 'arguments'}"]


def end_importer(folder: Path) -> None:
    """Kill any Neo4j importer that is still working in this folder, as one may be after its load was killed."""
    arguments = importer(folder)
    for other in psutil.process_iter():
        with suppress(psutil.Error):
            if _java_command(other)[-len(arguments) :] == arguments:
                kill(other)


def find(folder: Path, pid: int | None) -> psutil.Process | None:
    """Return the Neo4j process that serves this folder, or None. `pid` is only a hint, as it may be lost or reused."""
    if pid is not None:
        with suppress(psutil.Error, ValueError, OverflowError):
            if _serves(process := psutil.Process(pid), folder):
                return process
    for other in psutil.pids():
        with suppress(psutil.Error):
            if _serves(process := psutil.Process(other), folder):
                return process
    return None


def is_alive(process: psutil.Process) -> bool:
    """Tell whether a process is still running, or still has threads that are."""
    try:
        # A Java that is being killed shows as a zombie while its other threads still hold the store's lock.
        return process.is_running() and (process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1)
    except psutil.NoSuchProcess:
        return False


def has_clients(process: psutil.Process) -> bool:
    """Tell whether a process has any established TCP connection. Return True if that cannot be found out."""
    try:
        return any(connection.status == psutil.CONN_ESTABLISHED for connection in process.net_connections("tcp"))
    except psutil.Error:
        return True


def end(process: psutil.Process, patience: float = 120) -> None:
    """Ask a process to shut down, and kill it if it has not done so after `patience` seconds."""
    if not _signal_and_wait(process, process.terminate, patience):
        kill(process)


def kill(process: psutil.Process) -> None:
    """Kill a process, and wait until it is gone."""
    if not _signal_and_wait(process, process.kill, 10):
        raise HetFSError(f"Neo4j (pid {process.pid}) does not end, even when killed. Check the disk that it uses.")


def _signal_and_wait(process: psutil.Process, send_signal: Callable[[], None], seconds: float) -> bool:
    """Signal a process, and tell whether it has ended within `seconds`. psutil never signals a reused pid."""
    try:
        send_signal()
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied as error:
        raise HetFSError(f"Neo4j (pid {process.pid}) runs as another user. Stop it as that user.") from error
    deadline = time.monotonic() + seconds
    while is_alive(process):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def _arguments(folder: Path) -> list[str]:
    """Return the last arguments of the command that runs Neo4j on this folder, by which its process is recognised."""
    return [f"--home-dir={folder}", f"--config-dir={folder / 'conf'}", "--console-mode"]


def _serves(process: psutil.Process, folder: Path) -> bool:
    """Tell whether a process is a Neo4j server that runs on this store's folder."""
    command = _java_command(process)
    arguments = _arguments(folder)
    return command[-len(arguments) :] == arguments and not _MAIN_CLASSES.isdisjoint(command)


def _java_command(process: psutil.Process) -> list[str]:
    """Return a process's command line if it is Java, else an empty list."""
    return process.cmdline() if process.name().lower() in ("java", "java.exe") else []
