"""Calls the kernels, with working memory for each thread."""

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
from ...model.plan import Hop, Plan, overflow
from ...support.deadline import check_time
from ..base import net_scores
from .compiling import Entry, Signature, Supply, signature_of
from .filtering import admitted, blocked, check_conditions, clear_refused
from .index.arrays import Index
from .kernels import bulk, push, ranking, texts
from .kernels.layout import NORM, STOP, Array, Program, Scratch, Tails
from .kernels.selection import OVERFLOW
from .program import Compiler
from .sparse.recursion import Recursion
from .sparse.sampling import sample_row
from .sparse.selecting import best_of
from .twin import Twin, walk

_TAILS = 4_000_000  # entries per thread, 48 MB at most
_CELLS = 2_000_000  # recursive scores at a time
_FEW_TEXTS = 2000  # fewer are not worth a kernel
HEADS = 33  # views of the first few results are made once, because slicing takes as long as a small search


def _room(size: int, kind: DTypeLike) -> Array:
    """Zeros that get real memory only where they are touched. NumPy would ask for huge pages, and clear each whole."""
    return np.frombuffer(mmap.mmap(-1, max(size, 1) * np.dtype(kind).itemsize, access=mmap.ACCESS_COPY), kind, size)


def _pooled(size: int, kind: DTypeLike) -> Array:
    """`np.empty` in Arrow's memory, which is used again where the C library would give it back to the system."""
    return np.frombuffer(pa.allocate_buffer(size * np.dtype(kind).itemsize), kind)


class Block(NamedTuple):
    """The rankings of some sources, one behind the other."""

    sources: Array
    sizes: Array
    nodes: Array
    scores: Array


class _PerThread(threading.local):
    def __init__(self, size: int, whole: np.dtype[Any]) -> None:
        # Room for a frontier per hop of a path and of a half path, and some to spare.
        stack = (MAX_STEPS + MAX_STEPS // 2 + 2) * (size + 1)
        self.scratch = Scratch(
            sums=np.zeros(size),
            totals=np.zeros(size),
            touched=np.empty(size + 1, whole),
            nodes=_room(stack, whole),
            values=_room(stack, float),
            bounds=np.zeros(MAX_STEPS + 2, np.int64),
            sent=np.empty(size + 1),
            spans=np.empty(2 * size + 2, whole),
            blocked=np.zeros(size, bool),
            best=np.empty(size + 1, np.intp),
            scores=np.empty(size + 1),
        )
        self.heads = [(self.scratch.best[:length], self.scratch.scores[:length]) for length in range(HEADS)]
        self._tails: Tails | None = None
        self._tails_of: Array | None = None  # a program goes by its settings, so that its self-sums are not kept

    def tails(self, program: Program) -> Tails:
        """Those of one program at a time. The next takes over their memory, since new memory is slow to touch."""
        tails = self._tails = self._tails or _tails(len(self.scratch.sums), self.scratch.nodes.dtype)
        if self._tails_of is not program.settings:
            tails.spans[:], tails.used[:], self._tails_of = 0, 1, program.settings
        return tails


_supplies: dict[np.dtype[Any], Supply] = {}  # by the type of the nodes' numbers, which is all that differs


class Runner:
    """A kernel that is not compiled yet is not waited for: the SciPy twin answers in its place."""

    def __init__(self, index: Index) -> None:
        self.index = index
        self.graph = index.graph
        self.compiler = Compiler(index)
        self._whole = index.graph.neighbours.dtype
        self.local = _PerThread(len(index), self._whole)
        self._recursion: tuple[Plan, Recursion] | None = None

    @cached_property
    def supply(self) -> Supply:
        return _supplies.get(self._whole) or _supplies.setdefault(self._whole, Supply(self._signatures()))

    def _signatures(self) -> dict[Any, Signature]:
        counts, nodes, scores, letters = (np.empty(0, kind) for kind in (np.int64, self._whole, float, np.uint8))
        own: dict[Any, tuple[Any, ...]] = {
            ranking.rank_one: (0, 0),
            bulk.rank_each: (_tails(0, self._whole), counts, 0, counts, nodes, scores),
            push.follow: (counts, 0, 0),
            ranking.add_scores: (0, 1.0, 0),
        }
        shared = self.graph, self.compiler.chain([], Options()), self.local.scratch
        found = {kernel: signature_of((*shared, *arguments)) for kernel, arguments in own.items()}
        return found | {texts.take_texts: signature_of((counts, letters, nodes, counts, letters))}

    def _call(self, entry: Entry, program: Program, *arguments: Any) -> Any:
        """Call the compiled code directly: Numba's dispatcher would take longer than most queries do."""
        arguments = (self.graph, program, self.local.scratch, *arguments)
        # Only normalising can make one source take long.
        if not program.settings[NORM] or (left := check_time()) is None:
            return entry(*arguments)
        alarm = threading.Timer(left, stop, [program])
        alarm.start()
        try:
            return entry(*arguments)
        finally:
            alarm.cancel()

    def program(self, plan: Plan) -> Program:
        return self.compiler.with_self_sums(self.compiler.ranking(plan), plan)

    def rank(self, sources: Sequence[int], plan: Plan) -> tuple[Array, Array]:
        """The best nodes and their scores."""
        several = np.array(sources, np.int64)
        if plan.options.method == "sampled":
            return self.choose(several, sample_row(self.index, plan, sources)[0], plan)
        if plan.options.recursive:
            rows, shares = self.recursion(plan).rows(several), np.array(plan.shares(len(sources)))
            liked, disliked = (np.maximum(sign * shares, 0) @ rows for sign in (1, -1))
            return self.choose(several, net_scores(liked, disliked), plan)
        program, scratch = self.program(plan), self.local.scratch
        if len(sources) > 1 or plan.source_weights or not (rank_one := self.supply.get(ranking.rank_one)):
            return self._best(several, *self._combined_scores(several, plan, program), plan, program.admitted)
        size = self._call(rank_one, program, int(sources[0]), plan.options.k)
        check_time()
        if size == OVERFLOW:
            raise overflow()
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
        """Return the nodes that the sources reach, and Σ share · score for each. Every share is above 0."""
        # One source does not start on add_scores, which would hold up the compiling of rank_one.
        use_kernel = len(sources) > 1 or plan.source_weights
        if not use_kernel or not (add_scores := self.supply.get(ranking.add_scores)):
            total, done = sparse.csr_array((1, len(self.index))), 0
            for batch, rows in Twin(self.index, plan, program).scores(sources):
                total += sparse.csr_array(shares[np.newaxis, done : done + len(batch)]) @ rows
                done += len(batch)
            return total.indices, total.data
        scratch, touched = self.local.scratch, 0
        with self._tidy():
            for source, share in zip(sources.tolist(), shares.tolist(), strict=True):
                touched = self._call(add_scores, program, source, share, touched)
                check_time()
            nodes = scratch.touched[:touched].astype(np.intp)
            scores, scratch.totals[nodes] = scratch.totals[nodes], 0
        return nodes, scores

    @contextmanager
    def _tidy(self) -> Iterator[None]:
        """For work that leaves totals behind a kernel: an interruption must not leave them to the next query."""
        try:
            yield
        except BaseException:
            self.local.scratch.totals[:] = 0
            raise

    def scores(self, plan: Plan, sources: Array, targets: Iterable[Array]) -> Iterator[Array]:
        """The scores from each source to its own targets, the source itself included, with no filter."""
        if plan.options.recursive:
            size = max(1, _CELLS // len(self.index))
            parts = (
                self.recursion(plan).rows(sources[at : at + size]).toarray() for at in range(0, len(sources), size)
            )
            yield from (row[wanted] for row, wanted in zip(chain.from_iterable(parts), targets, strict=False))
            return
        program, scratch = self.program(plan), self.local.scratch
        add_scores = self.supply.get(ranking.add_scores)
        rows = Twin(self.index, plan, program).each(sources)
        for source, wanted in zip(sources.tolist(), targets, strict=False):
            with self._tidy():
                if add_scores:
                    nodes = scratch.touched[: self._call(add_scores, program, source, 1.0, 0)]
                else:
                    nodes, values = next(rows)
                    scratch.totals[nodes] = values
                check_time()
                found = scratch.totals[wanted]
                # Scattered writes cost far more each than a sweep does.
                scratch.totals[nodes if 16 * len(nodes) < len(self.index) else slice(None)] = 0
            yield found

    def choose(self, sources: Array, scores: Array, plan: Plan) -> tuple[Array, Array]:
        """Rank by a score per node that was computed elsewhere."""
        check_conditions(self.index, plan.options.where, plan.ends)
        nodes = np.flatnonzero(scores)
        nodes = nodes[self.index.fitting(tuple(plan.ends))[self.graph.label_set[nodes]]]
        return self._best(sources, nodes, scores[nodes], plan, admitted(self.index, plan.options.where, plan.excluded))

    def _best(self, sources: Array, nodes: Array, scores: Array, plan: Plan, flags: Array) -> tuple[Array, Array]:
        refused = np.isin(nodes, blocked(self.index, sources, plan.options)[1])
        clear_refused(nodes, scores, refused, flags)
        best = best_of(self.graph.order[nodes], scores, plan.options.k, plan.options.min_score)
        return nodes[best], scores[best]

    def recursion(self, plan: Plan) -> Recursion:
        """The last one is kept, because the next source is likely to need much the same of it."""
        kept = self._recursion
        if kept is None or kept[0] != plan:
            kept = self._recursion = plan, Recursion(self.index, plan)
        return kept[1]

    def ranker(self, plan: Plan, program: Program) -> Callable[[Array], Block]:
        """A function that ranks from each of some sources, until `stop(program)`. Threads may share it."""
        k = min(plan.options.k, len(self.index))

        def one_by_one(sources: Array) -> Block:
            each = [self.rank([source], plan) for source in sources if not program.settings[STOP]]
            return Block(
                sources, np.array([len(best) for best, _ in each]), *map(np.concatenate, zip(*each, strict=True))
            )

        def in_bulk(sources: Array) -> Block:
            if not (rank_each := self.supply.get(bulk.rank_each)):
                return Block(sources, *Twin(self.index, plan, program).best(sources))
            sources, sizes = np.array(sources, np.int64), np.empty(len(sources), np.int64)
            nodes, scores = _pooled(len(sources) * k, self._whole), _pooled(len(sources) * k, float)
            length = self._call(rank_each, program, self.local.tails(program), sources, k, sizes, nodes, scores)
            if length == OVERFLOW:
                raise overflow()
            return Block(sources, sizes, nodes[:length].copy(), scores[:length].copy())

        return one_by_one if plan.options.in_memory else in_bulk

    def take(self, column: pa.LargeStringArray, nodes: Array) -> pa.LargeStringArray:
        """The keys or the names of some nodes."""
        if len(nodes) < _FEW_TEXTS or not (take_texts := self.supply.get(texts.take_texts)):
            return column.take(nodes)
        _, offsets, data = column.buffers()
        given = np.frombuffer(offsets, np.int64)[column.offset :], np.frombuffer(data, np.uint8)
        nodes, ends = np.ascontiguousarray(nodes, self._whole), _pooled(len(nodes) + 1, np.int64)
        ends[0], out = 0, _pooled(len(nodes) * (len(data) // len(column) + 2), np.uint8)
        while (needed := take_texts(*given, nodes, ends[1:], out)) > len(out):
            out = _pooled(needed, np.uint8)
        return pa.LargeStringArray.from_buffers(len(nodes), pa.py_buffer(ends), pa.py_buffer(out[:needed]))

    def walk(self, source: int, hops: Sequence[Hop], options: Options) -> tuple[Array, Array]:
        """The nodes that some hops reach, and their sums."""
        if not (follow := self.supply.get(push.follow)):
            row = walk(self.index, np.array([source]), hops, options)
            return row.indices, row.data
        program = self.compiler.chain(hops, options)
        begin, end = self._call(follow, program, np.arange(len(hops), dtype=np.int64), int(source), 0)
        return self.local.scratch.nodes[begin:end].copy(), self.local.scratch.values[begin:end].copy()


def _tails(nodes: int, whole: np.dtype[Any]) -> Tails:
    return Tails(np.zeros((nodes, 2), np.int32), _room(_TAILS, whole), _room(_TAILS, float), np.ones(1, np.int64))


def stop(program: Program) -> None:
    """Make the kernels that run a program give up. What they then return means nothing."""
    program.settings[STOP] = 1
