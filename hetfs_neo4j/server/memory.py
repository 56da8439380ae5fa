"""How much memory a server may take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_MIB = 2**20


def machine_memory(root: Path = Path("/")) -> int:
    """Return the machine's memory in bytes, or the container's limit if that is lower."""
    return min([psutil.virtual_memory().total, *_cgroup_limits(root)])


def heap_and_page_cache(memory: int) -> tuple[int, int]:
    """Return the limits in MiB for Neo4j's heap and page cache, on a machine with `memory` bytes.

    Neither is taken until it is needed, and both leave room for Python and for other stores.
    """
    mebibytes = memory // _MIB
    return min(max(mebibytes // 4, 256), 16_384), min(max(mebibytes // 8, 64), 8_192)


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Yield the memory limits, in bytes, of this process's control groups and their parents, in cgroup v2 and v1."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, file = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        group = PurePosixPath(path.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield int((root / "sys/fs/cgroup" / mount / level / file).read_text())
