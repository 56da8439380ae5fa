"""Writing weights to nodes and relationships.

While another transaction is writing, values that are already correct are skipped, so that fewer locks are taken.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...model.arrays import Floats, GraphArrays, Ints, Weights
from ...model.terms import OWN_TYPES
from ...support.progress import track
from ..expressions import any_of
from ..format import ABSENT, CENTRALITY, CONTENT, DEGREE, MUTUAL, WEIGHT
from ..ids import id_of, is_link, is_node
from ..quoting import quote
from .batches import Writer, lock


def node_values(weights: Weights, nodes: Ints, old_types: Iterable[str]) -> dict[str, Floats]:
    """Return the centrality, content and degrees to store on the nodes at these positions, by property.

    ABSENT marks a property that the node should not have. `old_types` are the relationship types whose degree an
    earlier run may have stored, and which may need removing.
    """
    alpha, chi = weights.centrality[nodes], weights.content[nodes]
    has_no_edge = np.isnan(alpha)
    values = {
        CENTRALITY: np.where(has_no_edge, ABSENT, alpha),
        CONTENT: np.where(has_no_edge & (chi == 1), ABSENT, chi),
    }
    values |= {DEGREE + kind: np.full(len(nodes), ABSENT) for kind in old_types}
    for kind, relation in weights.relations.items():
        at = np.minimum(np.searchsorted(relation.nodes, nodes.astype(relation.nodes.dtype)), len(relation.nodes) - 1)
        has_degree = relation.nodes[at] == nodes
        if has_degree.any():
            values[DEGREE + kind] = np.where(has_degree, relation.degree[at], ABSENT)
    return values


def write_node_weights(writer: Writer, graph: GraphArrays, weights: Weights, old_types: Sequence[str]) -> None:
    """Store centrality, content and degrees on every node of the graph.

    A degree that an earlier run stored for one of the relationship types `old_types` is removed if it no longer
    applies.
    """
    with track("Writing node weights", len(graph)) as advance:
        for nodes in writer.parts(len(graph), advance):
            _send_node_values(writer, graph.ids[nodes], node_values(weights, nodes, old_types))


def set_on_nodes(writer: Writer, ids: Ints, values: dict[str, Floats], advance: Callable[[int], None]) -> None:
    """Set properties on the nodes with these ids, in batches. A value of ABSENT removes the property."""
    for rows in writer.parts(len(ids), advance):
        _send_node_values(writer, ids[rows], {name: column[rows] for name, column in values.items()})


def _send_node_values(writer: Writer, ids: Ints, values: dict[str, Floats]) -> None:
    """Send one batch of property values to the nodes with these ids. A value of ABSENT removes the property."""
    columns = {"ids": ids}
    tests = []
    changes = []
    for at, name in enumerate(sorted(values)):
        stored = f"n.{quote(name)}"
        value = f"$values{at}[i]"
        if (values[name] == ABSENT).all():
            value = str(ABSENT)
        else:
            columns[f"values{at}"] = values[name]  # type: ignore[assignment]
        tests.append(f"coalesce({stored}, {ABSENT}) <> {value}")
        changes.append(f"{stored} = nullIf({value}, {ABSENT})")
    # With nobody else to lock out, the test would only cost time: nearly every α differs after any change.
    differs = f"AND ({' OR '.join(tests)})" if writer.rows_per_transaction else ""
    writer.send(f"MATCH (n) WHERE {is_node('n', '$ids[i]')} {differs} SET {', '.join(changes)}", columns)


def write_edge_weights(writer: Writer, graph: GraphArrays, weights: Weights) -> None:
    """Store the weight of each of the user's relationships in the graph.

    HetFS's own relationships are skipped, since they get their weights when they are created.
    """
    relations = {kind: relationships for kind, relationships in graph.relations.items() if kind not in OWN_TYPES}
    with track("Writing edge weights", sum(len(relationships.ids) for relationships in relations.values())) as advance:
        for kind, relationships in relations.items():
            set_on_relationships(writer, graph, weights, kind, np.arange(len(relationships.ids)), advance)


def set_on_relationships(
    writer: Writer, graph: GraphArrays, weights: Weights, kind: str, rows: Ints, advance: Callable[[int], None]
) -> None:
    """Store the weights of the relationships at the indexes `rows` of `graph.relations[kind]`.

    Each also gets the MUTUAL property if its two nodes are joined in the opposite direction too. Relationships that are
    already correct are not written.
    """
    relationships, relation_weights = graph.relations[kind], weights.relations[kind]
    order = rows[np.argsort(relationships.ids[rows])]  # by id, which is the order of Neo4j's pages
    columns = {
        "ids": relationships.ids[order],
        "starts": graph.ids[relationships.start[order]],
        "weights": relation_weights.weight[order],
        "mutual": relation_weights.mutual[order],
    }
    # The start node is checked because Neo4j may have given a deleted relationship's id to a new one.
    match = f"""MATCH (a)-[r]->(b) WHERE {is_link("r", "$ids[i]")} AND {is_node("a", "$starts[i]")}
        AND (coalesce(r.{WEIGHT}, {ABSENT}) <> $weights[i] OR coalesce(r.{MUTUAL}, false) <> $mutual[i])"""
    change = f"SET r.{WEIGHT} = $weights[i], r.{MUTUAL} = nullIf($mutual[i], false)"
    writer.each_link(match, lock("a", "b", "r"), change, columns, advance)


def remove_other_weights(writer: Writer, graph: GraphArrays, old_types: Sequence[str]) -> None:
    """Remove the stored weights from nodes and relationships outside `graph`, after a narrower prepare.

    `old_types` are the relationship types for which those nodes may have a stored degree.
    """
    with track("Removing weights that no longer apply") as advance:
        nodes = writer.db.integers(
            f"MATCH (n) WHERE n.{CENTRALITY} IS NOT NULL OR n.{CONTENT} IS NOT NULL RETURN {id_of('n')}"
        )
        weighted = writer.db.integers(
            f"MATCH ()-[r]->() WHERE r.{WEIGHT} IS NOT NULL AND NOT r:{any_of(OWN_TYPES)} RETURN {id_of('r')}"
        )
        in_graph = np.concatenate([weighted[:0], *(relationships.ids for relationships in graph.relations.values())])
        match = f"MATCH (a)-[r]->(b) WHERE {is_link('r', '$ids[i]')}"
        others = {"ids": np.setdiff1d(weighted, in_graph)}
        writer.each_link(match, lock("a", "b", "r"), f"REMOVE r.{WEIGHT}, r.{MUTUAL}", others, advance)
        properties = ", ".join(
            f"n.{quote(name)}" for name in (CENTRALITY, CONTENT, *(DEGREE + kind for kind in old_types))
        )
        change = f"MATCH (n) WHERE {is_node('n', '$ids[i]')} REMOVE {properties}"
        writer.each(change, {"ids": np.setdiff1d(nodes, graph.ids)})
