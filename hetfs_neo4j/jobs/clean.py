"""`clean`: remove everything that HetFS stored from a database."""

from dataclasses import dataclass

from ..errors import warn
from ..store.connection import Connection
from ..store.state.lock import exclusively
from ..store.state.meta import begin_clean
from ..store.writing.batches import Writer
from ..store.writing.removal import remove_data, remove_indexes
from ..support.text import counted, listed
from .connect import snapshot_file


@dataclass(frozen=True)
class CleanSummary:
    """What `clean` removed. Print it for a report."""

    nodes: int  # the user's nodes that had weights
    relationships: int

    def __repr__(self) -> str:
        """Return a report for the user of how many nodes and relationships had their weights removed."""
        counts = f"{counted(self.nodes, 'node')} and {counted(self.relationships, 'relationship')}"
        return f"Removed the weights from {counts}, and all else that HetFS had stored. Your own data is unchanged."


def clean(db: Connection) -> CleanSummary:
    """Remove our weights, terms, vectors, neighbours, results, bookkeeping, indexes and cached snapshot.

    Queries are refused from the first write on. If it is cut short, running it again finishes it.
    """
    with exclusively(db):
        writer = Writer(db)
        writer.begin(lambda: begin_clean(db))
        nodes, relationships = remove_data(writer)
    if not_dropped := remove_indexes(db):
        warn(
            f"This user may not drop constraints, so these stay: {listed(not_dropped)}. Clean again as a user who may."
        )
    snapshot_file(db).unlink(missing_ok=True)
    return CleanSummary(nodes, relationships)
