"""A snapshot's relationships as sparse matrices between the nodes of given labels, built on first use.

A *node* is a number in the snapshot. A node's *position* for some labels is its index among the nodes with any of
those labels, which is also its row or column in the matrices.
"""

import os
import threading
from collections.abc import Callable, Hashable
from functools import reduce
from operator import add
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from ..engines.memory.index.arrays import Index, side_matrix
from ..engines.memory.kernels.layout import LOW, Array
from ..engines.memory.runner import Runner
from ..engines.memory.sparse.matrices import step_matrix
from ..model.metapath import MetaPath, Step
from ..model.schema import Labels
from ..support.deadline import hold_lock
from ..support.shared_work import BackgroundTask

T = TypeVar("T")
_MAX_CACHED = 128  # values; a full cache is emptied
_COMPILE_AFTER_WORK = 500_000  # sources times edges


class LinkMatrices:
    """A cache of the matrices, and other values, that recommending derives from one snapshot index."""

    def __init__(self, index: Index) -> None:
        """Start an empty cache for the matrices derived from the snapshot `index`."""
        self.index = index
        self._cache: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}
        self._type_numbers = {kind: number for number, kind in enumerate(index.types)}
        self._work_done = 0
        self.fit_tasks: dict[str, BackgroundTask] = {}  # by the key of the `auto` model that each fits
        self.fits_in_use: dict[str, Callable[[LinkMatrices], object]] = {}  # each repeats one on another snapshot

    def cached(self, key: Hashable, build: Callable[[], T]) -> T:
        """Return the value cached under `key`, calling `build` if there is none. Other threads wait for that call."""
        value: T | None = self._cache.get(key)
        if value is not None:
            return value
        # The process id is part of the lock's key, because a fork may copy a lock that is held.
        with hold_lock(self._locks.setdefault((os.getpid(), key), threading.Lock())):
            value = self._cache.get(key)
            if value is None:
                if len(self._cache) >= _MAX_CACHED:
                    self._cache.clear()
                    self._locks.clear()
                value = self._cache[key] = build()
        return value

    def worth_compiling(self, source_count: int) -> bool:
        """Return whether enough has been recommended from this snapshot to justify compiling the Numba kernels.

        Each call adds the work for `source_count` sources to the total. A first call for one source always returns
        False, so that it never waits for the compiler.
        """
        is_first_answer = self._work_done == 0 and source_count == 1
        self._work_done += source_count * len(self.index.graph.neighbours) // 2
        return self._work_done > _COMPILE_AFTER_WORK and not is_first_answer

    def nodes(self, labels: Labels) -> Array:
        """Return the nodes that have any of the labels, in ascending order."""
        return self.cached(("nodes", labels), lambda: self.index.nodes_with(labels))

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
            """Collect the edges of all the types in both directions, and count each pair of nodes once."""
            starts, ends = map(np.concatenate, zip(*map(self.edges, types), strict=True))
            size = len(self.index)
            outgoing = sparse.csr_array((np.ones(len(starts)), (starts, ends)), shape=(size, size))
            return sparse.csr_array(outgoing + outgoing.T).sign()

        return self.cached(("adjacency", types), build)

    def edges(self, kind: str) -> tuple[Array, Array]:
        """Return the start nodes and the end nodes of a type's edges, at the cost of that type alone."""
        outgoing_side = 2 * self._type_numbers[kind]
        matrix = side_matrix(self.index.graph, outgoing_side, weighted=False).tocoo()
        return matrix.row + int(self.index.graph.sides[outgoing_side, LOW]), matrix.col

    def has_label(self) -> Array:
        """Return a flag per node: whether it has any label."""
        label_set = self.index.graph.label_set
        return self.cached("has label", lambda: np.array([bool(labels) for labels in self.index.label_sets])[label_set])


_by_runner: WeakKeyDictionary[Runner, LinkMatrices] = WeakKeyDictionary()


def matrices_of(runner: Runner) -> LinkMatrices:
    """Return the `LinkMatrices` cache for a runner's snapshot. It is made on first use, and dies with the runner."""
    return _by_runner.get(runner) or _by_runner.setdefault(runner, LinkMatrices(runner.index))


def degree_power(degrees: Array, exponent: float | Array) -> Array:
    """Raise each degree to `exponent`, counting a degree of 0 as 1."""
    return np.asarray(np.where(degrees > 0, degrees, 1.0) ** exponent)
