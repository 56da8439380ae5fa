"""Running plans on an index: by the compiled kernels, with working memory for each thread, or else by SciPy."""

import mmap
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike
from scipy import sparse

from ...model.metapath import MAX_STEPS
from ...model.options import Options
from ...model.plan import Hop, Plan, overflow_error
from ...support.deadline import check_time
from ..base import net_scores
from .filters import admitted_nodes, blocked, check_conditions, clear_refused
from .index.arrays import Index
from .kernel_loader import CompiledKernel, KernelLoader, Signature, signature_of
from .kernels import bulk, push, ranking, texts
from .kernels.layout import NORM, STOP, Array, Program, Scratch, Tails
from .kernels.selection import OVERFLOW
from .program import ProgramBuilder
from .scipy_fallback import ScipyFallback, walk
from .sparse.recursion import Recursion
from .sparse.sampling import sample_row
from .sparse.top_k import best_of

_TAILS = 4_000_000  # entries in each thread's cache of tails, which is 48 MB at most
_RECURSION_CELLS = 2_000_000  # recursive scores that are held as a dense block at one time
_FEW_TEXTS = 2000  # for fewer texts, Arrow's `take` is as fast as the kernel
# Views of the first 0 to 32 results are made once per thread, because slicing takes as long as a small search.
PRESLICED_RESULTS = 33


def _lazy_zeros(size: int, dtype: DTypeLike) -> Array:
    """Return an array of zeros whose pages get real memory only when they are touched.

    NumPy's own zeros would ask for huge pages, and each of those is cleared as a whole on first use.
    """
    return np.frombuffer(mmap.mmap(-1, max(size, 1) * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY), dtype, size)


def _pooled_array(size: int, dtype: DTypeLike) -> Array:
    """Return an uninitialised array from Arrow's memory pool, which reuses memory more than the C library does."""
    return np.frombuffer(pa.allocate_buffer(size * np.dtype(dtype).itemsize), dtype)


class RankingBlock(NamedTuple):
    """The rankings of some sources.

    `nodes` and `scores` hold one ranking after the other, and `sizes` their lengths.
    """

    sources: Array
    sizes: Array
    nodes: Array
    scores: Array


class _PerThread(threading.local):
    """The working memory of the kernels, of which each thread gets its own copy."""

    def __init__(self, node_count: int, node_type: np.dtype[Any]) -> None:
        """Allocate the kernels' buffers for a graph of `node_count` nodes, whose numbers have the type `node_type`."""
        # The stack holds a frontier for each hop of a path and of a half path, and two more for merging and for hubs.
        stack_size = (MAX_STEPS + MAX_STEPS // 2 + 2) * (node_count + 1)
        self.scratch = Scratch(
            sums=np.zeros(node_count),
            totals=np.zeros(node_count),
            touched=np.empty(node_count + 1, node_type),
            nodes=_lazy_zeros(stack_size, node_type),
            values=_lazy_zeros(stack_size, float),
            bounds=np.zeros(MAX_STEPS + 2, np.int64),
            sent=np.empty(node_count + 1),
            spans=np.empty(2 * node_count + 2, node_type),
            blocked=np.zeros(node_count, bool),
            best=np.empty(node_count + 1, np.intp),
            scores=np.empty(node_count + 1),
        )
        self.heads = [(self.scratch.best[:length], self.scratch.scores[:length]) for length in range(PRESLICED_RESULTS)]
        self._tails: Tails | None = None
        self._tails_owner: Array | None = None  # the program's settings: holding the program would pin its self-sums

    def tails(self, program: Program) -> Tails:
        """Return this thread's cache of what each node reaches over a path's last two hops.

        It is emptied if it was filled for another program. The memory is reused, because new memory is slow to touch.
        """
        if self._tails is None:
            self._tails = _empty_tails(len(self.scratch.sums), self.scratch.nodes.dtype)
        if self._tails_owner is not program.settings:
            self._tails.spans[:] = 0
            self._tails.used[:] = 1
            self._tails_owner = program.settings
        return self._tails


_loaders: dict[
    np.dtype[Any], KernelLoader
] = {}  # by the integer type of node numbers, on which the machine code depends


class Runner:
    """Runs plans on one index. Nodes are positions in the index, and threads may share a runner.

    It never waits for a kernel to compile: `ScipyFallback` answers until the kernel is ready.
    """

    def __init__(self, index: Index) -> None:
        """Set up the program builder and per-thread buffers for running queries on a snapshot's `index`."""
        self.index = index
        self.graph = index.graph
        self.program_builder = ProgramBuilder(index)
        self._node_type = index.graph.neighbours.dtype
        self.local = _PerThread(len(index), self._node_type)
        self._recursion: tuple[Plan, Recursion] | None = None

    @cached_property
    def kernel_loader(self) -> KernelLoader:
        """The loader of the kernels, which is shared by all indexes whose node numbers have the same integer type."""
        return _loaders.get(self._node_type) or _loaders.setdefault(self._node_type, KernelLoader(self._signatures()))

    def _signatures(self) -> dict[Any, Signature]:
        """Return each kernel with the types of the arguments that this runner passes to it."""
        counts, nodes, scores, utf8 = (np.empty(0, dtype) for dtype in (np.int64, self._node_type, float, np.uint8))
        specific: dict[Any, tuple[Any, ...]] = {
            ranking.rank_one: (0, 0),
            bulk.rank_each: (_empty_tails(0, self._node_type), counts, 0, counts, nodes, scores),
            push.follow: (counts, 0, 0),
            ranking.add_scores: (0, 1.0, 0),
        }
        shared = self.graph, self.program_builder.chain([], Options()), self.local.scratch
        signatures = {kernel: signature_of((*shared, *arguments)) for kernel, arguments in specific.items()}
        return signatures | {texts.take_texts: signature_of((counts, utf8, nodes, counts, utf8))}

    def _call(self, entry: CompiledKernel, program: Program, *arguments: Any) -> Any:
        """Call a compiled kernel with the graph, the program, this thread's buffers, and then `arguments`.

        That bypasses Numba's dispatcher, which would take longer than most queries do. If the time limit passes during
        a normalised query, the kernel is told to stop.
        """
        arguments = (self.graph, program, self.local.scratch, *arguments)
        # Only normalising can make one source take long.
        if not program.settings[NORM] or (seconds_left := check_time()) is None:
            return entry(*arguments)
        alarm = threading.Timer(seconds_left, stop, [program])
        alarm.start()
        try:
            return entry(*arguments)
        finally:
            alarm.cancel()

    def program(self, plan: Plan) -> Program:
        """Translate a plan into the arrays that the kernels run, with the cache that normalising needs."""
        return self.program_builder.with_self_sums(self.program_builder.ranking(plan), plan)

    def rank(self, sources: Sequence[int], plan: Plan) -> tuple[Array, Array]:
        """Return the best nodes for some sources taken together, and their scores, by the plan's method and filters."""
        source_array = np.array(sources, np.int64)
        if plan.options.method == "sampled":
            return self.choose(source_array, sample_row(self.index, plan, sources)[0], plan)
        if plan.options.recursive:
            rows, shares = self.recursion(plan).rows(source_array), np.array(plan.shares(len(sources)))
            liked, disliked = (np.maximum(sign * shares, 0) @ rows for sign in (1, -1))
            return self.choose(source_array, net_scores(liked, disliked), plan)
        program, scratch = self.program(plan), self.local.scratch
        rank_one = self.kernel_loader.get(ranking.rank_one) if len(sources) == 1 and not plan.source_weights else None
        if rank_one is None:
            return self._filter_and_select(
                source_array, *self._combined_scores(source_array, plan, program), plan, program.admitted
            )
        size = self._call(rank_one, program, int(sources[0]), plan.options.k)
        check_time()
        if size == OVERFLOW:
            raise overflow_error()
        return scratch.best[:size].copy(), scratch.scores[:size].copy()

    def _combined_scores(self, sources: Array, plan: Plan, program: Program) -> tuple[Array, Array]:
        """Return the nodes that the sources reach, and their mean score, or their weighted sum if the plan has weights.

        The kernels rely on sums that only grow. So sources of negative weight are added up apart, and subtracted here.
        """
        shares = np.array(plan.shares(len(sources)))
        nodes, scores = self._weighted_sum(sources[shares > 0], shares[shares > 0], plan, program)
        if (shares < 0).any():
            penalised, penalties = self._weighted_sum(sources[shares < 0], -shares[shares < 0], plan, program)
            penalty_by_node = np.zeros(len(self.index))
            penalty_by_node[penalised] = penalties
            scores = net_scores(scores, penalty_by_node[nodes])
        return nodes, scores

    def _weighted_sum(self, sources: Array, shares: Array, plan: Plan, program: Program) -> tuple[Array, Array]:
        """Return the nodes that the sources reach, and each node's weighted sum of scores from them.

        `shares` holds each source's weight, which has to be above 0.
        """
        # A plain single source gets here only while rank_one is being compiled, so no other kernel is asked for.
        use_kernel = len(sources) > 1 or plan.source_weights
        if not use_kernel or not (add_scores := self.kernel_loader.get(ranking.add_scores)):
            total, done = sparse.csr_array((1, len(self.index))), 0
            for batch, rows in ScipyFallback(self.index, plan, program).scores(sources):
                total += sparse.csr_array(shares[np.newaxis, done : done + len(batch)]) @ rows
                done += len(batch)
            return total.indices, total.data
        scratch, touched = self.local.scratch, 0
        with self._clearing_totals_on_error():
            for source, share in zip(sources.tolist(), shares.tolist(), strict=True):
                touched = self._call(add_scores, program, source, share, touched)
                check_time()
            nodes = scratch.touched[:touched].astype(np.intp)
            scores, scratch.totals[nodes] = scratch.totals[nodes], 0
        return nodes, scores

    @contextmanager
    def _clearing_totals_on_error(self) -> Iterator[None]:
        """Clear this thread's totals if the block is interrupted, so that they cannot leak into the next query."""
        try:
            yield
        except BaseException:
            self.local.scratch.totals[:] = 0
            raise

    def scores(self, plan: Plan, sources: Array, targets: Iterable[Array]) -> Iterator[Array]:
        """Yield, for each source, its scores to its own array of targets.

        No filter applies, not even to the source itself.
        """
        if plan.options.recursive:
            size = max(1, _RECURSION_CELLS // len(self.index))
            blocks = (
                self.recursion(plan).rows(sources[at : at + size]).toarray() for at in range(0, len(sources), size)
            )
            yield from (
                row[source_targets] for row, source_targets in zip(chain.from_iterable(blocks), targets, strict=False)
            )
            return
        program, scratch = self.program(plan), self.local.scratch
        add_scores = self.kernel_loader.get(ranking.add_scores)
        rows = ScipyFallback(self.index, plan, program).each(sources)
        for source, source_targets in zip(sources.tolist(), targets, strict=False):
            with self._clearing_totals_on_error():
                if add_scores:
                    nodes = scratch.touched[: self._call(add_scores, program, source, 1.0, 0)]
                else:
                    nodes, values = next(rows)
                    scratch.totals[nodes] = values
                check_time()
                target_scores = scratch.totals[source_targets]
                # Scattered writes cost far more each than a sweep does.
                scratch.totals[nodes if 16 * len(nodes) < len(self.index) else slice(None)] = 0
            yield target_scores

    def choose(self, sources: Array, scores: Array, plan: Plan) -> tuple[Array, Array]:
        """Return the plan's k best nodes and their scores, given a score for every node of the graph.

        It leaves out the sources, the nodes that lack the paths' end labels, and those that the filters refuse.
        """
        check_conditions(self.index, plan.options.where, plan.ends)
        nodes = np.flatnonzero(scores)
        nodes = nodes[self.index.label_sets_with(tuple(plan.ends))[self.graph.label_set[nodes]]]
        return self._filter_and_select(
            sources, nodes, scores[nodes], plan, admitted_nodes(self.index, plan.options.where, plan.excluded)
        )

    def _filter_and_select(
        self, sources: Array, nodes: Array, scores: Array, plan: Plan, is_admitted: Array
    ) -> tuple[Array, Array]:
        """Return the best k of some scored nodes, and their scores, without the sources and filtered nodes.

        `is_admitted` has a flag for every node of the graph, or is empty if there are no filters. The scores of the
        nodes left out are set to 0 in place.
        """
        refused = np.isin(nodes, blocked(self.index, sources, plan.options)[1])
        clear_refused(nodes, scores, refused, is_admitted)
        best = best_of(self.graph.order[nodes], scores, plan.options.k, plan.options.min_score)
        return nodes[best], scores[best]

    def recursion(self, plan: Plan) -> Recursion:
        """Return the object that computes a plan's recursive scores, such as SimRank.

        The last one is cached, since the next source needs much of the same work.
        """
        cached = self._recursion
        if cached is None or cached[0] != plan:
            cached = self._recursion = plan, Recursion(self.index, plan)
        return cached[1]

    def ranker(self, plan: Plan, program: Program) -> Callable[[Array], RankingBlock]:
        """Return a function that gives a separate ranking for each of some sources.

        Threads may share the function. `stop(program)` makes it give up.
        """
        k = min(plan.options.k, len(self.index))

        def rank_one_by_one(sources: Array) -> RankingBlock:
            """Rank from each source with its own call of `rank`, as recursive and sampled scores need."""
            rankings = [self.rank([source], plan) for source in sources if not program.settings[STOP]]
            return RankingBlock(
                sources,
                np.array([len(best) for best, _ in rankings]),
                *map(np.concatenate, zip(*rankings, strict=True)),
            )

        def rank_in_bulk(sources: Array) -> RankingBlock:
            """Rank from all the sources in one call of the bulk kernel, or of SciPy while that is not compiled."""
            if not (rank_each := self.kernel_loader.get(bulk.rank_each)):
                return RankingBlock(sources, *ScipyFallback(self.index, plan, program).best(sources))
            sources, sizes = np.array(sources, np.int64), np.empty(len(sources), np.int64)
            nodes, scores = _pooled_array(len(sources) * k, self._node_type), _pooled_array(len(sources) * k, float)
            length = self._call(rank_each, program, self.local.tails(program), sources, k, sizes, nodes, scores)
            if length == OVERFLOW:
                raise overflow_error()
            return RankingBlock(sources, sizes, nodes[:length].copy(), scores[:length].copy())

        return rank_one_by_one if plan.options.in_memory else rank_in_bulk

    def take(self, column: pa.LargeStringArray, nodes: Array) -> pa.LargeStringArray:
        """Return the entries of a text column, such as the keys or the names, for some nodes."""
        if len(nodes) < _FEW_TEXTS or not (take_texts := self.kernel_loader.get(texts.take_texts)):
            return column.take(nodes)
        _, offsets, data = column.buffers()
        buffers = np.frombuffer(offsets, np.int64)[column.offset :], np.frombuffer(data, np.uint8)
        nodes = np.ascontiguousarray(nodes, self._node_type)
        ends = _pooled_array(len(nodes) + 1, np.int64)
        ends[0] = 0
        out = _pooled_array(len(nodes) * (len(data) // len(column) + 2), np.uint8)
        while (needed := take_texts(*buffers, nodes, ends[1:], out)) > len(out):
            out = _pooled_array(needed, np.uint8)
        return pa.LargeStringArray.from_buffers(len(nodes), pa.py_buffer(ends), pa.py_buffer(out[:needed]))

    def walk(self, source: int, hops: Sequence[Hop], options: Options) -> tuple[Array, Array]:
        """Follow some hops from a source, and return the nodes reached with the sum over the walks to each."""
        if not (follow := self.kernel_loader.get(push.follow)):
            row = walk(self.index, np.array([source]), hops, options)
            return row.indices, row.data
        program = self.program_builder.chain(hops, options)
        begin, end = self._call(follow, program, np.arange(len(hops), dtype=np.int64), int(source), 0)
        return self.local.scratch.nodes[begin:end].copy(), self.local.scratch.values[begin:end].copy()


def _empty_tails(node_count: int, node_type: np.dtype[Any]) -> Tails:
    """Allocate an empty cache of what each of `node_count` nodes reaches over a path's last two hops."""
    return Tails(
        np.zeros((node_count, 2), np.int32),
        _lazy_zeros(_TAILS, node_type),
        _lazy_zeros(_TAILS, float),
        np.ones(1, np.int64),
    )


def stop(program: Program) -> None:
    """Tell the kernels that are running a program to give up. What they then return is meaningless."""
    program.settings[STOP] = 1
