"""Estimates degree and centrality for nodes added since `prepare`. store/reading/estimates.py does so in Cypher."""

from dataclasses import replace

import numpy as np

from ..model.arrays import GraphArrays, Weights
from .centrality import DAMPING
from .edges import Edges


def with_estimates(graph: GraphArrays, stored: Weights) -> Weights:
    """Return the stored weights with estimates for the nodes that lack a degree or a centrality.

    A missing degree is the node's real degree. A missing centrality, which is NaN in `stored`, is one PageRank step
    from the neighbours' stored values. Their degrees are raised by one for the new node, and a neighbour with no
    centrality counts with the lowest possible.
    """
    size, unknown = len(graph), np.isnan(stored.centrality)
    alpha = np.where(unknown, 1 - DAMPING, stored.centrality)
    relation_counts, inflow, linked = np.zeros(size), np.zeros(size), np.zeros(size, bool)
    for relation in stored.relations.values():
        relation_counts[relation.nodes] += 1
    relations = {}
    for kind, relationships in graph.relations.items():
        relation = relations[kind] = stored.relations[kind]
        degree = np.zeros(size, np.int64)
        degree[relation.nodes] = relation.degree
        lacking = unknown | (degree == 0)
        if not (touches_lacking := lacking[relationships.start] | lacking[relationships.end]).any():
            continue
        edges = Edges(relationships.only(touches_lacking), size)
        share = alpha / ((degree + 1) * np.maximum(relation_counts + (degree == 0), 1))
        not_loop = edges.low != edges.high
        inflow += np.bincount(edges.low, share[edges.high], size)
        inflow += np.bincount(edges.high[not_loop], share[edges.low[not_loop]], size)
        linked[edges.nodes] = True
        degree[edges.nodes] = np.where(degree[edges.nodes] == 0, edges.degree, degree[edges.nodes])
        relations[kind] = replace(relation, nodes=np.flatnonzero(degree), degree=degree[degree > 0])
    centrality = np.where(unknown & linked, 1 - DAMPING + DAMPING * inflow, stored.centrality)
    return replace(stored, centrality=centrality, relations=relations)
