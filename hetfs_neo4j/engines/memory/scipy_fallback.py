"""The kernels' scores computed by SciPy, for as long as the kernels are not compiled.

Like them, it touches only the edges that it follows.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from operator import add
from typing import TypeVar

import numpy as np
from scipy import sparse

from ...model.options import Options
from ...model.plan import Hop, Plan
from ...support.deadline import check_time
from .filters import blocked, clear_refused
from .index.arrays import Index
from .kernels.layout import STOP, Array, Program
from .sparse.matrices import hop_matrix, one_hot
from .sparse.top_k import best_of_each

T = TypeVar("T")
_MAX_PRODUCTS = 4_000_000  # multiplications in one hop of a batch of sources, which bounds the memory
_FIRST_BATCH = 512


class _BatchTooLarge(Exception):
    """A hop from this batch of sources would take too much memory, so the batch has to be split."""


def walk(index: Index, sources: Array, hops: Sequence[Hop], options: Options) -> sparse.csr_array:
    """Multiply out the matrices of `hops`, the steps of a path, starting from each of `sources`.

    Returns a sparse matrix with a row per source and a column per node. An entry is the total weight of the walks from
    that source to that node.
    """
    rows = one_hot(sources, len(index))
    for hop in hops:
        check_time()
        # The hop's matrix gets rows only for the nodes reached so far, so `rows` has its columns renumbered to match.
        reached = np.zeros(len(index), bool)
        places = np.empty(len(index), rows.indices.dtype)
        reached[rows.indices] = True
        nodes = np.flatnonzero(reached)
        places[nodes] = np.arange(len(nodes))
        with np.errstate(all="ignore"):
            matrix = hop_matrix(index, hop, options, nodes)
        rows = sparse.csr_array((rows.data, places[rows.indices], rows.indptr), (len(sources), len(nodes)))
        if len(sources) > 1 and np.diff(matrix.indptr)[rows.indices].sum() > _MAX_PRODUCTS:
            raise _BatchTooLarge
        rows = rows @ matrix
    return rows


class ScipyFallback:
    """Scores and ranks by a plan with SciPy.

    The program supplies the filters, the cached self-sums and the stop flag.
    """

    def __init__(self, index: Index, plan: Plan, program: Program) -> None:
        """Get ready to run the query `plan` on the snapshot's arrays, `index`, without compiled kernels.

        `program` is the plan as the kernels take it, with its filters, its cached sums for normalising and its stop
        flag.
        """
        self._index, self._plan, self._program = index, plan, program

    def scores(self, sources: Array) -> Iterator[tuple[Array, sparse.csr_array]]:
        """Yield the sources in batches, each with a matrix that has a row of scores per source.

        It ends early after `stop(program)`.
        """
        routes = range(len(self._plan.routes))

        def batch_scores(batch: Array) -> sparse.csr_array:
            """Return a row of scores for each source of the batch, summed over the plan's paths."""
            by_route = map(partial(self._route_scores, batch), routes)
            return reduce(add, by_route) if routes else sparse.csr_array((len(batch), len(self._index)))

        return self._in_batches(sources, batch_scores)

    def each(self, sources: Array) -> Iterator[tuple[Array, Array]]:
        """Yield, for each source, the nodes that have a score and those scores."""
        for _, rows in self.scores(sources):
            for begin, end in pairwise(rows.indptr.tolist()):
                yield rows.indices[begin:end], rows.data[begin:end]

    def best(self, sources: Array) -> tuple[Array, Array, Array]:
        """Rank from each source, as `bulk.rank_each` does.

        Returns the rankings' lengths, their nodes and their scores.
        """
        index, options = self._index, self._plan.options
        rankings = [(np.empty(0, np.int64), index.graph.order[:0], np.empty(0))]
        for batch, rows in self.scores(sources):
            nodes, owners = rows.indices, np.repeat(batch, np.diff(rows.indptr))
            refused = nodes == owners
            if options.exclude_linked:
                near, far = blocked(index, batch, options)
                refused = np.isin(owners * len(index) + nodes, near * len(index) + far)
            clear_refused(nodes, rows.data, refused, self._program.admitted)
            sizes, best = best_of_each(index.graph.order, rows.indptr, nodes, rows.data, options.k, options.min_score)
            rankings.append((sizes, nodes[best].astype(index.graph.order.dtype), rows.data[best]))
        sizes, nodes, scores = map(np.concatenate, zip(*rankings, strict=True))
        return sizes, nodes, scores

    def _route_scores(self, sources: Array, number: int) -> sparse.csr_array:
        """Return a matrix with a row of scores per source, along the path `plan.routes[number]` alone.

        The scores include the path's weight, and are normalised if the plan asks for that.
        """
        options, route = self._plan.options, self._plan.routes[number]
        rows = walk(self._index, sources, route.hops, options)
        with np.errstate(all="ignore"):
            rows.data *= self._plan.factor(route)
            if options.norm:
                outward, inward = route.halves()
                source_sums = np.repeat(self._self_sums(outward, sources), np.diff(rows.indptr))
                target_sums = self._cached_self_sums(number, inward, rows.indices)
                rows.data /= (
                    (source_sums + target_sums) / 2
                    if options.norm == "mean"
                    else np.sqrt(source_sums) * np.sqrt(target_sums)
                )
        return rows

    def _cached_self_sums(self, number: int, hops: Sequence[Hop], nodes: Array) -> Array:
        """Return each node's tour sum with itself along the path `plan.routes[number]`, for normalising.

        `hops` lead from the path's end to its middle. Sums that the program's cache lacks are computed and added to it.
        """
        cache = self._program.self_sums[number] if self._program.self_sums.size else np.zeros(len(self._index))
        unknown = np.unique(nodes[cache[nodes] == 0])
        for batch, sums in self._in_batches(unknown, partial(self._self_sums, hops)):
            cache[batch] = sums
        return cache[nodes]

    def _self_sums(self, hops: Sequence[Hop], nodes: Array) -> Array:
        """Compute each node's tour sum with itself, given the hops from the node to the middle of the path."""
        return np.asarray(walk(self._index, nodes, hops, self._plan.options).power(2).sum(axis=1))

    def _in_batches(self, nodes: Array, work: Callable[[Array], T]) -> Iterator[tuple[Array, T]]:
        """Yield batches of the nodes, each with the result of `work` on it, until the program is stopped.

        Each batch is larger than the last. If `work` raises `_BatchTooLarge`, it is tried again with half as many
        nodes.
        """
        size, growth = _FIRST_BATCH, 4.0
        while len(nodes) and not self._program.settings[STOP]:
            batch = nodes[:size]
            try:
                outcome = work(batch)
            except _BatchTooLarge:
                size, growth = len(batch) // 2, 1.25
                continue
            yield batch, outcome
            nodes, size = nodes[size:], int(size * growth) + 1
