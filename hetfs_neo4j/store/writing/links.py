"""Writing HetFS's own relationships, which lead from a node to its terms and to its nearest neighbours."""

from collections.abc import Callable

import numpy as np

from ...model.arrays import GraphArrays, Ints, Weights
from ...model.terms import OWN_TYPES
from ..connection import Connection
from ..format import MUTUAL, WEIGHT
from ..ids import id_of, is_link, is_node
from .batches import Columns, Writer, lock

_LONGEST_CHAIN = 50  # Neo4j's db.relationship_grouping_threshold


def stored_link_ids(db: Connection, kind: str) -> Ints:
    """Return the ids of all relationships of one of HetFS's own types."""
    return db.integers(f"MATCH ()-[r:{kind}]->() RETURN {id_of('r')}")


def link_columns(graph: GraphArrays, weights: Weights, kind: str) -> Columns:
    """Return the graph's relationships of one of HetFS's own types as arrays, or {} if it has none.

    `ids` and `ends` hold the database ids of the two ends, `values` the tf-idf or the cosine, `weights` the weights to
    store, and `mutual` whether the two nodes are joined the other way too.
    """
    links = graph.relations.get(kind)
    if links is None or links.values is None:
        return {}
    ends = {"ids": graph.ids[links.start], "ends": graph.ids[links.end]}
    relation = weights.relations[kind]
    return ends | {"values": links.values, "weights": relation.weight, "mutual": relation.mutual}


def create_links(writer: Writer, kind: str, columns: Columns, advance: Callable[[int], None]) -> None:
    """Create relationships of one of HetFS's own types from `link_columns`, and report the progress to `advance`."""
    ends = f"MATCH (n) WHERE {is_node('n', '$ids[i]')} MATCH (t) WHERE {is_node('t', '$ends[i]')}"
    # When small transactions are tried again, some of them have committed.
    guard_and_locks = f"AND NOT EXISTS {{ (n)-[:{kind}]->(t) }} {_lock_adjacent_links('chain[..1]')}"
    writer.each_link(ends, guard_and_locks, f"CREATE (n)-[:{kind} {_properties(kind)}]->(t)", columns, advance)


def delete_links(writer: Writer, kind: str, ids: Ints, advance: Callable[[int], None]) -> None:
    """Delete relationships of one of HetFS's own types, given their `ids`."""
    beside = "[at IN range(0, size(chain) - 1) WHERE chain[at + 1] = r OR (at > 0 AND chain[at - 1] = r) | chain[at]]"
    writer.each_link(_match(kind), _lock_adjacent_links(beside), "DELETE r", {"ids": np.sort(ids)}, advance)


def reweigh_links(writer: Writer, kind: str, columns: Columns, advance: Callable[[int], None]) -> None:
    """Update the properties of stored relationships of one of HetFS's own types.

    `columns` is as from `link_columns`, but `ids` holds the relationships' own ids.
    """
    writer.each_link(_match(kind), lock("n"), f"SET r += {_properties(kind)}", columns, advance)


def _match(kind: str) -> str:
    """Return Cypher that finds the relationship `r` of row `i`, if it has the type `kind`, and its start node `n`."""
    return f"MATCH (n)-[r]->() WHERE {is_link('r', '$ids[i]')} AND type(r) = '{kind}'"


def _properties(kind: str) -> str:
    """Return a Cypher map of the properties that the relationship of row `i` should have."""
    return f"{{{OWN_TYPES[kind]}: $values[i], {WEIGHT}: $weights[i], {MUTUAL}: nullIf($mutual[i], false)}}"


def _lock_adjacent_links(which: str) -> str:
    """Return Cypher that locks the node `n` and then some of its relationships, before one is changed.

    Neo4j keeps a node's few relationships in a linked list, and creating or deleting one locks those next to it.
    `which` is a Cypher expression that picks the relationships to lock from that list, which it knows as `chain`.
    """
    chain = f"COLLECT {{ MATCH (n)-[one]-() RETURN one LIMIT {_LONGEST_CHAIN} }}"
    return f"WITH *, {chain} AS chain {lock('n')} FOREACH (other IN {which} | {lock('other')})"
