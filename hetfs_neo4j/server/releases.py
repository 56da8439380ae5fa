"""The Neo4j releases that can be run, and what differs between them."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Release:
    """A Neo4j version, with what it takes to run it: its main class, Java versions and special settings."""

    version: str
    main_class: str
    java: range
    """The major versions of Java that it runs on."""
    settings: Mapping[str, str]
    gds: str | None = None
    """The version of Graph Data Science that is locked for it."""


# Left alone, Bolt waits out this period twice at every stop: ten seconds in all.
_QUIET_PERIOD = "internal.dbms.bolt.netty_server_shutdown_quiet_period"

RELEASES = {
    release.version: release
    for release in (
        Release(
            "5.26.30",
            "org.neo4j.server.CommunityEntryPoint",
            range(17, 26),
            {_QUIET_PERIOD: "0"},
            gds="2.13.9",
        ),
        Release(
            "2026.08.1",
            "org.neo4j.server.Neo4jCommunity",
            range(21, 26),
            {
                f"{_QUIET_PERIOD}_duration": "0s",
                "db.query.default_language": "CYPHER_25",  # as in the neo4j.conf that Neo4j ships
                "dbms.fleet_manager.enabled": "false",
                "server.fleet_discovery.enabled": "false",
                "server.http.x_forward.enabled": "false",
            },
        ),
    )
}
VERSIONS = tuple(RELEASES)  # oldest first
DEFAULT_VERSION = "5.26.30"
