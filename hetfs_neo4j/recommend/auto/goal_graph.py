"""The graph as `auto` sees it: the goal's links as one relation, beside the edges of all other relations.

A *kind* numbers a relation in one direction. `GOAL` is the goal, the snapshot's type r has 2r + 2, and `kind ^ 1` is
the opposite direction of any kind.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...engines.memory.index.arrays import side_matrix, side_times
from ...engines.memory.kernels.layout import LOW, Array
from ...engines.memory.sparse.matrices import concatenated_ranges
from ...errors import HetFSError
from ...model.metapath import MetaPath, Step
from ...model.schema import Labels
from ...support.deadline import check_time
from ...support.text import printable
from ..agreement import LinkKind
from ..current import CurrentLink
from ..goals import target_labels_of
from ..link_matrices import LinkMatrices

GOAL = 0
_MAX_TOURS = 40_000_000  # of a goal that is a path; each takes about 60 bytes while the links are merged


class EdgeList(NamedTuple):
    """Directed edges as parallel arrays. For the goal's links, `weight` counts the tours and `time` is the latest."""

    near: Array
    kind: Array
    far: Array
    weight: Array
    time: Array  # NaN where it is unknown

    def only(self, rows: Array) -> "EdgeList":
        """Return the edges that `rows`, an array of flags or of indices, selects."""
        return EdgeList(*(column[rows] for column in self))

    def reversed(self) -> "EdgeList":
        """Return the same edges, each walked from its far end."""
        return self._replace(near=self.far, kind=self.kind ^ 1, far=self.near)

    @classmethod
    def concatenate(cls, several: list["EdgeList"]) -> "EdgeList":
        """Join any number of lists of edges into one."""
        no_ints = np.empty(0, np.int32)
        empty = cls(no_ints, no_ints, no_ints, np.empty(0, np.float32), np.empty(0))
        return cls(*map(np.concatenate, zip(empty, *several, strict=True)))


class SourceEdges(NamedTuple):
    """The links of one source, sorted by kind, so that those of the goal come first."""

    source: int  # -1 for a source that the snapshot lacks
    kind: Array
    node: Array
    tours: Array  # for each of the goal's links: how many tours make it
    time: Array  # for each of the goal's links


@dataclass(frozen=True, eq=False)
class GoalGraph:
    """A snapshot's edges, with the path `goal` to recommend. `edges` has each edge of each type in both directions."""

    matrices: LinkMatrices
    goal: MetaPath
    edges: EdgeList

    @classmethod
    def of(cls, matrices: LinkMatrices, goal: MetaPath) -> "GoalGraph":
        """Return the whole graph of a snapshot, arranged for the path `goal`."""
        return cls(matrices, goal, matrices.cached("edges", lambda: _read_edges(matrices)))

    def without(self, hidden: Array) -> "GoalGraph":
        """Return the graph without the entries of `edges` that `hidden` flags."""
        return replace(self, edges=self.edges.only(~hidden))

    @property
    def size(self) -> int:
        """Return the number of nodes."""
        return len(self.matrices.index)

    @cached_property
    def sources(self) -> Array:
        """The nodes that can be recommended for, in ascending order."""
        return self.matrices.nodes((self.goal.start,))

    @cached_property
    def targets(self) -> Array:
        """The nodes that can be recommended, in ascending order."""
        return self.matrices.nodes(target_labels_of(self.goal))

    @cached_property
    def columns(self) -> Array:
        """Each node's index in `targets`, or -1."""
        return self.matrices.positions(target_labels_of(self.goal))

    def kinds_of(self, step: Step) -> list[int]:
        """Return the kinds of edge that a step of a path follows."""
        directions = {"out": [0], "in": [1], "either": [0, 1]}[step.direction]
        return [2 * self.matrices.index.types.index(name) + 2 + way for name in step.types for way in directions]

    def takes(self, labels: Labels, step: Step) -> Array:
        """Flag the entries of `edges` that a step can take from a node with any of `labels`."""
        edges, positions = self.edges, self.matrices.positions
        has_labels = (positions(labels) >= 0)[edges.near] & (positions(step.labels) >= 0)[edges.far]
        return np.asarray(has_labels & np.isin(edges.kind, self.kinds_of(step)))

    @cached_property
    def links(self) -> EdgeList:
        """One edge for each source and target that the goal joins, sorted by source and then by target."""
        goal = self.goal
        first, *later = (self.edges.only(self.takes(*pair)) for pair in zip(goal.stops, goal.steps, strict=False))
        links = self._merged(first)
        links.weight[:] = 1
        for step in map(self._merged, later):
            check_time()
            starts = np.searchsorted(step.near, np.arange(self.size + 1))
            counts = np.diff(starts)[links.far]
            if counts.sum() > _MAX_TOURS:
                raise HetFSError(
                    f"The path {printable(str(goal))} has over {_MAX_TOURS:,} tours, which is too many for auto. "
                    "Leave out auto, or choose a path that avoids the nodes with the most links."
                )
            before = links.only(np.repeat(np.arange(len(counts)), counts))
            after = step.only(concatenated_ranges(starts[links.far], counts))
            links = self._merged(before._replace(far=after.far, time=np.fmax(before.time, after.time)))
        return links.only(links.near != links.far)

    @cached_property
    def others(self) -> EdgeList:
        """The edges in both directions that are not themselves links of the goal."""
        return self.edges.only(~self.in_goal)

    @cached_property
    def in_goal(self) -> Array:
        """A flag per entry of `edges`: whether it is itself a link of the goal, forwards or backwards."""
        if len(self.goal.steps) > 1:
            return np.zeros(len(self.edges.near), bool)
        start, step = (self.goal.start,), self.goal.steps[0]
        return np.asarray(self.takes(start, step) | self.takes(step.labels, step.back_to(start)))

    @cached_property
    def is_mutual(self) -> bool:
        """Whether the goal reads the same backwards, so that each of its links comes with the opposite one."""
        return self.goal == self.goal.reversed()

    @cached_property
    def adjacency(self) -> tuple[Array, Array, Array]:
        """The goal's links and the other edges as CSR arrays: row starts, then sorted kinds and neighbours."""
        parts = [self.links, self.others] if self.is_mutual else [self.links, self.links.reversed(), self.others]
        kind_count = 2 * len(self.matrices.index.types) + 2
        keys = [(part.near.astype(np.int64) * kind_count + part.kind) * self.size + part.far for part in parts]
        rest, far = np.divmod(np.sort(np.concatenate(keys)), self.size)
        near, kind = np.divmod(rest, kind_count)
        return np.searchsorted(near, np.arange(self.size + 1)), kind.astype(np.int32), far.astype(np.int32)

    @cached_property
    def link_starts(self) -> Array:
        """Where each node's entries in `links` begin, with one more entry for the end of the last."""
        return np.searchsorted(self.links.near, np.arange(self.size + 1))

    def joins(self, sources: Array, targets: Array) -> Array:
        """Return a flag for each i: whether the goal links `sources[i]` to `targets[i]`."""
        pairs = self.links.near.astype(np.int64) * self.size + self.links.far
        return np.isin(sources.astype(np.int64) * self.size + targets, pairs)

    def edges_of(self, source: int) -> SourceEdges:
        """Return the links of the node `source`, or none if it is -1."""
        starts, kinds, neighbours = self.adjacency
        edges = slice(starts[source], starts[source + 1])
        links = slice(self.link_starts[source], self.link_starts[source + 1])
        return SourceEdges(source, kinds[edges], neighbours[edges], self.links.weight[links], self.links.time[links])

    def neighbours(self, node: int, kind: int) -> Array:
        """Return a node's neighbours by one kind of edge, in ascending order."""
        source_edges = self.edges_of(node)
        return np.asarray(source_edges.node[source_edges.kind == kind])

    def other_edges(self, source: int, links: Iterable[CurrentLink]) -> Iterator[tuple[int, int]]:
        """Yield the kind and the neighbour of each of a source's current relationships that is no link of the goal.

        Self-loops, and types that the snapshot lacks, are left out.
        """
        types, step = self.matrices.index.types, self.goal.steps[0]
        goal_kinds = self.kinds_of(step) if len(self.goal.steps) == 1 else []
        source_rows = self.matrices.positions((self.goal.start,))
        for (name, outgoing), node in links:
            if name not in types or node == source:
                continue
            kind = 2 * types.index(name) + (2 if outgoing else 3)
            if kind in goal_kinds and self.columns[node] >= 0:
                continue
            is_reverse_link = kind ^ 1 in goal_kinds and source_rows[node] >= 0 and self.columns[source] >= 0
            yield GOAL ^ 1 if is_reverse_link else kind, node

    def relation_of(self, kind: int) -> LinkKind:
        """Return the relationship type and direction of a kind. A goal of several steps reads as "linked to"."""
        if kind > GOAL ^ 1:
            return LinkKind(self.matrices.index.types[kind // 2 - 1], kind % 2 == 0)
        step, *later = self.goal.steps
        if later:
            return LinkKind("LINKED_TO", kind == GOAL)
        return LinkKind(" or ".join(step.types), (kind == GOAL) == (step.direction != "in"))

    def _merged(self, edges: EdgeList) -> EdgeList:
        """Merge the edges between the same two nodes into a link of the goal, with their total weight and last time."""
        pairs = edges.near.astype(np.int64) * self.size + edges.far
        order = np.argsort(pairs, kind="stable")
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        return edges.only(order[firsts])._replace(
            kind=np.full(len(firsts), GOAL, np.int32),
            weight=np.add.reduceat(edges.weight[order], firsts),
            time=np.fmax.reduceat(edges.time[order], firsts),
        )


def _read_edges(matrices: LinkMatrices) -> EdgeList:
    """Return every edge of a snapshot in both directions, without self-loops."""
    index, parts = matrices.index, []
    for side in range(len(index.graph.sides)):
        matrix, times = side_matrix(index.graph, side).tocoo(), side_times(index, side)
        edges = EdgeList(
            (matrix.row + index.graph.sides[side, LOW]).astype(np.int32),
            np.full(matrix.nnz, side + 2, np.int32),
            matrix.col.astype(np.int32),
            matrix.data.astype(np.float32),
            np.full(matrix.nnz, np.nan) if times is None else times,
        )
        parts.append(edges.only(edges.near != edges.far))
    return EdgeList.concatenate(parts)
