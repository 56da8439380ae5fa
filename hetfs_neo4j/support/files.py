"""Writing a file so that it is either whole or untouched."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from ..errors import HetFSError
from .text import quoted

_FULL_DISK = re.compile("No space left on device|Dis[ck] quota exceeded|File too large|not enough space on the disk")


def reports_full_disk(text: str) -> bool:
    """Tell whether a log or an error message holds an operating system's words for a full disk or a spent quota."""
    return _FULL_DISK.search(text) is not None


def check_writable(path: str | PathLike[str]) -> Path:
    """Check that a file can be created or replaced at `path`, and return the real path, with links followed.

    Call it before long work whose result goes to the file.
    """
    if not isinstance(path, str | PathLike) or not os.fspath(path) or "\x00" in str(path):
        raise HetFSError(f"Cannot write {quoted(path)}: give the path of a file.")
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise HetFSError(f"Cannot write {quoted(path)}: it is a folder. Name a file.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise HetFSError(f"Cannot write {quoted(path)}: it is a device or a pipe. Name an ordinary file.")
    if not os.path.isdir(target.parent):
        raise HetFSError(f"Cannot write {quoted(path)}: there is no folder {quoted(target.parent)}. Create it first.")
    if not os.access(target.parent, os.W_OK):
        raise HetFSError(f"Cannot write {quoted(path)}: you may not write to its folder. Choose another.")
    return target


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield a temporary file to write, which replaces the file at `path` in one step if the block succeeds.

    A file that is replaced keeps its permissions, and a symbolic link keeps pointing at it.
    """
    target = check_writable(path)
    temporary = target.parent / f".{target.name[:50]}.{uuid.uuid4().hex[:8]}.part"
    try:
        temporary.touch()
        with suppress(OSError):  # there is no earlier file, or the file system has no permissions
            temporary.chmod(target.stat().st_mode & 0o777 | 0o600)  # as private as the old file while it is written
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise HetFSError(f"Cannot write {quoted(path)}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()
