"""Writing term nodes and the relationships to them."""

from collections.abc import Sequence
from hashlib import sha256

import numpy as np

from ...errors import HetFSError
from ...model.arrays import GraphArrays, Ints, Weights
from ...model.terms import HAS_TERM, TERM
from ...support.progress import track
from ..connection import Connection
from ..ids import id_of, is_node
from ..state.lock import require_unique
from .batches import Writer
from .links import create_links, delete_links, link_columns, stored_link_ids

_COUNT = f"MATCH ()-[r:{HAS_TERM}]->() RETURN count(r) AS count"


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
    columns = link_columns(graph, weights, HAS_TERM)
    digest = terms_digest(graph, weights)
    link_count = len(columns.get("ids", ()))
    if digest != stored_digest or db.read(_COUNT)[0]["count"] != link_count:
        old = stored_link_ids(db, HAS_TERM)
        with track("Writing terms", len(old) + link_count) as advance:
            delete_links(writer, HAS_TERM, old, advance)
            if columns:
                create_links(writer, HAS_TERM, columns, advance)
        if db.read(_COUNT)[0]["count"] > link_count:  # a batch was sent again after its commit went unconfirmed
            raise HetFSError("The connection broke while the terms were being written.")
    delete_terms(writer, np.setdiff1d(db.integers(f"MATCH (t:{TERM}) RETURN {id_of('t')}"), graph.ids[first_term:]))
    return digest


def terms_digest(graph: GraphArrays, weights: Weights) -> str | None:
    """Return a SHA-256 hash of the graph's relationships to terms (words), or None if it has none."""
    columns = link_columns(graph, weights, HAS_TERM)
    if not columns:
        return None
    order = np.lexsort((columns["ends"], columns["ids"]))  # a first load does not have its nodes in the order of ids
    return sha256(b"".join(column[order].tobytes() for column in columns.values())).hexdigest()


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
