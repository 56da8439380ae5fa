"""The managed local Neo4j: downloaded, started and reused with nothing to set up."""

from .folders import cache, home
from .managed import Endpoint, ManagedServer, Status, stores
from .releases import DEFAULT_VERSION, VERSIONS

__all__ = ["DEFAULT_VERSION", "VERSIONS", "Endpoint", "ManagedServer", "Status", "cache", "home", "stores"]
