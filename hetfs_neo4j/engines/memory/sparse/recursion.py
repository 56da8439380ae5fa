"""Recursive scores from some sources, with no n × n matrix: HetFS's Eq 9, SimRank and HowSim.

Each is s_l = Σ_R A_R · s_(l−1) · A_Rᵀ with the diagonal set to 1. Setting it adds a diagonal matrix D_l, so a row of
s_l is a sum of walks that go out, meet on D, and come back. D is computed only at the nodes that those walks reach.
"""

import math

import numpy as np
from scipy import sparse

from ....errors import HetFSError
from ....model.metapath import Step
from ....model.plan import Plan, contributions
from ....model.schema import Schema, match_name
from ....support.deadline import check_time
from ..index.arrays import Index
from ..kernels.layout import Array
from .matrices import diagonal, gates, one_hot, step_matrix

_MAX_SEQUENCES = 5000  # different sequences of relations that a walk may be able to take
_BLOCK_CELLS = 4_000_000  # entries that one block of rows would have if it were dense


class Recursion:
    """Computes rows of a plan's recursive score, and caches the entries of the diagonals D that it has needed."""

    def __init__(self, index: Index, plan: Plan) -> None:
        """Build the adjacency matrices that the plan's recursive score, such as SimRank, iterates over."""
        self._size = len(index)
        self._depth = plan.options.iterations
        self._steps = _step_matrices(index, plan)
        self._transposes = [sparse.csr_array(step.T) for step in self._steps]
        self._diagonals: dict[int, Array] = {0: np.ones(self._size)}  # NaN where not yet known

    def rows(self, sources: Array) -> sparse.csr_array:
        """Return a row of scores for each source. The entry for the source itself is meaningless."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self._times_scores(one_hot(sources, self._size), self._depth)

    def _times_scores(self, rows: sparse.csr_array, depth: int) -> sparse.csr_array:
        """Multiply `rows` by the matrix of scores after `depth` iterations, before its diagonal is set to 1.

        That matrix is Σ_R A_R · s_(depth−1) · A_Rᵀ, where A_R is the step matrix of relation R. It is never built.
        """
        total = sparse.csr_array(rows.shape)
        for step, back in zip(self._steps, self._transposes, strict=True) if depth else ():
            check_time()
            if (out := rows @ step).nnz:
                met = sparse.csr_array((out.data * self._diagonal(depth - 1, out), out.indices, out.indptr), out.shape)
                total = total + (met + self._times_scores(out, depth - 1)) @ back
        return total

    def _return_scores(self, rows: sparse.csr_array, depth: int) -> Array:
        """Return each row's score with itself after `depth` iterations, before the diagonal is set to 1.

        That is the diagonal of `_times_scores(rows, depth)` · rowsᵀ, computed without the rest of that product.
        """
        total = np.zeros(rows.shape[0])
        for step in self._steps if depth else ():
            check_time()
            if (out := rows @ step).nnz:
                met = out.data**2 * self._diagonal(depth - 1, out)
                total += sparse.csr_array((met, out.indices, out.indptr), out.shape).sum(axis=1)
                total += self._return_scores(out, depth - 1)
        return total

    def _diagonal(self, depth: int, rows: sparse.csr_array) -> Array:
        """Return, for the node (column) of each stored entry of `rows`, its entry in the diagonal D_depth.

        That is what has to be added to the node's score with itself, after `depth` iterations, to make it 1. The values
        are computed on first use and cached.
        """
        if depth not in self._diagonals:
            self._diagonals[depth] = np.full(self._size, np.nan)
        known = self._diagonals[depth]
        missing = np.unique(rows.indices[np.isnan(known[rows.indices])])
        block = max(1, _BLOCK_CELLS // self._size)
        for start in range(0, len(missing), block):
            nodes = missing[start : start + block]
            known[nodes] = 1 - self._return_scores(one_hot(nodes, self._size), depth)
        return np.asarray(known[rows.indices])


def _step_matrices(index: Index, plan: Plan) -> list[sparse.csr_array]:
    """Return the weighted adjacency matrices, with the decay multiplied in, that a recursive score walks.

    There is one per relationship type, or just one for SimRank, which pools the types.
    """
    options = plan.options
    types = list(plan.relations or index.types)
    if options.rules.recursion != "pooled":
        _check_sequence_count(index.catalog.schema, plan.start, types, options.iterations)
    if options.rules.weighs:
        mu = contributions(index.catalog, options)
        return [
            math.sqrt(options.decay * mu[relationship_type])
            * step_matrix(index, Step((relationship_type,), "either", ()), weighted=options.weighted)
            @ diagonal(gates(index, relationship_type, options))
            for relationship_type in types
        ]
    links = [
        step_matrix(index, Step((relationship_type,), "either", ()), weighted=False) for relationship_type in types
    ]
    if options.rules.recursion == "pooled":
        return [math.sqrt(options.decay) * _row_normalised(sum(links[1:], links[0]))] if links else []
    decays = {
        match_name("relationship type", relationship_type, index.types): decay
        for relationship_type, decay in options.contribution
    }
    return [
        math.sqrt(decays.get(relationship_type, options.decay / len(types))) * _row_normalised(link)
        for relationship_type, link in zip(types, links, strict=True)
    ]


def _row_normalised(links: sparse.csr_array) -> sparse.csr_array:
    """Return a matrix with the same pattern, in which the entries of each row are equal and add up to 1."""
    degree = np.diff(links.indptr)
    return sparse.csr_array((1 / np.repeat(degree, degree), links.indices, links.indptr), links.shape)


def _check_sequence_count(schema: Schema, start: str, types: list[str], depth: int) -> None:
    """Raise `HetFSError` if walks of this depth from a label could follow too many different sequences of relations."""
    ways = {frozenset([start]): 1}  # by the labels that a sequence of relations can end at
    for taken in range(depth):
        onward: dict[frozenset[str], int] = {}
        for labels, count in ways.items():
            steps = [step for label in labels for step in schema.steps_from(label)]
            for relationship_type in types:
                if reached := frozenset(step.labels[0] for step in steps if step.type == relationship_type):
                    onward[reached] = onward.get(reached, 0) + count
        ways = onward
        if sum(ways.values()) > _MAX_SEQUENCES:
            raise HetFSError(
                f"{depth} iterations would follow too many sequences of relations. Use at most {taken}, "
                "or name paths to choose fewer relations."
            )
