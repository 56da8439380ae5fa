"""Similarity search along meta-paths in Neo4j, with no training."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import HetFSError, HetFSWarning

if TYPE_CHECKING:
    from .graph import HetFS
    from .snapshot import Snapshot

__all__ = ["HetFS", "HetFSError", "HetFSWarning", "Snapshot"]

# Imported on first use, so that `hetfs --help` loads neither the driver nor pandas.
_LAZY = {"HetFS": ".graph", "Snapshot": ".snapshot"}


def __getattr__(name: str) -> Any:
    """Import `HetFS` or `Snapshot` when it is first asked for."""
    if name in _LAZY:
        return getattr(import_module(_LAZY[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
