"""Reading the data of a load, with the database's stored mappings to fall back on."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

from ..errors import HetFSError
from ..loading import NeedsFlags, Staged, stage, stage_repeat
from ..loading.staging.staged import LoadIdentity
from ..store.connection import Connection
from ..store.state.mappings import read_mappings


def stage_for_database(
    open_database: Callable[[], AbstractContextManager[Connection] | None], source: Any, path: Any, options: Any
) -> Staged:
    """Read and check a data set as `stage` does. If guessing fails, try the mappings that earlier loads of it stored.

    `open_database` is called only then, and returns None if there is no database yet.
    """

    def read_stored() -> list[tuple[LoadIdentity, dict[str, Any]]]:
        """Return the mappings that the database stores, each after the identity of its load."""
        with open_database() or nullcontext() as db:
            return [(LoadIdentity(*stored.identity), stored.mapping) for stored in read_mappings(db)] if db else []

    try:
        return stage(source, path, **options)
    except NeedsFlags:
        raise
    except HetFSError:
        with suppress(HetFSError):  # the first error says more
            if path is None and (staged := stage_repeat(source, options, read_stored)):
                return staged
        raise
