"""A snapshot's relationships as sparse matrices between the nodes of given labels, built on first use.

A *node* is a number in the snapshot. A node's *position* for some labels is its index among the nodes with any of
those labels, which is also its row or column in the matrices.
"""

from collections.abc import Callable, Hashable
from functools import reduce
from operator import add
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from ..engines.memory.index.arrays import Index
from ..engines.memory.kernels.layout import Array
from ..engines.memory.runner import Runner
from ..engines.memory.sparse.matrices import step_matrix
from ..model.metapath import MetaPath, Step
from ..model.schema import Labels

T = TypeVar("T")
_MAX_CACHED = 128  # values; a full cache is emptied
_COMPILE_AFTER_WORK = 500_000  # sources times edges


class LinkMatrices:
    """A cache of the matrices, and other values, that recommending derives from one snapshot index."""

    def __init__(self, index: Index) -> None:
        self.index = index
        self._cache: dict[Hashable, Any] = {}
        self._work_done = 0

    def cached(self, key: Hashable, build: Callable[[], T]) -> T:
        """Return the value cached under `key`, calling `build` if there is none.

        There is no lock: two threads may both build a value, and they get equal ones.
        """
        value: T | None = self._cache.get(key)
        if value is None:
            if len(self._cache) >= _MAX_CACHED:
                self._cache.clear()
            value = self._cache[key] = build()
        return value

    def worth_compiling(self, source_count: int) -> bool:
        """Record the work for `source_count` more sources, and return whether the total justifies compiled kernels.

        The first answer for a single source never waits for the compiler.
        """
        is_first_answer = self._work_done == 0 and source_count == 1
        self._work_done += source_count * len(self.index.graph.neighbours) // 2
        return self._work_done > _COMPILE_AFTER_WORK and not is_first_answer

    def nodes(self, labels: Labels) -> Array:
        """Return the nodes that have any of the labels, in ascending order."""
        return self.cached(("nodes", labels), lambda: self.index.having(labels))

    def positions(self, labels: Labels) -> Array:
        """Return an array that maps each node to its index in `nodes(labels)`, or to -1 if it lacks the labels.

        It has one extra entry at the end, so that the node -1 maps to -1 too.
        """

        def build() -> Array:
            """Number the nodes that have the labels, and give all others -1."""
            positions = np.full(len(self.index) + 1, -1)
            positions[self.nodes(labels)] = np.arange(len(self.nodes(labels)))
            return positions

        return self.cached(("positions", labels), build)

    def step_matrix(self, labels: Labels, step: Step, weighted: bool) -> sparse.csr_array:
        """Return the step's adjacency matrix from `nodes(labels)` to `nodes(step.labels)`, of weights or of ones."""

        def build() -> sparse.csr_array:
            """Add up the matrices of the step's types, and keep the rows and columns of the right labels."""
            by_type = [
                step_matrix(self.index, Step((kind,), step.direction, ()), weighted=weighted) for kind in step.types
            ]
            matrix = sparse.csr_array(reduce(add, by_type)[self.nodes(labels)][:, self.nodes(step.labels)])
            matrix.eliminate_zeros()
            return matrix if weighted else matrix.sign()

        return self.cached(("step", labels, step, weighted), build)

    def path_matrices(self, path: MetaPath, weighted: bool) -> list[sparse.csr_array]:
        """Return the `step_matrix` of each step of a path. Their product counts the path's tours."""
        return [self.step_matrix(labels, step, weighted) for labels, step in zip(path.stops, path.steps, strict=False)]

    def adjacency(self, types: frozenset[str]) -> sparse.csr_array:
        """Return the symmetric matrix over all nodes that has 1 where any of the types joins two nodes."""

        def build() -> sparse.csr_array:
            """Add up the edges of all the types in both directions, and count each pair of nodes once."""
            out = reduce(add, (step_matrix(self.index, Step((kind,), "out", ()), weighted=False) for kind in types))
            return sparse.csr_array(out + out.T).sign()

        return self.cached(("adjacency", types), build)

    def first_steps(self, label: str) -> list[MetaPath]:
        """Return the one-step paths that together lead from a label's nodes to all their neighbours."""
        steps = self.index.catalog.schema.disjoint_steps
        return self.cached(("first", label), lambda: [MetaPath(label, (step,)) for step in steps((label,))])


_by_runner: WeakKeyDictionary[Runner, LinkMatrices] = WeakKeyDictionary()


def matrices_of(runner: Runner) -> LinkMatrices:
    """Return the one `LinkMatrices` for a runner's index, which lives as long as the runner does."""
    return _by_runner.get(runner) or _by_runner.setdefault(runner, LinkMatrices(runner.index))


def degree_power(degrees: Array, exponent: float | Array) -> Array:
    """Raise each degree to `exponent`, counting a degree of 0 as 1."""
    return np.asarray(np.where(degrees > 0, degrees, 1.0) ** exponent)
