"""An in-memory copy of the graph with its stored weights, which `refresh` keeps current by rereading a few nodes."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Floats, GraphArrays, Ints, Relationships
from ...model.settings import Settings
from ...model.terms import HAS_TERM, NEAR, TERM
from ..connection import BATCH, Connection
from ..expressions import in_scope
from ..format import ABSENT, CENTRALITY, CONTENT, DEGREE
from ..ids import id_of, is_node, prefixes
from ..quoting import quote
from ..state.counts import Counts
from ..state.meta import Meta
from .bulk import NodeArrays, read_nodes, read_relationships
from .sources import SOURCE_VALUE, STORED_WEIGHT, content_columns

TERM_NAME = "term"  # the column that holds the terms' names


@dataclass
class Mirror:
    """A copy of the prepared graph, with the weights that the database holds for it."""

    graph: GraphArrays  # terms included; its relationships' values are unchecked
    numbers: dict[str, Floats]  # the nodes' stored weights, by property; ABSENT where there is none

    def stored(self, name: str) -> Floats:
        """Return each node's stored value of the weight property `name`, such as its centrality.

        A node without the property has ABSENT. The array is the mirror's own, so callers may update it in place.
        """
        return self.numbers.setdefault(name, np.full(len(self.graph), float(ABSENT)))


def read_mirror(db: Connection, meta: Meta, counts: Counts) -> Mirror:
    """Read the whole prepared graph and its stored weights into memory, for `refresh` to work on."""
    nodes = _read_nodes(db, meta, None)
    nodes.graph.relations = _read_relationships(db, nodes, meta.settings, counts)
    return Mirror(nodes.graph, nodes.numbers)


def update_mirror(db: Connection, meta: Meta, counts: Counts, old: Mirror, touched: Ints) -> Mirror:
    """Return an updated version of `old`, the in-memory copy of the graph, without rereading all of it.

    Only the nodes with the ids `touched`, and the relationships that start at them, are read from the database.
    """
    before = old.graph
    touched = np.unique(touched)
    if meta.settings.labels:  # a node that a label brings in has relationships from nodes that were not touched
        touched = np.union1d(touched, _nodes_pointing_at(db, meta.settings, np.setdiff1d(touched, before.ids)))
    fresh = _read_nodes(db, meta, touched)
    untouched = np.flatnonzero(~np.isin(before.ids, touched))
    order = np.argsort(np.concatenate([before.ids[untouched], fresh.graph.ids]), kind="stable")
    # For each node of the new mirror, its position in the old nodes followed by the fresh ones.
    origin = np.concatenate([untouched, len(before) + np.arange(len(fresh.graph))])[order]

    label_sets = list(dict.fromkeys([*before.label_sets, *fresh.graph.label_sets]))
    renumbered = np.array([label_sets.index(labels) for labels in fresh.graph.label_sets], np.int32)
    columns = {name: values + fresh.graph.columns[name] for name, values in before.columns.items()}
    graph = replace(
        fresh.graph,
        ids=np.append(before.ids, fresh.graph.ids)[origin],
        label_sets=label_sets,
        label_set=np.append(before.label_set, renumbered[fresh.graph.label_set])[origin],
        columns={name: [values[at] for at in origin.tolist()] for name, values in columns.items()},
    )
    # Untouched nodes get an out-degree of 0, so that only the fresh nodes' relationships are read.
    out_degree = np.append(np.zeros(len(before), np.int64), fresh.out_degree)[origin]
    graph.relations = _read_relationships(db, NodeArrays(graph, out_degree, {}), meta.settings, counts)

    # Carry over the old relationships that start at an untouched node and whose end still exists.
    new_position = np.minimum(np.searchsorted(graph.ids, before.ids), len(graph) - 1).astype(np.int32)
    still_exists = np.isin(before.ids, graph.ids)
    is_untouched = np.zeros(len(before), bool)
    is_untouched[untouched] = True
    for kind, old_relationships in before.relations.items():
        relationships = old_relationships.only(
            is_untouched[old_relationships.start] & still_exists[old_relationships.end]
        )
        relationships.start, relationships.end = new_position[relationships.start], new_position[relationships.end]
        if reread := graph.relations.get(kind):
            relationships = relationships.followed_by(reread)
        if len(relationships.ids):
            graph.relations[kind] = relationships
    graph.relations = dict(sorted(graph.relations.items()))
    return Mirror(graph, {name: np.append(old.stored(name), values)[origin] for name, values in fresh.numbers.items()})


def _scope(settings: Settings) -> str:
    """Return a Cypher condition that the node `n` belongs to the prepared graph, or is a term (a word of its texts)."""
    return f"({in_scope('n', settings.labels)} OR n:{TERM})"


def _read_nodes(db: Connection, meta: Meta, among: Ints | None) -> NodeArrays:
    """Read the prepared nodes with their stored weights and their text and image properties.

    `among` limits the read to the nodes with those ids.
    """
    settings = meta.settings
    names = [CENTRALITY, CONTENT, *(DEGREE + kind for kind in meta.degree_types)]
    numbers = {name: f"CASE WHEN n.{quote(name)} >= 0 THEN n.{quote(name)} ELSE {ABSENT} END" for name in names}
    if columns := content_columns(settings):
        columns[TERM_NAME] = f"CASE WHEN n:{TERM} THEN coalesce(n.name, '') ELSE '' END"
    labels = (*settings.labels, TERM) if settings.labels else ()
    return read_nodes(db, _scope(settings), labels, columns, numbers, among)


def _read_relationships(
    db: Connection, nodes: NodeArrays, settings: Settings, counts: Counts
) -> dict[str, Relationships]:
    """Read the relationships that start at `nodes`, and return them by type.

    Each comes with its stored weight, and with the value of the user's property that the weight is computed from.
    """
    types = [*counts.types, HAS_TERM] if settings.content else list(counts.types)
    if settings.vector_sources:
        types.append(NEAR)
    sources = {kind: source.property for kind, source in settings.sources.items()}
    return read_relationships(db, nodes, types, SOURCE_VALUE, STORED_WEIGHT, sources=sources)


def _nodes_pointing_at(db: Connection, settings: Settings, ids: Ints) -> Ints:
    """Return the ids of the nodes that have a relationship to one of the prepared nodes `ids`."""
    query = f"""UNWIND $ids AS i MATCH (n) WHERE {is_node("n", "i")} AND {_scope(settings)}
        MATCH (start)-->(n) RETURN {id_of("start")}"""
    parts = (ids[at : at + BATCH].tolist() for at in range(0, len(ids), BATCH))
    return np.concatenate([ids[:0], *(db.integers(query, ids=part, **prefixes(db)) for part in parts)])
