"""Turns the vectors of nodes into relationships from each node to its nearest neighbours."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..model.arrays import GraphArrays, Ints, NodeVectors, Relationships
from ..model.terms import COSINE_TOLERANCE, NEAR, NEIGHBOURS
from ..support.progress import track
from .nearest import Matrix, cosines, nearest_neighbours, updated_neighbours

_ALWAYS_ANEW_UP_TO = 2000  # vectors, for which a whole search takes a few hundredths of a second
_MOST_OUTDATED = 0.1  # the share of a label's vectors beyond which a whole search is quicker than an update


def with_neighbours(
    graph: GraphArrays, vectors: Mapping[str, NodeVectors], stored: Relationships | None = None
) -> GraphArrays:
    """Return the graph with a relationship from each node that has a vector to the nearest others of its label.

    `vectors` is by label, and the relationships' values are the cosines. Given the `stored` relationships of an
    earlier run, only the nodes whose neighbours no longer fit the vectors are searched for again.
    """
    starts, ends, values = [np.empty(0, np.int64)], [np.empty(0, np.int64)], [np.empty(0)]
    for label, (ids, matrix) in vectors.items():
        nodes = np.searchsorted(graph.ids, ids)
        nearest = _updated_from_stored(matrix, nodes, len(graph), stored) if stored else None
        if nearest is None:
            with track(f"Finding the neighbours of each {label}"):
                nearest = nearest_neighbours(matrix)
        row, place = np.nonzero(nearest >= 0)
        starts.append(nodes[row])
        ends.append(nodes[nearest[row, place]])
        values.append(cosines(matrix, row, nearest[row, place]).astype(float).round(6).clip(max=1))
    start, end, cosine = np.concatenate(starts), np.concatenate(ends), np.concatenate(values)
    _, kept = np.unique(start * len(graph) + end, return_index=True)  # two labels of the same nodes may give one pair
    kept = kept[cosine[kept] > 0]
    relations = {kind: relationships for kind, relationships in graph.relations.items() if kind != NEAR}
    if len(kept):
        start, end = (positions[kept].astype(graph.label_set.dtype) for positions in (start, end))
        relations[NEAR] = Relationships(start, end, np.full(len(kept), -1), cosine[kept])
    return replace(graph, relations=relations)


def _updated_from_stored(matrix: Matrix, nodes: Ints, graph_size: int, stored: Relationships) -> Ints | None:
    """Return the nearest rows of each vector by updating the `stored` ones, or None if a whole search is better.

    Row i of `matrix` belongs to the node at the position `nodes[i]`. A node is outdated if it has too few stored
    neighbours, or a stored cosine that its vector no longer gives. That covers every node that is new or has changed,
    that lost a neighbour, or that an interrupted run left half done.
    """
    if len(nodes) <= _ALWAYS_ANEW_UP_TO:
        return None
    row_of_node = np.full(graph_size, -1)
    row_of_node[nodes] = np.arange(len(nodes))
    stored = stored.only((row_of_node[stored.start] >= 0) & (row_of_node[stored.end] >= 0))
    assert stored.values is not None
    row, other = row_of_node[stored.start], row_of_node[stored.end]
    still_fits = np.abs(cosines(matrix, row, other) - stored.values) <= COSINE_TOLERANCE
    row, other = np.divmod(np.unique((row * len(nodes) + other)[still_fits]), len(nodes))
    is_current = np.bincount(row, minlength=len(nodes)) == NEIGHBOURS
    if np.mean(~is_current) > _MOST_OUTDATED:
        return None
    known = np.full((len(nodes), NEIGHBOURS), -1)
    known[is_current] = other[is_current[row]].reshape(-1, NEIGHBOURS)
    return updated_neighbours(matrix, known, np.flatnonzero(~is_current))
