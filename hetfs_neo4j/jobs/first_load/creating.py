"""A new graph into a running server."""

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
from ...support.deadline import result_of
from ...support.progress import track
from ..writing_rows import RowWriter
from .new_graph import NewGraph

Block = TypeVar("Block")
T = TypeVar("T")


class Creator(RowWriter):
    """For a blank database. What it leaves undone when it is cut short, a `RowWriter` and `prepare` complete."""

    def __init__(self, db: Connection, new: NewGraph) -> None:
        super().__init__(db, new.staged)
        self._new = new

    def check_keys(self) -> None:
        """There are none yet. `finish` indexes them, which costs far less once they are all there."""

    def write(self) -> LoadSummary:
        """It notes the nodes' ids in the graph. One block of nodes follows another, so that their order is fixed."""
        db, new, prefix = self._db, self._new, prefixes(self._db)["node_prefix"]
        ids = new.weighed[0].graph.ids
        with track("Writing nodes and relationships with their weights", new.size) as advance:
            for nodes, made in _written(partial(creation.create_nodes, db), new.nodes(), at_once=1):
                ids[nodes.nodes.start : nodes.nodes.stop] = made
                self.written["nodes"] += len(made) * (nodes.label != TERM)
                for label, rows in nodes.further.items():
                    creation.add_label(db, made[rows], nodes.label, label, prefix)
                advance(len(made))
            create = partial(creation.create_links, db, ids=ids, prefix=prefix)
            for links, _ in _written(create, new.links(), at_once=2):
                self.written["relationships"] += len(links.start) * (links.type != HAS_TERM)
                advance(len(links.start))
        return new.summary


def _written(write: Callable[[Block], T], blocks: Iterable[Block], *, at_once: int) -> Iterator[tuple[Block, T]]:
    """The next block is made while the server works. It waits for the oldest, so none loses deadlocks for ever."""
    under_way: deque[tuple[Block, Future[T]]] = deque()
    with ThreadPoolExecutor(at_once) as pool:
        for block in blocks:
            if len(under_way) == at_once:
                oldest, future = under_way.popleft()
                yield oldest, result_of(future)
            under_way.append((block, pool.submit(copy_context().run, write, block)))
        for block, future in under_way:
            yield block, result_of(future)
