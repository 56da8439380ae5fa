"""Scorers: objects that give the scores between many nodes of a data set."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from itertools import repeat
from typing import Protocol

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.plan import Plan, overflow_error
from .dataset import IndexedGraph

_CELLS_PER_BLOCK = 2_000_000


class DatasetScorer(Protocol):
    """What an evaluation needs of a method. Nodes are numbered as in the data set."""

    def block(self, sources: Ints, targets: Ints) -> Floats:
        """Return the scores with a row per source and a column per target."""

    def pairs(self, sources: Ints, targets: Ints) -> Floats:
        """Return the score from `sources[i]` to `targets[i]` for each i."""


def row_slices(count: int, width: int) -> Iterator[slice]:
    """Split `count` rows of `width` columns into slices that are small enough to hold as dense blocks."""
    size = max(1, _CELLS_PER_BLOCK // max(width, 1))
    return (slice(start, start + size) for start in range(0, count, size))


class BlockScorer(ABC):
    """A base class for scorers that compute whole rows. It implements `pairs` by means of `block`."""

    @abstractmethod
    def block(self, sources: Ints, targets: Ints) -> Floats:
        """Return the scores with a row per source and a column per target."""

    def pairs(self, sources: Ints, targets: Ints) -> Floats:
        """Return the score from `sources[i]` to `targets[i]` for each i, picked out of blocks of scores."""
        distinct_sources, row = np.unique(sources, return_inverse=True)
        distinct_targets, column = np.unique(targets, return_inverse=True)
        scores = np.empty(len(sources))
        for rows in row_slices(len(distinct_sources), len(distinct_targets) // 4):
            inside = (row >= rows.start) & (row < rows.stop)
            block = self.block(distinct_sources[rows], distinct_targets)
            scores[inside] = block[row[inside] - rows.start, column[inside]]
        return scores


class PopularityScorer:
    """The baseline, which scores a target by its number of links, whatever the source."""

    def __init__(self, degrees: Floats) -> None:
        """Set up scoring each target by its number of links, which `degrees` gives for every node."""
        self._degrees = degrees

    def block(self, sources: Ints, targets: Ints) -> Floats:
        """Return the targets' degrees, repeated in a row for each source."""
        return np.tile(self._degrees[targets], (len(sources), 1))

    def pairs(self, sources: Ints, targets: Ints) -> Floats:
        """Return the degree of each pair's target."""
        return self._degrees[targets]


class PlanScorer:
    """The scores that the memory engine gives to a query with this plan."""

    def __init__(self, graph: IndexedGraph, plan: Plan) -> None:
        """Set up scoring on `graph` by the memory engine, with the paths and query options in `plan`."""
        self._index_nodes = graph.index_nodes
        self._scores = partial(graph.runner.scores, plan)

    def block(self, sources: Ints, targets: Ints) -> Floats:
        """Return the plan's scores with a row per source and a column per target."""
        rows = self._scores(self._index_nodes[sources], repeat(self._index_nodes[targets].astype(np.intp)))
        return _checked_finite(np.fromiter(rows, (float, (len(targets),)), len(sources)))

    def pairs(self, sources: Ints, targets: Ints) -> Floats:
        """Return the plan's score from `sources[i]` to `targets[i]` for each i, walking once from each source."""
        order = np.argsort(sources)
        distinct_sources, firsts = np.unique(sources[order], return_index=True)
        targets_by_source = np.split(self._index_nodes[targets[order]], firsts[1:])
        scores = np.empty(len(sources))
        scores[order] = np.concatenate(list(self._scores(self._index_nodes[distinct_sources], targets_by_source)))
        return _checked_finite(scores)


def _checked_finite(scores: Floats) -> Floats:
    """Return the scores, or raise the overflow error if any is infinite or NaN."""
    if not np.isfinite(scores).all():
        raise overflow_error()
    return scores
