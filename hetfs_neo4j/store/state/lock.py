"""The writer's lock, which lets one load, prepare, refresh or clean change a database at a time."""

import logging
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from ...errors import HetFSError
from ...support.deadline import check_time
from ..connection import BEFORE_WRITE, Connection, DiskFull, Forbidden, Refused, Unreachable
from ..format import LOCK
from .meta import read_meta

log = logging.getLogger(__name__)

_NOTICE_SECONDS = 1.0  # between two looks at why the lock has not been granted yet
_IS_BLOCKED = """SHOW TRANSACTIONS YIELD status, parameters
    WHERE parameters.lock_request = $request AND status STARTS WITH 'Blocked' RETURN status"""


@contextmanager
def exclusively(db: Connection) -> Iterator[None]:
    """Hold the database's writer's lock during the block, waiting for it if need be.

    The lock is a uniquely constrained node in a transaction that never commits. Neo4j frees it the moment the
    holder's connection ends, so a killed process leaves nothing to expire. Every write in the block first checks
    that the lock is still held.
    """
    read_meta(db)  # a newer stored format is refused before anything is written to it
    require_unique(db, "hetfs_lock", LOCK, "id")
    with ExitStack() as stack:
        run = stack.enter_context(_uncommitted_transaction(db))
        request = uuid.uuid4().hex
        with _notice_if_blocked(db, request):
            run(f"MERGE (:{LOCK} {{id: 1}}) RETURN $lock_request", lock_request=request)
        one_thread = threading.Lock()  # a transaction runs one query at a time

        def check_still_held() -> None:
            """Raise an error if the transaction that holds the writer's lock has ended."""
            try:
                with one_thread:
                    run("RETURN 1")
            except DiskFull:
                raise
            except HetFSError as error:
                check_time()
                ended = "The transaction that kept other writers out was ended, so the work stopped."
                if isinstance(error, Unreachable):
                    raise Unreachable(f"{str(error).rstrip('.')}. {ended}") from error
                raise HetFSError(ended) from error

        stack.callback(BEFORE_WRITE.reset, BEFORE_WRITE.set(check_still_held))
        yield


@contextmanager
def _notice_if_blocked(db: Connection, request: str) -> Iterator[None]:
    """Log once that we are waiting for another writer, if our query for the lock is blocked meanwhile.

    `request` is the unique id by which that query is found in SHOW TRANSACTIONS. A query that is merely slow, as on a
    busy machine, is not reported.
    """
    granted = threading.Event()

    def poll_until_blocked() -> None:
        """Poll the server until our query for the writer's lock ends, and log once if it has to wait."""
        with suppress(HetFSError):  # the request itself reports any fault
            while not granted.wait(_NOTICE_SECONDS):
                if db.write(_IS_BLOCKED, request=request):  # as a write, to reach the same member of a cluster
                    log.warning("Waiting for another load or prepare of this database to finish ...")
                    return

    poller = threading.Thread(target=poll_until_blocked, name="hetfs-lock-notice", daemon=True)
    poller.start()
    try:
        yield
    finally:
        granted.set()
    poller.join()


@contextmanager
def _uncommitted_transaction(db: Connection) -> Iterator[Callable[..., object]]:
    """Open a transaction with no time limit and roll it back at the end, ignoring a failure of that rollback."""
    finished = False
    try:
        with db.transaction(commit=False, endless=True) as run:
            yield run
            finished = True
    except HetFSError:
        if not finished:  # else the transaction ended with its connection, and the lock is free already
            raise


def require_unique(db: Connection, name: str, label: str, key: str) -> None:
    """Create the uniqueness constraint `name` on the property `key` of one of HetFS's own labels.

    Do nothing if it exists already, or if the user may not create it.
    """
    try:
        db.write(f"CREATE CONSTRAINT {name} IF NOT EXISTS FOR (n:{label}) REQUIRE n.{key} IS UNIQUE")
    except Forbidden:  # then only the run token keeps two writers apart
        log.debug("no right to create the constraint %s", name)
    except Refused as error:
        if "AlreadyExists" not in error.code:  # else another writer was a moment ahead
            raise
