"""Writing term nodes and the relationships to them."""

from collections.abc import Callable, Sequence
from hashlib import sha256

import numpy as np

from ...errors import HetFSError
from ...model.arrays import GraphArrays, Ints, Weights
from ...model.terms import HAS_TERM, TERM, TFIDF
from ...support.progress import track
from ..connection import Connection
from ..format import WEIGHT
from ..ids import id_of, is_link, is_node
from ..state.lock import require_unique
from .batches import Columns, Writer, lock

_COUNT = f"MATCH ()-[r:{HAS_TERM}]->() RETURN count(r) AS count"
_LONGEST_CHAIN = 50  # Neo4j's db.relationship_grouping_threshold
_LINK = f"MATCH (n)-[r]->() WHERE {is_link('r', '$ids[i]')} AND type(r) = '{HAS_TERM}'"


def write_terms(
    writer: Writer, graph: GraphArrays, terms: list[str], weights: Weights, stored_digest: str | None
) -> str | None:
    """Store exactly these terms (words of the nodes' content) as nodes, with the relationships to them.

    The terms are the graph's last nodes, and their ids are filled into `graph.ids`. Return a hash of the relationships.
    If it equals `stored_digest`, the last run's hash, and none is missing, they are not written again.
    """
    db = writer.db
    first_term = len(graph) - len(terms)
    graph.ids[first_term:] = add_terms(writer, terms)
    columns = link_columns(graph, weights)
    digest = digest_of(columns)
    link_count = len(columns.get("ids", ()))
    if digest != stored_digest or db.read(_COUNT)[0]["count"] != link_count:
        old = db.integers(f"MATCH ()-[r:{HAS_TERM}]->() RETURN {id_of('r')}")
        with track("Writing terms", len(old) + link_count) as advance:
            delete_links(writer, old, advance)
            if columns:
                create_links(writer, columns, advance)
        if db.read(_COUNT)[0]["count"] > link_count:  # a batch was sent again after its commit went unconfirmed
            raise HetFSError("The connection broke while the terms were being written.")
    delete_terms(writer, np.setdiff1d(db.integers(f"MATCH (t:{TERM}) RETURN {id_of('t')}"), graph.ids[first_term:]))
    return digest


def digest_of(columns: Columns) -> str | None:
    """Return a SHA-256 hash of the columns' values, or None if there are no columns."""
    return sha256(b"".join(column.tobytes() for column in columns.values())).hexdigest() if columns else None


def constrain_terms(db: Connection) -> None:
    """Create the uniqueness constraint on the terms' names, if the user may."""
    require_unique(db, "hetfs_term", TERM, "name")


def add_terms(writer: Writer, terms: Sequence[str]) -> list[int]:
    """Create a node for each term (word) that has none yet, and return the node ids of all, in order.

    It avoids MERGE, which needs an index.
    """
    if not terms:
        return []
    query = f"""CALL () {{ MATCH (t:{TERM}) WHERE t.name IN $names RETURN collect(t) AS old, collect(t.name) AS known }}
        CALL (known) {{
          UNWIND $names AS name WITH name WHERE NOT name IN known CREATE (t:{TERM} {{name: name}})
          RETURN collect(t) AS new
        }}
        RETURN [t IN old + new | [t.name, {id_of("t")}]] AS found"""
    with writer.own_commits():
        constrain_terms(writer.db)
        ids = dict(pair for row in writer.db.write_columns(query, {"names": terms}) for pair in row["found"])
    return [ids[term] for term in terms]


def delete_terms(writer: Writer, ids: Ints) -> None:
    """Delete the term nodes with these ids, and their relationships."""
    writer.each(f"MATCH (t:{TERM}) WHERE {is_node('t', '$ids[i]')} DETACH DELETE t", {"ids": ids})


def link_columns(graph: GraphArrays, weights: Weights) -> Columns:
    """Return the graph's relationships from nodes to terms (words) as arrays, or {} if it has none.

    `ids` and `terms` hold the database ids of the two ends, `values` the tf-idf, and `weights` the weights to store.
    """
    links = graph.relations.get(HAS_TERM)
    if links is None or links.values is None:
        return {}
    ends = {"ids": graph.ids[links.start], "terms": graph.ids[links.end]}
    return ends | {"values": links.values, "weights": weights.relations[HAS_TERM].weight}


def create_links(writer: Writer, columns: Columns, advance: Callable[[int], None]) -> None:
    """Create relationships from nodes to term (word) nodes, and report the progress to `advance`.

    `columns` has four arrays: `ids` and `terms` hold the database ids of the two ends, `values` the tf-idf, and
    `weights` the weights to store.
    """
    ends = f"MATCH (n) WHERE {is_node('n', '$ids[i]')} MATCH (t) WHERE {is_node('t', '$terms[i]')}"
    # When small transactions are tried again, some of them have committed.
    guard_and_locks = f"AND NOT EXISTS {{ (n)-[:{HAS_TERM}]->(t) }} {_lock_adjacent_links('chain[..1]')}"
    create = f"CREATE (n)-[:{HAS_TERM} {{{TFIDF}: $values[i], {WEIGHT}: $weights[i]}}]->(t)"
    writer.each_link(ends, guard_and_locks, create, columns, advance)


def delete_links(writer: Writer, ids: Ints, advance: Callable[[int], None]) -> None:
    """Delete relationships from nodes to terms (words), given the relationships' own `ids`."""
    beside = "[at IN range(0, size(chain) - 1) WHERE chain[at + 1] = r OR (at > 0 AND chain[at - 1] = r) | chain[at]]"
    writer.each_link(_LINK, _lock_adjacent_links(beside), "DELETE r", {"ids": ids}, advance)


def reweigh_links(writer: Writer, columns: Columns, advance: Callable[[int], None]) -> None:
    """Update the tf-idf and the weight of stored relationships from nodes to terms (words).

    `columns` has the relationships' `ids`, their new tf-idf in `values`, and their new `weights`.
    """
    writer.each_link(_LINK, lock("n"), f"SET r.{TFIDF} = $values[i], r.{WEIGHT} = $weights[i]", columns, advance)


def _lock_adjacent_links(which: str) -> str:
    """Return Cypher that locks the node `n` and then some of its relationships, before one is changed.

    Neo4j keeps a node's few relationships in a linked list, and creating or deleting one locks those next to it.
    `which` is a Cypher expression that picks the relationships to lock from that list, which it knows as `chain`.
    """
    chain = f"COLLECT {{ MATCH (n)-[one]-() RETURN one LIMIT {_LONGEST_CHAIN} }}"
    return f"WITH *, {chain} AS chain {lock('n')} FOREACH (other IN {which} | {lock('other')})"
