"""The steps and hops of a path as SciPy matrices over an index's nodes."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
from scipy import sparse

from ....model.metapath import Step
from ....model.options import Options
from ....model.plan import Hop
from ..index.arrays import Index, side_matrix
from ..kernels.layout import HIGH, LOW, ROWS, Array


def _sides(index: Index, step: Step) -> list[int]:
    """Return the numbers of the adjacency matrices (rows of `Graph.sides`) that a step follows.

    Each relationship type has an outgoing and an incoming matrix. A step with an arrow uses one, and any other step
    both.
    """
    out = 2 * index.types.index(step.type)
    return {"out": [out], "in": [out + 1], "either": [out, out + 1]}[step.direction]


def step_matrix(index: Index, step: Step, nodes: Array | None = None, *, weighted: bool = True) -> sparse.csr_array:
    """Return the matrix of edge weights from each node to each neighbour that a step may reach.

    Unless `weighted`, each edge counts 1. A step with no labels may reach any node. Given `nodes`, in ascending order,
    the matrix has only their rows.
    """
    graph, size = index.graph, len(index)
    if nodes is not None:
        near, far, weights = edges_from(index, nodes, step, weighted=weighted)
        return sparse.csr_array((weights, far, np.append(np.searchsorted(near, nodes), len(near))), (len(nodes), size))
    sides = _sides(index, step)
    parts = []
    for side in sides:
        part = side_matrix(graph, side, 1 / len(sides), weighted=weighted)
        starts = np.pad(part.indptr, (graph.sides[side, LOW], size - graph.sides[side, HIGH]), mode="edge")
        parts.append(sparse.csr_array((part.data, part.indices, starts), shape=(size, size)))
    total = sum(parts[1:], parts[0])
    total.sum_duplicates()
    total.eliminate_zeros()
    return total @ diagonal(index.label_sets_with(step.labels)[graph.label_set]) if step.labels else total


def edges_from(index: Index, nodes: Array, step: Step, *, weighted: bool = True) -> tuple[Array, Array, Array]:
    """Return the edges that a step can take from some nodes, as arrays of start node, end node and weight.

    They are sorted by start and then by end. Unless `weighted`, each edge counts 1. It reads only those nodes' rows.
    """
    graph, sides = index.graph, _sides(index, step)
    parts = []
    for low, high, rows, edges, weights in graph.sides[sides]:
        inside = nodes[(nodes >= low) & (nodes < high)].astype(np.int64)
        first = graph.starts[rows + inside - low]
        count = graph.starts[rows + inside - low + 1] - first
        at = concatenated_ranges(first, count)
        far = graph.neighbours[edges + at]
        weight = np.where(far < 0, 1 / len(sides), 1.0)
        if weighted and weights >= 0:
            weight *= graph.weights[weights + at]
        far = np.where(far < 0, ~far, far)
        fits = index.label_sets_with(step.labels)[graph.label_set[far]]
        parts.append(((np.repeat(inside, count) * len(index) + far)[fits], weight[fits]))
    pairs, place = np.unique(np.concatenate([pair for pair, _ in parts]), return_inverse=True)
    return pairs // len(index), pairs % len(index), np.bincount(place, np.concatenate([w for _, w in parts]))


def concatenated_ranges(first: Array, count: Array) -> Array:
    """Concatenate the ranges [first, first + count), for each pair of entries in the two arrays."""
    return np.asarray(np.repeat(first - (np.cumsum(count) - count), count) + np.arange(count.sum()))


def degrees(index: Index, relationship_type: str, nodes: Array) -> Array:
    """Return β, the number of neighbours by a relationship type, for some nodes. It is 1 for a node that has none."""
    node_degrees = np.ones(len(nodes), np.int64)
    outgoing_side = 2 * index.types.index(relationship_type)
    for low, high, rows in index.graph.sides[outgoing_side : outgoing_side + 2, [LOW, HIGH, ROWS]]:
        inside = (nodes >= low) & (nodes < high)
        node_degrees[inside] = index.graph.degrees[rows + nodes[inside] - low]
    return node_degrees


def gates(index: Index, relationship_type: str, options: Options, nodes: Array | None = None) -> Array:
    """Return each node's factor in a tour: content × centrality / degree in the relationship type.

    Each of the three is raised to its exponent in `options`. Given `nodes`, only their factors are returned.
    """
    nodes = np.arange(len(index)) if nodes is None else nodes
    numerator = index.graph.content[nodes] ** options.content * index.graph.centrality[nodes] ** options.centrality
    return np.asarray(numerator / degrees(index, relationship_type, nodes) ** options.structure)


def hop_matrix(index: Index, hop: Hop, options: Options, nodes: Array | None = None) -> sparse.csr_array:
    """Return the node × node matrix that takes a walk over one hop: edge weights times the nodes' factors.

    Given `nodes`, in ascending order, it has only their rows.
    """
    if hop.scales:
        return reduce(add, (scale * hop_matrix(index, part, options, nodes) for part, scale in hop.parts))
    matrix = step_matrix(index, hop.step, nodes, weighted=hop.weighted)
    near = "near" in (hop.inner, hop.split)  # whether the factor belongs to the node that the hop leaves
    # `ends` are the nodes whose factors are needed (None for all), and `places` says which of them each entry reaches.
    if near or nodes is None:
        ends, places = nodes, matrix.indices
    else:
        ends, places = np.unique(matrix.indices, return_inverse=True)
    if hop.inner:
        factors = gates(index, hop.step.type, options, ends)
    elif hop.split:
        step = hop.step if near else hop.step.back_to(hop.origin)
        factors = 1 / np.maximum(step_matrix(index, step, ends, weighted=False).sum(axis=1), 1)
    else:
        return matrix
    matrix.data = matrix.data * (np.repeat(factors, np.diff(matrix.indptr)) if near else factors[places])
    return matrix


def diagonal(values: Array) -> sparse.csr_array:
    """Return the sparse matrix that has these values on its diagonal."""
    return sparse.diags_array(values.astype(float), format="csr")


def one_hot(nodes: Sequence[int] | Array, size: int) -> sparse.csr_array:
    """Return a sparse matrix with `size` columns and a row per given node, which is 1 in that node's column."""
    return sparse.csr_array((np.ones(len(nodes)), nodes, np.arange(len(nodes) + 1)), shape=(len(nodes), size))
