"""A large new graph into a managed store that was never used, by Neo4j's offline importer."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from ...model.blocks import NodeBlock, as_columns
from ...server import ManagedServer
from ...server.importing import Import, NotImported
from ...server.replacing import has_database
from ...store.connection import Connection
from ...store.format import META
from ...store.writing.creation import is_unused
from .new_graph import NewGraph

log = logging.getLogger(__name__)
FEWEST = 300_000  # nodes and relationships; with fewer, the importer's start and the server's cost more than they save


def import_anew(server: ManagedServer, new: NewGraph) -> bool | None:
    """Whether it was imported; None, with nothing tried, for a store that has been started before."""
    if has_database(server.folder):
        return None
    if not _is_worthwhile(new):
        return False
    work = Import(server, anew=True)
    with _attempt(), work.built(chain(new.nodes(), [_mark(new)]), new.links()):
        work.put_in_place()
    return work.is_done


def import_into(db: Connection, new: NewGraph) -> bool:
    """For a connection to any database. False if nothing was done; else its server was restarted."""
    server = db.server
    if not isinstance(server, ManagedServer) or not _is_worthwhile(new) or not is_unused(db):
        return False
    work = Import(server)
    if not is_unused(db):  # from here on, `work` notices any commit
        return False
    with _attempt():
        with db.hung_up() as idle:
            work.check(idle)
        with work.built(chain(new.nodes(), [_mark(new)]), new.links()), db.hung_up() as idle:
            work.check(idle)
            try:
                work.put_in_place()
            finally:
                at = server.start()
                db.redirect(at.uri, (at.user, at.password))
    return work.is_done


def _is_worthwhile(new: NewGraph) -> bool:
    found = new.staged.spool.findings
    return found.nodes.total() + found.relationships.total() >= FEWEST and new.is_plain


def _mark(new: NewGraph) -> NodeBlock:
    size = len(new.weighed[0].graph)
    return NodeBlock(range(size, size + 1), META, {}, as_columns([new.mark]))


@contextmanager
def _attempt() -> Iterator[None]:
    try:
        yield
    except NotImported as reason:
        log.info("Loading through the server, which takes longer than Neo4j's importer, because %s.", reason)
