"""Integer ids for nodes and relationships, which fit an array and travel many times faster than element ids.

An element id is a prefix, shared by all nodes or all relationships of a database, followed by such an integer. Neo4j
may give a deleted entity's integer to a new one. So an id is kept beyond the call that read it only to name a node.
"""

import re

from ..errors import HetFSError
from .connection import Connection

_PREFIX_LENGTH = 39  # characters
_ELEMENT_ID = re.compile(rf"(.{{{_PREFIX_LENGTH - 1}}}:)[0-9]+")


def id_of(entity: str) -> str:
    """Return a Cypher expression for the integer id of the node or relationship variable `entity`."""
    return f"toInteger(substring(elementId({entity}), {_PREFIX_LENGTH}))"


def is_node(node: str, value: str) -> str:
    """Return a Cypher condition that the variable `node` has the integer id in the expression `value`.

    Neo4j answers it by a seek, not a scan. The query has to be given the parameters that `prefixes` returns.
    """
    return f"elementId({node}) = $node_prefix + toString({value})"


def is_link(relationship: str, value: str) -> str:
    """Return a Cypher condition that the variable `relationship` has the integer id given by `value`.

    The query has to be given the parameters that `prefixes` returns.
    """
    return f"elementId({relationship}) = $link_prefix + toString({value})"


def prefixes(db: Connection) -> dict[str, str]:
    """Read the element id prefixes of nodes and of relationships, as the parameters that `is_node` and `is_link` use.

    A prefix is empty while the database has no entity of its kind.
    """
    row = db.read(
        """RETURN head(COLLECT { MATCH (n) RETURN elementId(n) LIMIT 1 }) AS node_prefix,
        head(COLLECT { MATCH ()-[r]->() RETURN elementId(r) LIMIT 1 }) AS link_prefix"""
    )[0]
    if not all(element_id is None or _ELEMENT_ID.fullmatch(element_id) for element_id in row.values()):
        raise HetFSError("This Neo4j's element ids have a form that this release does not know. Upgrade hetfs-neo4j.")
    return {name: (element_id or "")[:_PREFIX_LENGTH] for name, element_id in row.items()}
