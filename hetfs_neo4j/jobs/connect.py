"""Choosing the database: the one in the arguments, else in the NEO4J_* variables, else the managed server."""

import os
from hashlib import sha256
from pathlib import Path
from typing import Any

from ..errors import HetFSError
from ..store.connection import Connection

DEFAULT_STORE = "neo4j"


def connect(uri: Any, auth: Any, database: str | None, driver: Any, timeout: float | None = None) -> Connection:
    """Open a connection through the user's driver, or to a URI, or with neither to a managed store.

    What is not given comes from the NEO4J_* variables. `timeout` does not cover the start of a managed server.
    """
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
    if store := managed_store_name(uri, database):
        if auth:
            raise HetFSError("A user or password needs a URI to go with it. Give uri= or --uri, or set NEO4J_URI.")
        return connect_managed(store, timeout)
    uri = uri or os.environ["NEO4J_URI"]
    if auth is None and (password := os.environ.get("NEO4J_PASSWORD")):
        auth = (os.environ.get("NEO4J_USERNAME") or "neo4j", password)
    return Connection.open(uri, tuple(auth) if isinstance(auth, list) else auth, database, timeout)


def managed_store_name(uri: str | None, database: str | None) -> str | None:
    """Return the name of the managed store to use, or None if `uri` or NEO4J_URI names a server of the user's."""
    if uri or os.environ.get("NEO4J_URI"):
        return None
    return database or os.environ.get("NEO4J_DATABASE") or DEFAULT_STORE


def connect_managed(store: str, timeout: float | None = None) -> Connection:
    """Connect to the local Neo4j that HetFS runs for the named store, after downloading and starting it if need be."""
    from ..server import ManagedServer

    server = ManagedServer(store)
    endpoint = server.start()
    return Connection.open(endpoint.uri, (endpoint.user, endpoint.password), None, timeout, server)


def snapshot_file(db: Connection) -> Path:
    """Return the file in which the command line caches a database's snapshot. A managed store's is in its folder."""
    from ..server import home

    if db.folder:
        return db.folder / "snapshot.hetfs"
    return home() / "snapshots" / f"{sha256(f'{db.address} {db.database}'.encode()).hexdigest()[:16]}.hetfs"
