"""Computes the weights of the score from a graph's arrays: degree β, contribution μ, centrality α and edge weight w."""

import math
from collections.abc import Mapping

import numpy as np

from ..model.arrays import Floats, GraphArrays, Weights
from ..model.schema import Relation
from ..model.settings import WeightSource
from .centrality import centrality
from .edges import Edges

__all__ = ["compute_weights"]


def compute_weights(
    graph: GraphArrays,
    sources: Mapping[str, WeightSource],
    content: Floats | None = None,
    earlier: Mapping[str, Relation] | None = None,
    guess: Floats | None = None,
) -> Weights:
    """Compute the degrees, contributions, centralities and edge weights of a whole graph.

    `sources` names the property that weights each relationship type, and `content` is each node's χ, if any has
    content. Contributions that the user set are carried over from the `earlier` relations. With a `guess` of the
    centralities, they are computed sooner, but only to five digits.
    """
    size = len(graph)
    edges = {kind: Edges(arrays, size) for kind, arrays in graph.relations.items() if len(arrays.start)}
    alpha = centrality(list(edges.values()), size, guess)
    linked_nodes, edge_count = np.count_nonzero(~np.isnan(alpha)), sum(map(len, edges.values()))
    return Weights(
        alpha,
        np.ones(size) if content is None else content,
        {kind: type_edges.weights(sources.get(kind)) for kind, type_edges in edges.items()},
        {
            kind: Relation(
                edges=len(type_edges),
                nodes=len(type_edges.nodes),
                contribution=len(type_edges) / edge_count * math.log1p(linked_nodes / len(type_edges.nodes)),
                user_contribution=earlier[kind].user_contribution if earlier and kind in earlier else None,
                weight_source=str(sources[kind]) if kind in sources else None,
            )
            for kind, type_edges in edges.items()
        },
    )
