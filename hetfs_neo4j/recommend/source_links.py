"""The existing links of the sources to recommend for: from the snapshot, from the database, or given by the user."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import matmul
from typing import Any, NamedTuple

import numpy as np

from ..engines.base import Engine
from ..engines.memory.kernels.layout import Array
from ..engines.memory.sparse.linear_algebra import aligned_block
from ..engines.memory.sparse.matrices import concatenated_ranges
from ..model.metapath import MetaPath, Step
from ..model.nodes import Node
from .agreement import LinkKind, cached_agreement
from .current import CurrentGraph, CurrentLink
from .goals import target_labels_of
from .link_matrices import LinkMatrices


class Reached(NamedTuple):
    """The nodes that a batch of sources reaches, as three parallel arrays with an entry per source and node."""

    source: Array  # the source's index in its batch
    node: Array
    value: Array  # the number of tours from the source to the node, or another weight

    def to_dense(self, positions: Array, rows: int, columns: int) -> Array:
        """Return the values as a dense matrix with a column per source. `positions` maps each node to its row."""
        block = aligned_block(rows, columns)
        block[positions[self.node], self.source] = self.value
        return block

    @classmethod
    def from_one_source(cls, values: dict[int, float]) -> "Reached":
        """Build the entries of a batch with a single source, from a mapping of nodes to values."""
        nodes = sorted(values)
        return cls(np.zeros(len(nodes), int), np.array(nodes, int), np.array([values[node] for node in nodes], float))

    @classmethod
    def concatenate(cls, several: Sequence["Reached"]) -> "Reached":
        """Join several lists of (source, node, value) entries for the same batch of sources into one."""
        return cls(*map(np.concatenate, zip(*several, strict=True)))


_NOTHING = Reached.from_one_source({})


class SourceLinks:
    """The existing links of a batch of source nodes, as the snapshot has them.

    `sources` holds snapshot nodes. -1 marks a source that the snapshot lacks, which has no links there.
    """

    def __init__(self, matrices: LinkMatrices, sources: Array) -> None:
        """Look up the links of `sources`, an array of snapshot positions, in `matrices` when asked."""
        self.matrices = matrices
        self.sources = sources
        self._by_path: dict[tuple[MetaPath, bool], Reached] = {}
        self._given = _NOTHING
        self.disliked: Reached | None = None  # see `add_disliked`
        self.current_links: Sequence[CurrentLink] | None = None  # where they were read from the database

    @property
    def are_in_snapshot(self) -> bool:
        """Return whether the sources have just the links that the snapshot has for them."""
        return self.current_links is None and self._given is _NOTHING

    def __len__(self) -> int:
        """Return the number of sources in the batch."""
        return len(self.sources)

    def along(self, path: MetaPath, weighted: bool = False) -> Reached:
        """Return the nodes that each source reaches along a path, with the number, or the weight, of the tours."""
        if (path, weighted) not in self._by_path:
            self._by_path[path, weighted] = self._follow(path, weighted)
        return self._by_path[path, weighted]

    def neighbours(self, types: frozenset[str] | None = None) -> Reached:
        """Return each source's neighbours that have a label, each once and with the value 1.

        Only links of `types` count, or of any type if that is None. Targets from `add_given` always count as
        neighbours.
        """
        source, node, _ = Reached.concatenate([self._neighbours(types), self._given])
        size = len(self.matrices.index)
        pairs = np.sort(source * size + node)
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        return Reached(pairs // size, pairs % size, np.ones(len(pairs)))

    def walk_starts(self, goal: MetaPath, types: frozenset[str] | None) -> Reached:
        """Return the nodes at which each source's PageRank walk starts: its neighbours by `types`, or by all types.

        `goal`, the path to recommend, matters only to the subclass that reads a live database.
        """
        return self.neighbours(types)

    def other_links(self, goal: MetaPath) -> Reached:
        """Return the targets that each source is directly linked to by another type than that of the path `goal`.

        Each value says how well that other type predicts `goal`, from 0 to 1: see `TypeAgreement`.
        """
        agreement = cached_agreement(self.matrices, goal)
        if not agreement:
            return Reached.from_one_source({})
        known = np.flatnonzero(self.sources >= 0)
        source, column, value = agreement.of_sources(self.matrices.positions((goal.start,))[self.sources[known]])
        return Reached(known[source], self.matrices.nodes(target_labels_of(goal))[column], value)

    def add_given(self, goal: MetaPath, weighted: bool, targets: Array) -> None:
        """Pretend that the batch's only source is linked to the nodes `targets` along the path `goal`.

        This serves the `given` option. Each new link has the weight 1, and `weighted` says whether weights are in use.
        """
        new_targets = np.setdiff1d(targets, self.along(goal).node)
        self._given = Reached.from_one_source(dict.fromkeys(new_targets.tolist(), 1.0))
        for with_weights in {False, weighted}:
            self._by_path[goal, with_weights] = Reached.concatenate([self.along(goal, with_weights), self._given])

    def add_disliked(self, goal: MetaPath, against: MetaPath | None, unlike: Array | None = None) -> None:
        """Mark as disliked the targets of the path `goal` that each source reaches along `against`, if that is given.

        The nodes `unlike` count as disliked by the batch's only source. `disliked` stays None if there are none.
        """
        parts = [self.along(against)] if against else []
        if unlike is not None:
            parts.append(Reached.from_one_source(dict.fromkeys(unlike.tolist(), 1.0)))
        if parts:
            source, node, _ = Reached.concatenate(parts)
            is_target = self.matrices.positions(target_labels_of(goal))[node] >= 0
            source, node = np.unique([source[is_target], node[is_target]], axis=1)
            self.disliked = Reached(source, node, np.ones(len(node))) if len(node) else None

    def without_disliked(self, reached: Reached) -> Reached:
        """Return the entries of `reached` whose source does not dislike their node."""
        if self.disliked is None:
            return reached
        size = len(self.matrices.index)
        is_disliked = np.isin(reached.source * size + reached.node, self.disliked.source * size + self.disliked.node)
        return Reached(*(column[~is_disliked] for column in reached))

    def _follow(self, path: MetaPath, weighted: bool) -> Reached:
        """Return the nodes that each source reaches along a path, with the number or the weight of the tours.

        It multiplies the sources' rows by the snapshot's matrix of each step.
        """
        rows = self.matrices.positions((path.start,))[self.sources]
        known = np.flatnonzero(rows >= 0)
        rows = rows[known]
        matrix, *later_steps = self.matrices.path_matrices(path, weighted)
        if later_steps:
            matrix = reduce(matmul, later_steps, matrix[rows])
            rows = np.arange(len(known))
        counts = matrix.indptr[rows + 1] - matrix.indptr[rows]
        cells = concatenated_ranges(matrix.indptr[rows], counts)
        nodes = self.matrices.nodes(target_labels_of(path))[matrix.indices[cells]]
        return Reached(np.repeat(known, counts), nodes, matrix.data[cells])

    def _neighbours(self, types: frozenset[str] | None) -> Reached:
        """Read the sources' labelled neighbours by `types`, or by all types, from the snapshot."""
        adjacency = self.matrices.adjacency(frozenset(self.matrices.index.types) if types is None else types)
        known = np.flatnonzero(self.sources >= 0)
        firsts = adjacency.indptr[self.sources[known]]
        counts = adjacency.indptr[self.sources[known] + 1] - firsts
        nodes = adjacency.indices[concatenated_ranges(firsts, counts)]
        has_label = self.matrices.has_label()[nodes]
        return Reached(np.repeat(known, counts)[has_label], nodes[has_label], np.ones(np.count_nonzero(has_label)))


class LiveSourceLinks(SourceLinks):
    """The current links of one source, read from the database. Links to nodes that the snapshot lacks are left out."""

    def __init__(self, matrices: LinkMatrices, current: CurrentGraph, live: Engine, source: Node) -> None:
        """Read the current links of `source` from the database.

        `current` maps the database's nodes to the snapshot's, and the engine `live` follows longer or weighted paths.
        """
        super().__init__(matrices, current.numbers([source], source.labels))
        self._current = current
        self._live = live
        self._source = source
        self._links = self.current_links = current.links(source)

    def walk_starts(self, goal: MetaPath, types: frozenset[str] | None) -> Reached:
        """Return the nodes at which the source's PageRank walk starts: its neighbours by `types`, or by all types.

        A target that is linked only by types newer than the snapshot is left out, because nothing shows yet whether
        such a type predicts `goal`, the path to recommend.
        """
        starts = self.neighbours(types)
        snapshot_types = self.matrices.index.catalog.relations
        by_known_types = [link.node for link in self._links if link.kind.type in snapshot_types]
        is_target = self.matrices.positions(target_labels_of(goal))[starts.node] >= 0
        counts = ~is_target | np.isin(starts.node, by_known_types) | np.isin(starts.node, self._given.node)
        return Reached(*(column[counts] for column in starts))

    def other_links(self, goal: MetaPath) -> Reached:
        """Return the targets that the source is now linked to by another type than that of the path `goal`.

        Each value says how well that other type predicts `goal`, from 0 to 1: see `TypeAgreement`.
        """
        positions = self.matrices.positions(target_labels_of(goal))
        kinds_by_target: dict[int, list[LinkKind]] = defaultdict(list)
        for kind, node in self._links:
            if positions[node] >= 0 and kind.type in self.matrices.index.catalog.relations:
                kinds_by_target[node].append(kind)
        agreement = cached_agreement(self.matrices, goal)
        values = {node: agreement.of_kinds(kinds) for node, kinds in kinds_by_target.items()}
        return Reached.from_one_source({node: value for node, value in values.items() if value is not None})

    def _neighbours(self, types: frozenset[str] | None) -> Reached:
        """Return the source's current neighbours by `types`, or by all types."""
        return Reached.from_one_source({node: 1.0 for kind, node in self._links if types is None or kind.type in types})

    def _follow(self, path: MetaPath, weighted: bool) -> Reached:
        """Return the nodes that the source reaches along a path, with the number or the weight of the tours.

        It walks the path in the live database, one step at a time.
        """
        if len(path.steps) == 1 and not weighted:
            return self._one_step(path.steps[0])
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
        numbers = self._current.numbers_by_id([element_id for element_id, count in tours.items() if count])
        positions = self.matrices.positions(target_labels_of(path))
        return Reached.from_one_source(
            {node: tours[element_id] for element_id, node in numbers.items() if positions[node] >= 0}
        )

    def _one_step(self, step: Step) -> Reached:
        """Return the source's neighbours over one step of a path, each with the value 1.

        It uses the relationships that `__init__` read, and sends no query.
        """
        positions = self.matrices.positions(step.labels)
        nodes = {
            node
            for kind, node in self._links
            if kind.type in step.types
            and positions[node] >= 0
            and step.direction in ("either", "out" if kind.outgoing else "in")
        }
        return Reached.from_one_source(dict.fromkeys(nodes, 1.0))
