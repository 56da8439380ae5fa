"""The ways in which a query can fail, and the driver's errors in words that name the cause and the fix."""

from pathlib import Path
from typing import Any, Protocol

from neo4j import exceptions as driver_errors

from ...errors import HetFSError
from ...support.files import reports_full_disk
from ...support.text import printable, quoted


class TooLarge(HetFSError):
    """The transaction needs more memory than the server allows."""


class Forbidden(HetFSError):
    """The user, or the database, does not allow this."""


class Unreachable(HetFSError):
    """The server or its database cannot be reached, or does not accept our login."""


class NeedsRestart(Unreachable):
    """Neo4j met a critical error, and takes no query until it is restarted."""


class DiskFull(HetFSError):
    """Neo4j could not write to its disk."""


class Refused(HetFSError):
    """Neo4j rejected a query. `code` is its status code."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


class LocalServer(Protocol):
    """The part of `server.ManagedServer` that a connection needs to deal with a full disk. See that class."""

    folder: Path

    @property
    def pid(self) -> int | None:
        """Return the server's process id, or None if it is not running."""

    def restart(self, pid: int | None) -> Any:
        """Kill the failed server if it still has the process id `pid`, then start one unless another is running."""

    def disk_is_full(self) -> bool:
        """Tell whether the disk that holds the server's data has almost no space left."""

    def logged_full_disk(self) -> bool:
        """Tell whether the latest lines of the server's logs report a full disk."""

    def note_full_disk(self) -> str:
        """Remember for the next stop and start that the disk was full, and return the message for the user."""


def driver_error(error: driver_errors.DriverError, address: str) -> Unreachable:
    """Return the `HetFSError` that explains why the driver could not talk to the server at `address`."""
    reason = str(error).strip().splitlines()[0] if str(error).strip() else type(error).__name__
    return Unreachable(
        f"Cannot reach Neo4j at {address}. Check that it is running, and that this is its Bolt "
        f"address. The driver says: {printable(reason)}"
    )


def server_error(
    error: driver_errors.Neo4jError, address: str, database: str | None, server: LocalServer | None
) -> HetFSError:
    """Return the `HetFSError` that explains an error which Neo4j sent, chosen by its status code.

    `address` and `database` are named in the message. `server` is given if HetFS runs that Neo4j itself.
    """
    code = error.code or ""
    message = printable(error.message or "")
    if isinstance(error, driver_errors.AuthError) or code.endswith("AuthenticationRateLimit"):
        return Unreachable(
            f"Neo4j at {address} did not accept the user name or password. "
            "Check NEO4J_USERNAME and NEO4J_PASSWORD, or auth=."
        )
    if code.endswith("DatabaseNotFound"):
        return Unreachable(
            f"Neo4j at {address} has no database {quoted(database)}. Check --database or NEO4J_DATABASE."
        )
    if code.endswith(("DatabaseUnavailable", "DatabaseShutdown")):
        return Unreachable(f"The database at {address} is not available: {message}")
    if "OutOfMemory" in code or code.endswith("TransactionMemoryLimit"):
        return TooLarge(
            "This needs more memory than Neo4j allows a transaction. Raise db.memory.transaction.max "
            "or the server's heap."
        )
    if code.endswith(("Forbidden", "ForbiddenOnReadOnlyDatabase", "WriteOnReadOnlyAccessDatabase")):
        return Forbidden(
            f"Neo4j does not allow this: {message} Connect as a user who may write, or "
            "use --engine memory, which writes nothing."
        )
    if isinstance(error, driver_errors.DatabaseError):
        return _internal_error(code, message, address, server)
    return Refused(f"Neo4j refused the query: {message}", code)


def _internal_error(code: str, message: str, address: str, server: LocalServer | None) -> HetFSError:
    """Return our error for a fault inside Neo4j, whose own message seldom says that the disk is full."""
    needs_restart = "needs to be restarted" in message
    if server is not None:
        # The log tells of a disk that was full, and so does not count against the restart that it calls for.
        if server.disk_is_full() or (not needs_restart and server.logged_full_disk()):
            return DiskFull(server.note_full_disk())
        if needs_restart:
            return NeedsRestart(
                f"Neo4j met a critical error; the cause is in {server.folder / 'logs'}. The next command restarts it."
            )
    elif reports_full_disk(message):
        return DiskFull(f"No space left on the disk of Neo4j at {address}. Free some, and restart Neo4j.")
    elif needs_restart or code.endswith("TransactionLogError"):
        return NeedsRestart(
            f"Neo4j at {address} cannot go on, most often because there is no space left on its disk. "
            f"Look in its debug.log, put that right, and restart it. It says: {message}"
        )
    return Refused(f"Neo4j refused the query: {message}", code)
