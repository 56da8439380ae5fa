"""Which database: the arguments, else the NEO4J_* variables, else the managed server."""

import os
from hashlib import sha256
from pathlib import Path
from typing import Any

from ..errors import HetFSError
from ..store.connection import Connection

DEFAULT_STORE = "neo4j"


def connect(uri: Any, auth: Any, database: str | None, driver: Any, timeout: float | None = None) -> Connection:
    """`timeout` does not cover the start of a managed server."""
    if uri is not None and not isinstance(uri, str) and driver is None:
        uri, driver = None, uri  # HetFS.connect(driver)
    if driver is not None and (uri or auth):
        raise HetFSError("Give either driver=, or uri= and auth=, not both.")
    if hasattr(driver, "service"):  # a py2neo.Graph, whose connections cannot be shared, but whose address can
        profile = driver.service.profile
        if profile.protocol != "bolt":
            raise HetFSError("This py2neo.Graph speaks HTTP. Open it with a bolt:// or neo4j:// address.")
        return Connection.open(profile.uri, tuple(profile.auth), database or driver.name, timeout)
    database = database or os.environ.get("NEO4J_DATABASE") or None
    if driver is not None:
        return Connection.borrow(driver, database, timeout)
    if store := store_meant(uri, database):
        if auth:
            raise HetFSError("A user or password needs a URI to go with it. Give uri= or --uri, or set NEO4J_URI.")
        return managed(store, timeout)
    uri = uri or os.environ["NEO4J_URI"]
    if auth is None and (password := os.environ.get("NEO4J_PASSWORD")):
        auth = (os.environ.get("NEO4J_USERNAME") or "neo4j", password)
    return Connection.open(uri, tuple(auth) if isinstance(auth, list) else auth, database, timeout)


def store_meant(uri: str | None, database: str | None) -> str | None:
    """The managed store, if no server is named."""
    return None if uri or os.environ.get("NEO4J_URI") else database or os.environ.get("NEO4J_DATABASE") or DEFAULT_STORE


def managed(store: str, timeout: float | None = None) -> Connection:
    """A connection to one of the managed stores, which is started, and first downloaded, if need be."""
    from ..server import ManagedServer

    server = ManagedServer(store)
    endpoint = server.start()
    return Connection.open(endpoint.uri, (endpoint.user, endpoint.password), None, timeout, server)


def snapshot_file(db: Connection) -> Path:
    """Where the command line keeps a database's snapshot. A managed store's goes when the store does."""
    from ..server import home

    if db.folder:
        return db.folder / "snapshot.hetfs"
    return home() / "snapshots" / f"{sha256(f'{db.address} {db.database}'.encode()).hexdigest()[:16]}.hetfs"
