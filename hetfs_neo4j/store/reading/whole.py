"""Reading a whole graph with its keys and names, to build a snapshot from."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...model.arrays import GraphArrays, RelationWeights, Weights
from ...model.schema import Catalog
from ...model.settings import Settings
from ...model.terms import NEAR, OWN_TYPES, TERM
from ..connection import Connection
from ..expressions import in_scope
from ..format import CENTRALITY, CONTENT, DEGREE, MUTUAL, WEIGHT
from ..quoting import quote
from ..state.catalog import LiveCatalog
from ..state.counts import read_counts
from ..state.meta import Meta, explaining_damaged_weights
from .bulk import read_nodes, read_relationships
from .name_inference import Naming, infer_naming
from .sources import node_columns, read_sources
from .times import add_times
from .vectors import read_neighbours

Weighed = tuple[GraphArrays, Weights, Catalog]


@explaining_damaged_weights()
def read_stored(db: Connection, live: LiveCatalog, properties: Sequence[str]) -> Weighed:
    """Return the prepared graph with the given node properties, its stored weights, and its catalog.

    A missing content or relationship weight becomes 1. A missing centrality or degree is left for
    `weights.estimates.with_estimates` to fill in.
    """
    types = [*live.counts.types, *OWN_TYPES]
    kinds = sorted({*types, *live.meta.degree_types})
    defaults = {CENTRALITY: "NaN", CONTENT: "1"} | {DEGREE + kind: "0" for kind in kinds}
    numbers = {name: f"1.0 * coalesce(n.{quote(name)}, {default})" for name, default in defaults.items()}
    labels = live.meta.settings.labels
    columns = node_columns(live.catalog.keys, live.catalog.names, properties)
    labels_with_terms = (*labels, TERM) if labels else ()
    nodes = read_nodes(db, f"({in_scope('n', labels)} OR n:{TERM})", labels_with_terms, columns, numbers)
    graph = nodes.graph
    # The weight is negated if the relationship is mutual. A weight of 0 keeps that sign as -0.0.
    signed = f"coalesce(r.{WEIGHT}, 1.0) * CASE WHEN r.{MUTUAL} THEN -1.0 ELSE 1.0 END"
    graph.relations = read_relationships(db, nodes, types, signed)
    relations = {}
    for kind in kinds:
        values = graph.relations[kind].values if kind in graph.relations else np.empty(0)
        assert values is not None
        degree = nodes.numbers[DEGREE + kind]
        with_degree = np.flatnonzero(degree > 0)
        relations[kind] = RelationWeights(
            with_degree, degree[with_degree].astype(int), np.abs(values), np.signbit(values)
        )
    figures = {kind: live.catalog.relations.get(kind, live.neutral) for kind in graph.relations}
    weights = Weights(nodes.numbers[CENTRALITY], nodes.numbers[CONTENT], relations, figures)
    return graph, weights, replace(live.catalog, schema=graph.schema(), relations=figures)


def read_unweighed(
    db: Connection, meta: Meta, settings: Settings, properties: Sequence[str], named_now: Collection[str] = ()
) -> tuple[GraphArrays, Naming]:
    """Read the user's graph, without stored weights, but with times, neighbours and the given node `properties`.

    Return the graph, and the properties that identify and that name each label's nodes. `named_now` is as in
    `add_times`.
    """
    counts = read_counts(db)
    naming = infer_naming(db, meta, settings, counts)
    graph = read_sources(db, settings, counts, naming, properties)
    add_times(db, graph, settings.times, named_now)
    if neighbours := read_neighbours(db, graph, settings.vector_sources):
        graph.relations[NEAR] = neighbours
    return graph, naming
