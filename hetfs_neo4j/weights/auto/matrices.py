"""The steps of a graph's meta-paths as sparse matrices, with a row and a column for only the nodes that they join."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...model.arrays import Floats, GraphArrays, Ints, Weights
from ...model.metapath import Step
from ...model.schema import Labels


class _StepEdges(NamedTuple):
    """The relationships that one step follows, as parallel arrays."""

    rows: Ints
    columns: Ints
    weights: Floats  # w
    scales: Floats  # the square root of the type's contribution, times the content χ of the node reached
    degrees: Ints  # β of the node reached


class StepMatrices:
    """Builds and caches the matrices of steps. The nodes that have some labels are numbered from 0, by label set."""

    def __init__(self, graph: GraphArrays, weights: Weights) -> None:
        """Number the nodes of each combination of labels. No matrix is built yet."""
        self._graph, self._weights = graph, weights
        self._set_sizes = np.bincount(graph.label_set, minlength=len(graph.label_sets))
        order = np.argsort(graph.label_set, kind="stable")
        self._place_in_set = np.empty(len(graph), np.int32)
        self._place_in_set[order] = (
            np.arange(len(graph)) - (np.cumsum(self._set_sizes) - self._set_sizes)[graph.label_set[order]]
        )
        self._edges: dict[tuple[Labels, Step], _StepEdges] = {}
        self._matrices: dict[tuple[Labels, Step, float, bool], sparse.csr_array] = {}
        self._sizes: dict[Labels, Ints] = {}

    def size(self, labels: Labels) -> int:
        """Return the number of nodes that have any of the labels."""
        return int(self._sizes_with(labels).sum())

    def centrality(self, labels: Labels) -> Floats:
        """Return the centrality of each node that has any of the labels, and 0 for one without a relationship."""
        numbers = self._numbers(labels, np.arange(len(self._graph)))
        nodes = np.flatnonzero(numbers >= 0)
        return np.nan_to_num(self._weights.centrality[nodes[np.argsort(numbers[nodes])]])

    def matrix(self, here: Labels, step: Step, structure: float, *, weighted: bool) -> sparse.csr_array:
        """Return the matrix of a step from the labels `here`, with the factors that the score has on the way out.

        An entry is the edge's weight if `weighted`, over the degree of the node reached to the power `structure`.
        """
        key = here, step, structure, weighted
        if key not in self._matrices:
            edges = self.edges(here, step)
            values = edges.scales * edges.degrees.astype(float) ** -structure * (edges.weights if weighted else 1.0)
            shape = self.size(here), self.size(step.labels)
            self._matrices[key] = sparse.csr_array((values, (edges.rows, edges.columns)), shape)
        return self._matrices[key]

    def edges(self, here: Labels, step: Step) -> _StepEdges:
        """Return the relationships that a step follows from the nodes with the labels `here`."""
        if (here, step) not in self._edges:
            directions = {"out": [True], "in": [False], "either": [True, False]}[step.direction]
            parts = [self._edges_of_type(here, step, kind, is_out) for kind in step.types for is_out in directions]
            self._edges[here, step] = _StepEdges(*map(np.concatenate, zip(*parts, strict=True)))
        return self._edges[here, step]

    def _edges_of_type(self, here: Labels, step: Step, kind: str, is_out: bool) -> _StepEdges:
        """Return the relationships of one of a step's types that it follows forwards (`is_out`) or backwards."""
        relationships, relation = self._graph.relations[kind], self._weights.relations[kind]
        near, far = (relationships.start, relationships.end) if is_out else (relationships.end, relationships.start)
        rows, columns = self._numbers(here, near), self._numbers(step.labels, far)
        fits = (rows >= 0) & (columns >= 0)
        far = far[fits]
        scales = math.sqrt(self._weights.figures[kind].mu) * self._weights.content[far]
        if step.direction == "either":  # a pair that is stored both ways is one edge
            scales[relation.mutual[fits]] /= 2
        degrees = np.zeros(len(self._graph), np.int32)
        degrees[relation.nodes] = relation.degree
        return _StepEdges(rows[fits], columns[fits], relation.weight[fits], scales, degrees[far])

    def _numbers(self, labels: Labels, nodes: Ints) -> Ints:
        """Return each node's number among the nodes that have any of the labels, or -1 if it has none of them."""
        sizes = self._sizes_with(labels)
        sets = self._graph.label_set[nodes]
        first_of_set = (np.cumsum(sizes) - sizes).astype(np.int32)
        return np.where(sizes[sets] > 0, first_of_set[sets] + self._place_in_set[nodes], -1)

    def _sizes_with(self, labels: Labels) -> Ints:
        """Return the number of nodes of each combination of labels that has any of `labels`, and 0 for the others."""
        if labels not in self._sizes:
            has_label = [not set(labels).isdisjoint(label_set) for label_set in self._graph.label_sets]
            self._sizes[labels] = np.where(has_label, self._set_sizes, 0)
        return self._sizes[labels]
