"""The existing links of the sources to recommend for: from the snapshot, from the database, or given by the user."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import reduce
from operator import matmul
from typing import Any, NamedTuple

import numpy as np

from ..engines.base import Engine
from ..engines.memory.engine import MemoryEngine
from ..engines.memory.kernels.layout import Array
from ..engines.memory.sparse.matrices import entries
from ..engines.memory.sparse.solving import blank
from ..model.metapath import MetaPath
from ..model.nodes import Node
from .goals import ends
from .link_matrices import LinkMatrices


class Reached(NamedTuple):
    """The nodes that a batch of sources reaches, as three parallel arrays with an entry per source and node."""

    source: Array  # the source's index in its batch
    node: Array
    value: Array  # the number of tours from the source to the node, or another weight

    def to_dense(self, positions: Array, rows: int, columns: int) -> Array:
        """Return the values as a dense matrix with a column per source. `positions` maps each node to its row."""
        block = blank(rows, columns)
        block[positions[self.node], self.source] = self.value
        return block

    @classmethod
    def from_one_source(cls, values: dict[int, float]) -> "Reached":
        """Build the entries of a batch with a single source, from a mapping of nodes to values."""
        nodes = sorted(values)
        return cls(np.zeros(len(nodes), int), np.array(nodes, int), np.array([values[node] for node in nodes], float))

    @classmethod
    def concatenate(cls, several: Sequence["Reached"]) -> "Reached":
        """Put the entries of several `Reached` for the same batch one behind the other."""
        return cls(*map(np.concatenate, zip(*several, strict=True)))


class SourceLinks:
    """The existing links of a batch of source nodes, as the snapshot has them.

    `sources` holds snapshot nodes. -1 marks a source that the snapshot lacks, which has no links there.
    """

    def __init__(self, matrices: LinkMatrices, sources: Array) -> None:
        self.matrices = matrices
        self.sources = sources
        self._by_path: dict[tuple[MetaPath, bool], Reached] = {}
        self._given = Reached.from_one_source({})

    def __len__(self) -> int:
        return len(self.sources)

    def along(self, path: MetaPath, weighted: bool = False) -> Reached:
        """Return the nodes that each source reaches along a path, with the number, or the weight, of the tours."""
        if (path, weighted) not in self._by_path:
            self._by_path[path, weighted] = self._follow(path, weighted)
        return self._by_path[path, weighted]

    def neighbours(self, label: str, types: Collection[str]) -> Reached:
        """Return each source's neighbours by any of the types, and the given targets, each once with the value 1."""
        steps = [path for path in self.matrices.first_steps(label) if path.steps[0].type in types]
        source, node, _ = Reached.concatenate([*map(self.along, steps), self._given])
        size = len(self.matrices.index)
        pairs = np.sort(source * size + node)
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        return Reached(pairs // size, pairs % size, np.ones(len(pairs)))

    def add_given(self, goal: MetaPath, weighted: bool, targets: Array) -> None:
        """Count the nodes `targets` as linked by `goal` to the batch's only source, each with the weight 1."""
        new_targets = np.setdiff1d(targets, self.along(goal).node)
        self._given = Reached.from_one_source(dict.fromkeys(new_targets.tolist(), 1.0))
        for with_weights in {False, weighted}:
            self._by_path[goal, with_weights] = Reached.concatenate([self.along(goal, with_weights), self._given])

    def _follow(self, path: MetaPath, weighted: bool) -> Reached:
        """Compute the result of `along` by multiplying the sources' rows with the snapshot's matrices."""
        rows = self.matrices.positions((path.start,))[self.sources]
        known = np.flatnonzero(rows >= 0)
        rows = rows[known]
        matrix, *later_steps = self.matrices.path_matrices(path, weighted)
        if later_steps:
            matrix = reduce(matmul, later_steps, matrix[rows])
            rows = np.arange(len(known))
        counts = matrix.indptr[rows + 1] - matrix.indptr[rows]
        cells = entries(matrix.indptr[rows], counts)
        nodes = self.matrices.nodes(ends(path))[matrix.indices[cells]]
        return Reached(np.repeat(known, counts), nodes, matrix.data[cells])


class LiveSourceLinks(SourceLinks):
    """The current links of one source, read from the database. Links to nodes that the snapshot lacks are left out."""

    def __init__(self, matrices: LinkMatrices, memory: MemoryEngine, live: Engine, source: Node) -> None:
        super().__init__(matrices, find_in_snapshot(memory, [source], source.labels))
        self._memory = memory
        self._live = live
        self._source = source

    def _follow(self, path: MetaPath, weighted: bool) -> Reached:
        """Compute the result of `along` by walking the path in the database, one step at a time."""
        tours: dict[Any, float] = {self._source.id: 1.0}
        for step in path.steps:
            if not tours:
                break
            edges: dict[tuple[Any, Any], float] = defaultdict(float)
            for kind in step.types:
                for near, far, weight in self._live.expand(list(tours), replace(step, types=(kind,)), None):
                    edges[near, far] += weight
            next_tours: dict[Any, float] = defaultdict(float)
            for (near, far), weight in edges.items():
                next_tours[far] += tours[near] * (weight if weighted else 1.0)
            tours = next_tours
        nodes = [weighed.node for weighed in self._live.weighed(list(tours), [])] if tours else []
        numbers = find_in_snapshot(self._memory, nodes, ends(path)).tolist()
        return Reached.from_one_source(
            {
                number: tours[node.id]
                for node, number in zip(nodes, numbers, strict=True)
                if number >= 0 and tours[node.id]
            }
        )


def find_in_snapshot(memory: MemoryEngine, nodes: Sequence[Node], labels: Sequence[str]) -> Array:
    """Return the snapshot's number for each node of the live database, or -1 where the snapshot lacks it.

    Nodes are matched by key, among those with any of `labels`. Element ids only tell apart nodes that share a key.
    """
    by_key: dict[str, list[Node]] = defaultdict(list)
    for node in memory.lookup([node.key for node in nodes], labels):
        by_key[node.key].append(node)
    numbers = []
    for node in nodes:
        matches = [other for other in by_key[node.key] if other.element_id == node.element_id]
        if not matches:
            matches = [other for other in by_key[node.key] if other.labels == node.labels]
        numbers.append(matches[0].id if len(matches) == 1 else -1)
    return np.array(numbers, int)
