"""Where stores and downloads live, and how their files are written and locked."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import platformdirs

from ..errors import HetFSError
from ..support.text import quoted

log = logging.getLogger(__name__)

_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,61}[A-Za-z0-9])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def home() -> Path:
    """Return the folder that holds the data of HetFS's own Neo4j servers: `HETFS_HOME`, else the user's data folder."""
    return _folder(os.environ.get("HETFS_HOME") or platformdirs.user_data_dir("hetfs", appauthor=False))


def cache() -> Path:
    """Return the folder of the downloaded jars: `HETFS_CACHE`, else the user's cache folder."""
    return _folder(os.environ.get("HETFS_CACHE") or platformdirs.user_cache_dir("hetfs", appauthor=False))


def _folder(path: str) -> Path:
    """Return a path as an absolute one, with `~` expanded and links followed."""
    return Path(os.path.expanduser(path)).resolve()


def is_store_name(name: str) -> bool:
    """Tell whether a name is valid for a store, which means that it makes one plain folder on every platform."""
    return bool(_NAME.fullmatch(name)) and not _WINDOWS_DEVICE.fullmatch(name)


def store_name(name: str) -> str:
    """Check that the name of a managed Neo4j can serve as its folder's name, and return it in lower case.

    Like the name of a Neo4j database, it ignores case.
    """
    if not is_store_name(name):
        raise HetFSError(
            f"{quoted(name)} cannot name a store, because the name becomes a folder. Use up to 63 ASCII "
            "letters and digits, with dots, dashes or underscores between them, and no device name like NUL."
        )
    return name.lower()


def write_private(path: Path, text: str) -> None:
    """Replace a file in one step with one that only the user can read. The caller holds its lock."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(path.name + ".new")
    draft.unlink(missing_ok=True)
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


@contextmanager
def locked(path: Path, work: str) -> Iterator[None]:
    """Hold the lock file at `path` during the block, to keep out other threads and processes.

    If it has to wait, it logs that another command is doing `work`. The system frees the lock of a holder that dies.
    """
    import filelock

    path.parent.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(path)
    try:
        lock.acquire(timeout=1)
    except filelock.Timeout:
        log.info("Waiting for another command that is %s ...", work)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def lock_if_free(path: Path) -> AbstractContextManager[object] | None:
    """Take the lock file at `path` and return a context manager that releases it, or None if someone else holds it."""
    import filelock

    try:
        return filelock.FileLock(path).acquire(blocking=False)
    except filelock.Timeout:
        return None


@contextmanager
def explaining_os_errors(folder: Path, variable: str) -> Iterator[None]:
    """Turn an `OSError` in the block into a `HetFSError` that names the path and the environment variable to change."""
    try:
        yield
    except OSError as error:
        raise HetFSError(
            f"Cannot use {error.filename or folder}: {error.strerror or error}. "
            f"Put that right, or set {variable} to a folder that you can write to."
        ) from error
