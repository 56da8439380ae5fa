"""Writing a new graph, with its weights, into the empty database of a running server."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import TypeVar

from ...loading import LoadSummary
from ...model.terms import HAS_TERM, TERM
from ...store.connection import Connection
from ...store.ids import prefixes
from ...store.writing import creation
from ...support.deadline import wait_for_result
from ...support.progress import track
from ..row_writer import RowWriter
from .new_graph import NewGraph

Block = TypeVar("Block")
T = TypeVar("T")


class Creator(RowWriter):
    """Writes a data set into an empty database with CREATE, which is much faster than merging.

    If it is cut short, a later load completes the work with a `RowWriter` and `prepare`.
    """

    def __init__(self, db: Connection, new: NewGraph) -> None:
        """Get ready to write the graph `new`, with its weights, into the empty database `db`."""
        super().__init__(db, new.staged)
        self._new = new

    def check_keys(self) -> None:
        """Skip the indexing of keys that a merging load does first, since the database is empty.

        `finish` indexes them after the write, which costs far less.
        """

    def write(self) -> LoadSummary:
        """Create all nodes and then all relationships, note the nodes' ids in the graph, and return the load's summary.

        Blocks of nodes are written one after another, so that their order is fixed.
        """
        db, new = self._db, self._new
        prefix = prefixes(db)["node_prefix"]
        ids = new.content_and_weights[0].graph.ids
        with track("Writing nodes and relationships with their weights", new.size) as advance:
            for nodes, created_ids in _write_pipelined(partial(creation.create_nodes, db), new.nodes(), at_once=1):
                ids[nodes.nodes.start : nodes.nodes.stop] = created_ids
                if nodes.label != TERM:
                    self.written["nodes"] += len(created_ids)
                for label, rows in nodes.further.items():
                    creation.add_label(db, created_ids[rows], nodes.label, label, prefix)
                advance(len(created_ids))
            create = partial(creation.create_links, db, ids=ids, prefix=prefix)
            for links, _ in _write_pipelined(create, new.links(), at_once=2):
                if links.type != HAS_TERM:
                    self.written["relationships"] += len(links.start)
                advance(len(links.start))
        return new.summary


def _write_pipelined(
    write: Callable[[Block], T], blocks: Iterable[Block], *, at_once: int
) -> Iterator[tuple[Block, T]]:
    """Call `write` on up to `at_once` blocks at a time, and yield each block with its result, in order.

    The writes run on threads, so the next block is built while the server works. No new block starts until the oldest
    is done, so that no block can keep losing deadlocks to newer ones.
    """
    under_way: deque[tuple[Block, Future[T]]] = deque()
    with ThreadPoolExecutor(at_once) as pool:
        for block in blocks:
            if len(under_way) == at_once:
                oldest, future = under_way.popleft()
                yield oldest, wait_for_result(future)
            under_way.append((block, pool.submit(copy_context().run, write, block)))
        for block, future in under_way:
            yield block, wait_for_result(future)
