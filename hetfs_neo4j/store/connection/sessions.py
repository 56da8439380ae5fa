"""The connection to one Neo4j database: its driver and sessions, and the ways to run a query."""

import logging
import os
import re
import threading
from asyncio import CancelledError
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import neo4j
import numpy as np
from neo4j import exceptions as driver_errors
from numpy.typing import NDArray

from ...errors import HetFSError
from ...support.deadline import OutOfTime, check_time, hold_lock, run_with_deadline, time_limit
from ...support.text import printable, quoted
from .batching import BATCH, in_batches
from .failures import LocalServer, NeedsRestart, driver_error, server_error
from .retries import retry_seconds, with_retries

log = logging.getLogger(__name__)
T = TypeVar("T")
Row = dict[str, Any]

OLDEST_SERVER = (5, 23)  # the first with CALL (variables) { ... }
TRANSACTION_METADATA = {"app": "hetfs-neo4j"}  # the metadata of our write transactions
BEFORE_WRITE: ContextVar[Callable[[], None]] = ContextVar(
    "before_write", default=lambda: None
)  # checks the writer's lock

_SOCKET_SECONDS = 5  # to open a socket
_CONNECT_SECONDS = 8  # to get a working connection


class Connection:
    """Runs queries on one database.

    Threads may share a connection. So may forked processes, unless its driver belongs to the user.
    """

    def __init__(
        self, driver: neo4j.Driver, database: str | None, address: str, new_driver: Callable[[], neo4j.Driver] | None
    ) -> None:
        """Wrap a driver for queries on `database`. `address` is the server's URI or host, for messages.

        `new_driver` creates a replacement driver after a fork or a restart. It is None if the driver belongs to the
        user.
        """
        self._drivers = {os.getpid(): (driver, neo4j.GraphDatabase.bookmark_manager())}  # by process id
        self._new_driver = new_driver
        self._closed = False
        # Held while a session is opened. There is one per process, because a fork may copy a lock that is held.
        self._gates: dict[int, threading.Lock] = defaultdict(threading.Lock)
        self._sessions: set[neo4j.Session] = set()
        self._last_read = threading.local()
        self.database = database
        self._is_routed = isinstance(driver, neo4j.Neo4jDriver)
        self.server: LocalServer | None = None  # None unless this is a managed store
        self.address = printable(re.sub(r"(?<=://).*@|^[^/]*@", "", address))  # without any login

    @property
    def folder(self) -> Path | None:
        """The managed store's folder, or None for any other server."""
        return self.server.folder if self.server else None

    @classmethod
    def open(
        cls,
        uri: str,
        auth: Any,
        database: str | None,
        timeout: float | None = None,
        server: LocalServer | None = None,
    ) -> "Connection":
        """Connect to `uri` with a new driver, and fail within seconds if that cannot be done.

        `server` is given if `uri` belongs to a Neo4j that HetFS runs itself, so that it can be restarted after a fault.
        """
        if "@" in uri:
            raise HetFSError("Leave the user and password out of the URI: set NEO4J_USERNAME and NEO4J_PASSWORD.")
        new_driver = partial(_create_driver, uri, auth)
        try:
            driver = new_driver()
        except (driver_errors.DriverError, driver_errors.AuthError, ValueError) as error:
            raise HetFSError(
                f"Cannot connect to {quoted(uri)}. A URI looks like bolt://localhost:7687 or neo4j+s://host, "
                "and auth like (user, password)."
            ) from error
        connection = cls(driver, database, uri, new_driver)
        connection.server = server
        return connection.checked(timeout)

    @classmethod
    def borrow(cls, driver: object, database: str | None, timeout: float | None = None) -> "Connection":
        """Connect through a driver that belongs to the user, and that `close` therefore leaves open."""
        if not isinstance(driver, neo4j.Driver):
            raise HetFSError(f"driver has to be a neo4j.Driver or a py2neo.Graph, not a {type(driver).__name__}.")
        address = getattr(driver, "address", None) or next(iter(getattr(driver, "initial_addresses", ())), "?")
        return cls(driver, database, str(address), None).checked(timeout)

    def checked(self, timeout: float | None) -> "Connection":
        """Check that the server answers and is new enough, learn the database's name, and return this connection.

        If the check fails, the connection is closed.
        """

        def run_trivial_query() -> neo4j.ResultSummary:
            """Run `RETURN 1` and return its summary, which names the server's version and the database."""
            # With notifications turned off, the driver would refuse an old server before we learn its version.
            with time_limit(timeout), self._session(write=False, notifications=True) as session:
                return run_with_deadline(lambda: session.run("RETURN 1").consume())

        try:
            summary = self._restarting_if_needed(run_trivial_query)
            version = re.search(r"(\d+)\.(\d+)", summary.server.agent)
            if version and (int(version[1]), int(version[2])) < OLDEST_SERVER:
                raise HetFSError(
                    f"{self.address} runs Neo4j {printable(summary.server.agent.partition('/')[2])}, and HetFS needs "
                    f"{'.'.join(map(str, OLDEST_SERVER))} or later. Upgrade it to Neo4j 5.26, or leave out the URI "
                    "to use the managed server."
                )
        except BaseException as error:
            if isinstance(error, OutOfTime):  # the driver may still be busy connecting
                threading.Thread(target=self.close, daemon=True).start()
            else:
                self.close()
            raise
        self.database = summary.database or self.database
        return self

    def close(self) -> None:
        """Refuse further queries, and close this process's driver unless it belongs to the user."""
        self._closed = True
        if self._new_driver and os.getpid() in self._drivers:
            self._drivers[os.getpid()][0].close()

    @contextmanager
    def disconnected(self) -> Iterator[bool]:
        """Close our sockets and make new queries wait during the block, so that the server can be restarted.

        Yields False, and closes nothing, if a query is under way or the driver belongs to the user.
        """
        with self._gates[os.getpid()]:
            idle = self._new_driver is not None and not self._sessions
            if idle and os.getpid() in self._drivers:
                self._drivers.pop(os.getpid())[0].close()
            yield idle

    def redirect(self, uri: str, auth: Any) -> None:
        """Use another address and login for all later queries. Call it inside `disconnected`."""
        self._new_driver = partial(_create_driver, uri, auth)
        self.address = uri

    @property
    def bookmark(self) -> str | None:
        """The bookmark that this thread's last read returned. If two are equal, nothing was committed in between."""
        return getattr(self._last_read, "bookmark", None)

    def current_bookmark(self) -> str | None:
        """Ask the server for a bookmark. If two of them are equal, nothing was committed in between."""
        self.read("RETURN 1")
        return self.bookmark

    def read(self, query: str, /, **parameters: Any) -> list[Row]:
        """Run a read query and return its rows. In a cluster, any member may answer it."""
        return self._read(query, parameters, _rows)

    def integers(self, query: str, /, **parameters: Any) -> NDArray[np.int64]:
        """Run a read query with one integer column and return it as an array. The rows are streamed."""
        return self._read(query, parameters, lambda result: np.fromiter((row[0] for row in result), np.int64))

    def _read(self, query: str, parameters: dict[str, Any], consume: Callable[[neo4j.Result], T]) -> T:
        """Run a read query with retries, note its bookmark, and return what `consume` makes of the result."""

        def attempt() -> T:
            """Run the read query once, in a new session."""
            with self._session(write=False) as session:
                timed_query = neo4j.Query(query, timeout=_server_timeout())
                value = run_with_deadline(lambda: consume(session.run(timed_query, parameters)))
                self._last_read.bookmark = " ".join(sorted(session.last_bookmarks().raw_values)) or None
                return value

        log.debug("%s", query)
        return self._retried(attempt)

    def write(self, query: str, /, **parameters: Any) -> list[Row]:
        """Run a query in a write transaction and return its rows. It may be retried, so it must be safe to repeat."""
        return self._write(query, parameters, repeatable=True)

    def write_once(self, query: str, /, **parameters: Any) -> list[Row]:
        """Run a write query that is not safe to repeat. It is retried only if it has certainly not been committed."""
        return self._write(query, parameters, repeatable=False)

    def _write(self, query: str, parameters: dict[str, Any], *, repeatable: bool) -> list[Row]:
        """Run a write transaction with retries. Only a `repeatable` one is retried after an unconfirmed commit."""

        def attempt() -> list[Row]:
            """Check the writer's lock, if one is held, and run the query once in a new transaction."""
            BEFORE_WRITE.get()()
            with self.transaction() as run:
                return run(query, **parameters)

        return self._retried(attempt, repeatable=repeatable)

    def write_in_parts(self, query: str, /, **parameters: Any) -> list[Row]:
        """Run a write query that uses CALL ... IN TRANSACTIONS, and return its rows.

        It may be retried after some of its inner transactions have committed, so it must be safe to repeat.
        """

        def attempt() -> list[Row]:
            """Check the writer's lock, if one is held, and run the query once in an auto-commit transaction."""
            BEFORE_WRITE.get()()
            with self._session(write=True) as session:
                return run_with_deadline(
                    lambda: _rows(session.run(neo4j.Query(query, TRANSACTION_METADATA, _server_timeout()), parameters))
                )

        log.debug("%s", query)
        return self._retried(attempt)

    def write_columns(
        self,
        query: str,
        columns: Mapping[str, Sequence[Any] | NDArray[Any]],
        advance: Callable[[int], None] = lambda done: None,
        /,
        **parameters: Any,
    ) -> list[Row]:
        """Run a write query once per batch of rows, and return all the rows that it gives.

        `columns` are equally long lists, and the query gets a slice of each as a parameter. `advance` is called with
        the size of each batch that is done.
        """
        rows: list[Row] = []

        def send(start: int, stop: int) -> None:
            """Write the rows from `start` to `stop`, and report the progress."""
            part = {name: _as_list(column[start:stop]) for name, column in columns.items()}
            rows.extend(self.write(query, **part, **parameters))
            advance(stop - start)

        in_batches(len(next(iter(columns.values()))), send)
        return rows

    @contextmanager
    def transaction(self, *, commit: bool = True, endless: bool = False) -> Iterator[Callable[..., list[Row]]]:
        """Open a write transaction with no retries, and yield a function that runs a query in it.

        It is committed when the block ends, or rolled back if `commit` is false. An `endless` transaction is exempt
        from the server's time limit.
        """
        with self._translating_errors(), self._session(write=True) as session:
            transaction = run_with_deadline(
                partial(session.begin_transaction, TRANSACTION_METADATA, 0 if endless else _server_timeout())
            )

            def run(query: str, /, **parameters: Any) -> list[Row]:
                """Run a query in the open transaction, and return its rows."""
                log.debug("%s", query)
                with self._translating_errors():
                    return run_with_deadline(lambda: _rows(transaction.run(query, parameters)))

            yield run
            if commit:
                run_with_deadline(transaction.commit)

    @contextmanager
    def _session(self, *, write: bool, notifications: bool = False) -> Iterator[neo4j.Session]:
        """Yield a driver session. On Ctrl-C or a timeout, drop its socket so that the server ends the query.

        `write` sets the access mode, and `notifications` leaves the server's notifications turned on.
        """
        with hold_lock(self._gates[os.getpid()]):
            driver, bookmarks = self._driver_of_this_process()
            session = driver.session(
                database=self.database,
                default_access_mode=neo4j.WRITE_ACCESS if write else neo4j.READ_ACCESS,
                bookmark_manager=bookmarks,
                fetch_size=BATCH,
                notifications_min_severity=None if notifications else "OFF",
            )
            self._sessions.add(session)
        try:
            yield session
        except (KeyboardInterrupt, SystemExit, OutOfTime):
            # Closing would wait for the query. A cancelled session drops its socket, and the server then ends the work.
            session.__exit__(CancelledError, None, None)  # type: ignore[no-untyped-call]
            raise
        finally:
            self._sessions.discard(session)
            session.close()

    def _driver_of_this_process(self) -> tuple[neo4j.Driver, Any]:
        """Return this process's driver and bookmark manager, and create them after a fork or a disconnection.

        A forked process inherits its parent's sockets, and must neither use nor close them.
        """
        if self._closed:
            raise HetFSError("This connection is closed. Open another with HetFS.connect().")
        if (existing := self._drivers.get(os.getpid())) is not None:
            return existing
        if self._new_driver is None:
            raise HetFSError(
                "The neo4j.Driver that was given as driver= belongs to the process that this one was forked from. "
                "Connect in each worker, or connect with uri= and auth=, which gives each process its own connection."
            )
        return self._drivers.setdefault(os.getpid(), (self._new_driver(), neo4j.GraphDatabase.bookmark_manager()))

    def _retried(self, attempt: Callable[[], T], *, repeatable: bool = True) -> T:
        """Call `attempt` and return its result, retrying after transient failures.

        If it is not `repeatable`, it is not tried again after a commit whose outcome is unknown.
        """
        is_managed = self.server is not None
        seconds_for = partial(retry_seconds, repeatable=repeatable, is_managed=is_managed, is_routed=self._is_routed)
        return with_retries(partial(self._restarting_if_needed, attempt), seconds_for)

    def _restarting_if_needed(self, attempt: Callable[[], T]) -> T:
        """Call `attempt`. If a managed Neo4j asks for a restart, as it does after a full disk, restart it and repeat.

        The server is left alone while this connection has other work under way, such as holding the writer's lock.
        """
        try:
            with self._translating_errors():
                return attempt()
        except NeedsRestart:
            if self.server is None:
                raise
            failed_pid = self.server.pid
            with self.disconnected() as idle:
                if not idle:
                    raise
                endpoint = self.server.restart(failed_pid)
                self.redirect(endpoint.uri, (endpoint.user, endpoint.password))
        with self._translating_errors():
            return attempt()

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        """Turn the driver's exceptions in the block into `HetFSError`s that name the cause and the fix."""
        try:
            yield
        except driver_errors.Neo4jError as error:
            raise server_error(error, self.address, self.database, self.server) from error
        except driver_errors.DriverError as error:
            raise driver_error(error, self.address) from error


def _create_driver(uri: str, auth: Any) -> neo4j.Driver:
    """Create a driver with short connection timeouts and no telemetry."""
    return neo4j.GraphDatabase.driver(
        uri,
        auth=auth,
        connection_timeout=_SOCKET_SECONDS,
        connection_acquisition_timeout=_CONNECT_SECONDS,
        telemetry_disabled=True,
    )


def _server_timeout() -> float | None:
    """Return the transaction timeout to send to Neo4j: the caller's remaining time and half a second, or None.

    It ends the query on a server that does not notice that the client has gone.
    """
    left = check_time()
    return None if left is None else left + 0.5


def _rows(result: neo4j.Result) -> list[Row]:
    """Return a result's records as dictionaries."""
    names = result.keys()
    return [dict(zip(names, record, strict=True)) for record in result]


def _as_list(column: Any) -> Any:
    """Return a NumPy array as a list, and any other sequence as it is."""
    return column.tolist() if hasattr(column, "tolist") else column
