"""Describing each node of a label by the neighbours that it reaches along a meta-path, as a sparse vector."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

from ..engines.memory.index.arrays import Index
from ..engines.memory.sparse.matrices import diagonal, one_hot, step_matrix
from ..engines.memory.sparse.top_k import best_of_each
from ..errors import HetFSError
from ..model.arrays import Flags, Floats, Ints
from ..model.auto import auto_choice
from ..model.metapath import MetaPath, Step
from ..model.parser import parse, shortest_spelling
from ..support.deadline import check_time
from ..support.text import printable, quoted

WeightedPaths = Sequence[tuple[str, float]]

_FAN_OUT = 32  # a walk of several steps follows at most this many edges from each node, so that hubs cost little
_MOST_NEIGHBOURS = 100  # that a node keeps after such a walk
_BLOCK_ROWS = 10_000


@dataclass(frozen=True)
class PathVectors:
    """The vectors of a label's nodes along one path. The product of two nodes' rows is their cosine similarity."""

    name: str  # the path's shortest spelling
    weight: float
    matrix: sparse.csr_array  # a row per node of the label, and a column per neighbour that two or more of them reach
    neighbours: Ints  # each column's position in the index

    @property
    def covered(self) -> Flags:
        """Return a flag per node: whether this path joins it to any other node of the label."""
        return np.asarray(np.diff(self.matrix.indptr) > 0)

    def with_columns(self, kept: Flags) -> "PathVectors":
        """Return the vectors with only the neighbours that are flagged in `kept`."""
        return replace(self, matrix=self.matrix[:, kept], neighbours=self.neighbours[kept])


def label_vectors(index: Index, label: str, paths: WeightedPaths | None) -> list[PathVectors]:
    """Return the vectors of a label's nodes along each of `paths`, or with none along the paths that `auto` chose.

    Paths that have no weight, or that join no two nodes, are left out.
    """
    schema, nodes = index.catalog.schema, index.nodes_with((label,))
    weights: dict[MetaPath, float] = {}
    # The weights of `auto` favour the few nearest nodes, but classes and groups rest as much on the far-reaching paths.
    for text, weight in paths or [(text, 1.0) for text in auto_choice(index.catalog, label).paths]:
        path = parse(text, schema)
        if path.start not in schema.companions(label):
            raise HetFSError(
                f"The path {quoted(text)} starts at {printable(path.start)}. Give paths that start at "
                f"{printable(label)}, or none."
            )
        weights[path] = weights.get(path, 0.0) + weight
    if paths is not None and not any(weights.values()):
        raise HetFSError("Every path has the weight 0. Give at least one of them a weight above 0.")
    vectors = [
        _tfidf_vectors(shortest_spelling(path, schema), weight / max(weights.values()), _reached(index, nodes, path))
        for path, weight in weights.items()
        if weight > 0
    ]
    return [along_path for along_path in vectors if along_path.matrix.nnz]


def joined_nodes(vectors: Sequence[PathVectors], node_count: int) -> Flags:
    """Return a flag per node of the label: whether any of the paths joins it to another."""
    return reduce(np.logical_or, (along_path.covered for along_path in vectors), np.zeros(node_count, bool))


def summed_by_neighbour(vectors: Sequence[PathVectors], index_size: int) -> sparse.csr_array:
    """Add up the paths' weighted vectors into one matrix, which has a column for each node of the index."""
    matrices = (path.weight * path.matrix @ one_hot(path.neighbours, index_size) for path in vectors)
    return sparse.csr_array(reduce(add, matrices))


def heaviest_per_row(matrix: sparse.csr_array, most: int) -> sparse.csr_array:
    """Return a sparse matrix with only the `most` largest positive entries of each row, the largest first."""
    sizes, kept = best_of_each(np.arange(matrix.shape[1]), matrix.indptr, matrix.indices, matrix.data, most, 0.0)
    return sparse.csr_array((matrix.data[kept], matrix.indices[kept], np.append(0, np.cumsum(sizes))), matrix.shape)


def row_sums(matrix: sparse.csr_array) -> Floats:
    """Return the sum of each row of a sparse matrix, in double precision."""
    return np.asarray(matrix @ np.ones(matrix.shape[1]))


def _reached(index: Index, nodes: Ints, path: MetaPath) -> sparse.csr_array:
    """Return how strongly each of `nodes` (rows) reaches each node of the index (columns) along a path.

    A path that reads the same backwards is followed to its middle, and any other to its end. Where that leads back to
    the label of `nodes`, each node also reaches itself, so that two nodes with a direct link have something in common.
    """
    steps = path.steps[: len(path.steps) // 2] if path.is_mirrored else path.steps
    reached = _edge_weights(index, steps[0])[nodes]
    for step in steps[1:]:
        onward = normalize(heaviest_per_row(_edge_weights(index, step), _FAN_OUT), "l1")
        blocks = []
        for start in range(0, len(nodes), _BLOCK_ROWS):
            check_time()
            block = heaviest_per_row(reached[start : start + _BLOCK_ROWS], _FAN_OUT) @ onward
            blocks.append(heaviest_per_row(block, _MOST_NEIGHBOURS))
        reached = sparse.vstack(blocks, format="csr")
    can_be_reached = index.label_sets_with(steps[-1].labels)[index.graph.label_set[nodes]]
    if len(steps) > 1 and steps[-1].types == steps[0].types:  # as in APA, whose walks come back by themselves
        return reached
    return sparse.csr_array(reached + diagonal(can_be_reached) @ one_hot(nodes, len(index)))


def _edge_weights(index: Index, step: Step) -> sparse.csr_array:
    """Return the matrix of a step's edges. It holds the square roots of their weights, so that no edge dominates."""
    matrices = (step_matrix(index, replace(step, types=(kind,))) for kind in step.types)
    return sparse.csr_array(reduce(add, matrices).sqrt())


def _tfidf_vectors(name: str, weight: float, reached: sparse.csr_array) -> PathVectors:
    """Weigh the neighbours in `reached` by their rarity, scale its rows to length 1, and keep the shared neighbours."""
    reached.eliminate_zeros()
    node_counts = np.bincount(reached.indices, minlength=reached.shape[1])
    rarity = np.log1p(reached.shape[0] / np.maximum(node_counts, 1))
    shared = np.flatnonzero(node_counts > 1)
    matrix = sparse.csr_array(normalize(reached @ diagonal(rarity)))[:, shared]
    return PathVectors(name, weight, matrix.astype(np.float32), shared)
