"""The signals that a mix adds up.

Each signal is a linear function of some of the source's own links, so that a score can be split among those links.
"""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy import sparse

from ..engines.memory.kernels.layout import Array
from ..engines.memory.sparse.linear_algebra import Product, SymmetricProduct
from ..errors import HetFSError
from ..model.metapath import MetaPath
from ..model.parser import parse
from ..model.profiles import Signal
from ..support.deadline import check_time
from ..support.text import quoted
from .goals import target_labels_of
from .link_matrices import LinkMatrices, degree_power
from .ridge import DAMPING, Ridge, apply_products
from .source_links import Reached, SourceLinks

_INNER_DAMPING = 0.75  # a tour is divided by each inner node's degree to this power
_END_DAMPING = 0.25  # and by its target's degree to this power
_PAGERANK_STEPS = 10
OVER_ALL_TYPES = ("nearby", "pagerank")  # the kinds of signal that start at every neighbour of the source


class SignalOperator(Protocol):
    """A signal as a linear map from a source's links (the seeds) to a score per target."""

    def seeds(self, links: SourceLinks) -> Reached:
        """Return the nodes, among those that the sources are linked to, from which `forward` computes scores."""

    def forward(self, seeds: Reached, source_count: int, use_kernels: bool) -> Array:
        """Score all targets from `seeds`, the sources' linked nodes. Return a row per target, a column per source."""

    def backward(self, targets: Array, nodes: Array, use_kernels: bool) -> Array:
        """Return what a source's link to each of `nodes` (rows) adds to some targets' scores (columns).

        This is the transpose of `forward`. `targets` has a row for every target. Each of its columns gives the weights
        of a sum of targets' scores, and yields one column of the result.
        """


def cached_ridge(matrices: LinkMatrices, goal: MetaPath, weighted: bool) -> Ridge:
    """Return the ridge regression solver for the links along the path `goal`, building it on first use."""
    return matrices.cached(("ridge", goal, weighted), lambda: Ridge(matrices.path_matrices(goal, weighted)))


class RidgeOperator:
    """The signal `ridge`: the source's links, as fitted by the links of all other sources."""

    def __init__(self, matrices: LinkMatrices, goal: MetaPath, weighted: bool, penalty: float) -> None:
        """Set up scoring by ridge regression on the links along `goal`, the path to recommend.

        `weighted` makes the links' weights count, and `penalty` is the factor of the regularisation strength.
        """
        self._goal = goal
        self._weighted = weighted
        self._penalty = penalty
        self._ridge = cached_ridge(matrices, goal, weighted)
        self._positions = matrices.positions(target_labels_of(goal))
        self._undamping = degree_power(self._ridge.target_degrees, DAMPING)[:, np.newaxis]

    def seeds(self, links: SourceLinks) -> Reached:
        """Return the targets that each source is linked to already, by the relationship type or path to recommend."""
        return links.along(self._goal, self._weighted)

    def forward(self, seeds: Reached, source_count: int, use_kernels: bool) -> Array:
        """Return the ridge's fitted value for each target (row) and source (column)."""
        linked = seeds.to_dense(self._positions, len(self._undamping), source_count)
        scores = self._ridge.fit(linked, self._penalty, use_kernels)
        scores *= self._undamping
        return scores

    def backward(self, targets: Array, nodes: Array, use_kernels: bool) -> Array:
        """Return what a source's link to each of `nodes` (rows) adds to some targets' ridge scores.

        Each column of `targets` has a weight for every target, and yields a column for that weighted sum of scores.
        """
        fitted = self._ridge.fit(targets * self._undamping, self._penalty, use_kernels)
        return np.asarray(fitted[self._positions[nodes]])


class PathOperator:
    """The signal `walk`: the number of tours along a path, each damped by the degrees of its nodes."""

    def __init__(self, matrices: LinkMatrices, goal: MetaPath, path_text: str) -> None:
        """Set up scoring by the tours along the meta-path `path_text`, damped by the degrees of their nodes.

        The path's last step is made to end at the same labels as `goal`, the path to recommend.
        """
        path = parse(path_text, matrices.index.catalog.schema)
        path = replace(path, steps=(*path.steps[:-1], replace(path.steps[-1], labels=target_labels_of(goal))))
        self._first_step = replace(path, steps=path.steps[:1])
        self._positions = matrices.positions(path.steps[0].labels)
        steps = matrices.path_matrices(path, False)
        self._later_steps = steps[1:]
        # A node's degree is the geometric mean of its degrees in the steps that reach it and that leave it.
        inner_scales = [degree_power(a.sum(axis=0) * b.sum(axis=1), -_INNER_DAMPING / 2) for a, b in pairwise(steps)]
        self._scales = [*inner_scales, degree_power(steps[-1].sum(axis=0), -_END_DAMPING)]
        self._to_targets = [
            Product(sparse.csr_array(step.T), scale)
            for step, scale in zip(self._later_steps, self._scales[1:], strict=True)
        ]

    def seeds(self, links: SourceLinks) -> Reached:
        """Return the nodes that the sources reach by the path's first step."""
        return links.along(self._first_step)

    def forward(self, seeds: Reached, source_count: int, use_kernels: bool) -> Array:
        """Count the tours, damped by their nodes' degrees, to each target (row) from each source (column).

        `seeds` are the nodes that the sources reach by the path's first step.
        """
        damped = seeds._replace(value=seeds.value * self._scales[0][self._positions[seeds.node]])
        block = damped.to_dense(self._positions, len(self._scales[0]), source_count)
        return apply_products(self._to_targets, block, use_kernels)

    def backward(self, targets: Array, nodes: Array, use_kernels: bool) -> Array:
        """Return what a source's link to each of `nodes` (rows) adds to some targets' damped tour counts.

        Each column of `targets` has a weight for every target, and yields a column for that weighted sum of counts.
        """
        block = apply_products(self._to_seeds, targets * self._scales[-1][:, np.newaxis], use_kernels)
        return np.asarray(block[self._positions[nodes]])

    @cached_property
    def _to_seeds(self) -> list[Product]:
        """Build the products that walk the path backwards, from the targets to the end of its first step."""
        return [Product(step, scale) for step, scale in zip(self._later_steps, self._scales, strict=False)][::-1]


class PageRankOperator:
    """The signals `nearby`, `pagerank` and `own-pagerank`: personalised PageRank, cut off after `steps` steps.

    The walk follows `types`, or all types if that is None. At each node it goes on with the chance `damping`.
    """

    def __init__(
        self, matrices: LinkMatrices, goal: MetaPath, types: frozenset[str] | None, damping: float, steps: int
    ) -> None:
        """Set up personalised PageRank over `types`, or over all types if None, cut off after `steps` steps.

        `damping` is the chance that the walk goes on at a node. The nodes at the end of the path `goal` are scored.
        """
        adjacency = matrices.adjacency(frozenset(matrices.index.types) if types is None else types)
        self._goal = goal
        self._types = types
        self._steps = steps
        self._targets = matrices.nodes(target_labels_of(goal))
        self._positions = matrices.positions(target_labels_of(goal))
        self._degrees = degree_power(np.diff(adjacency.indptr), 1)
        self._step = SymmetricProduct(adjacency, damping / self._degrees)
        self._last_step = Product(adjacency[self._targets], np.full(len(self._targets), damping))

    def seeds(self, links: SourceLinks) -> Reached:
        """Return the sources' neighbours by the types that the walk follows."""
        return links.walk_starts(self._goal, self._types)

    def forward(self, seeds: Reached, source_count: int, use_kernels: bool) -> Array:
        """Return the random walk's visits to each target (row) from each source (column).

        The walk starts at `seeds`, the sources' neighbours, and that start counts as one visit.
        """
        per_edge = seeds._replace(value=seeds.value / self._degrees[seeds.node])
        scores = self._last_step(self._walk(per_edge, source_count, self._steps - 2, use_kernels), use_kernels)
        is_target = self._positions[seeds.node] >= 0
        scores[self._positions[seeds.node[is_target]], seeds.source[is_target]] += seeds.value[is_target]
        return scores

    def backward(self, targets: Array, nodes: Array, use_kernels: bool) -> Array:
        """Return what a source's link to each of `nodes` (rows) adds to some targets' PageRank.

        Each column of `targets` has a weight for every target, and yields a column for that weighted sum of PageRanks.
        """
        row, column = np.nonzero(targets)
        start = Reached(column, self._targets[row], targets[row, column])
        return np.asarray(self._walk(start, targets.shape[1], self._steps - 1, use_kernels)[nodes])

    def _walk(self, start: Reached, columns: int, steps: int, use_kernels: bool) -> Array:
        """Spread start values over the graph, and return their sum over 0 to `steps` steps, with a row per node.

        `start` gives each value with its node and its column, and the result has `columns` columns.
        """
        block = self._step.of_entries(start.node, start.source, start.value, columns, use_kernels)
        block[start.node, start.source] += start.value
        for _ in range(steps - 1):
            check_time()
            block = self._step(block, use_kernels)
            block[start.node, start.source] += start.value
        return block


def cached_operator(matrices: LinkMatrices, goal: MetaPath, weighted: bool, signal: Signal) -> SignalOperator:
    """Return the linear map from a source's links to one component (`signal`) of its recommendation scores.

    `goal` is the path to recommend along, and `weighted` lets edge weights count. The map is built on first use, and
    then cached in `matrices`.
    """
    key = (signal.kind, signal.setting, goal, weighted)
    return matrices.cached(key, lambda: _build_operator(matrices, goal, weighted, signal))


def _build_operator(matrices: LinkMatrices, goal: MetaPath, weighted: bool, signal: Signal) -> SignalOperator:
    """Create the ridge, PageRank or meta-path operator that computes `signal`, one component of the score.

    Raise an error if its kind is unknown to this release.
    """
    short_walk = len(goal.steps) + 2
    long_walk = max(short_walk, _PAGERANK_STEPS)
    match signal.kind:
        case "ridge":
            return RidgeOperator(matrices, goal, weighted, float(signal.setting))
        case "nearby":
            return PageRankOperator(matrices, goal, None, float(signal.setting), short_walk)
        case "pagerank":
            return PageRankOperator(matrices, goal, None, float(signal.setting), long_walk)
        case "own-pagerank":
            return PageRankOperator(matrices, goal, frozenset(goal.types), float(signal.setting), long_walk)
        case "walk":
            return PathOperator(matrices, goal, str(signal.setting))
    raise HetFSError(f"That profile has a signal {quoted(signal.kind)}, which this release lacks. Tune it again.")
