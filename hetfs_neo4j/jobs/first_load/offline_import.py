"""Loading a large graph into a managed store that was never used, with Neo4j's offline importer."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

from ...model.blocks import NodeBlock, as_columns
from ...server import ManagedServer
from ...server.database_swap import has_database
from ...server.importer import NotImported, OfflineImport
from ...store.connection import Connection
from ...store.format import META
from ...store.writing.creation import is_unused
from .new_graph import NewGraph

log = logging.getLogger(__name__)
# With fewer nodes and relationships, starting the importer and restarting the server cost more than they save.
SMALLEST_IMPORT = 300_000


def import_anew(server: ManagedServer, new: NewGraph) -> bool | None:
    """Load a large graph with Neo4j's offline importer into a local store that has no database yet.

    The server is not started. Return True if the graph was imported, and False if it is too small or the import was not
    possible. Return None, having tried nothing, if the store has a database already.
    """
    if has_database(server.folder):
        return None
    if not _is_worthwhile(new):
        return False
    offline = OfflineImport(server, anew=True)
    with _falling_back_to_server(), offline.built(chain(new.nodes(), [_meta_block(new)]), new.links()):
        offline.put_in_place()
    return offline.is_done


def import_into(db: Connection, new: NewGraph) -> bool:
    """Load a large graph with Neo4j's offline importer, and return whether that was done.

    It is tried only if `db` is a server that HetFS runs itself and has never held data. The server is restarted for it,
    and `db` is pointed at the new process.
    """
    server = db.server
    if not isinstance(server, ManagedServer) or not _is_worthwhile(new) or not is_unused(db):
        return False
    offline = OfflineImport(server)
    if not is_unused(db):  # from here on, `offline` notices any commit
        return False
    with _falling_back_to_server():
        with db.disconnected() as idle:
            offline.check(idle)
        with offline.built(chain(new.nodes(), [_meta_block(new)]), new.links()), db.disconnected() as idle:
            offline.check(idle)
            try:
                offline.put_in_place()
            finally:
                endpoint = server.start()
                db.redirect(endpoint.uri, (endpoint.user, endpoint.password))
    return offline.is_done


def _is_worthwhile(new: NewGraph) -> bool:
    """Tell whether a graph is large enough for the offline importer to save time, and needs no rows merged."""
    findings = new.staged.spool.findings
    return findings.nodes.total() + findings.relationships.total() >= SMALLEST_IMPORT and new.is_plain


def _meta_block(new: NewGraph) -> NodeBlock:
    """Return the offline importer's input for HetFS's bookkeeping node, which marks a load as under way.

    That HetfsMeta node is numbered after all the graph's other nodes.
    """
    size = len(new.content_and_weights[0].graph)
    return NodeBlock(range(size, size + 1), META, {}, as_columns([new.mark]))


@contextmanager
def _falling_back_to_server() -> Iterator[None]:
    """Catch `NotImported` in the block, and log why the load will go through the server instead."""
    try:
        yield
    except NotImported as reason:
        log.info("Loading through the server, which takes longer than Neo4j's importer, because %s.", reason)
