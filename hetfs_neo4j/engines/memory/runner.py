"""Calls the kernels, with working memory for each thread."""

import logging
import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numba
import numpy as np

from ...model.metapath import MAX_STEPS
from ...model.options import Options
from ...model.plan import Hop, Plan, overflow
from . import kernels
from .index import Index
from .layout import Array, Program, Scratch
from .program import Compiler
from .recursion import Recursion
from .sampling import sample_row

log = logging.getLogger(__name__)

HEADS = 33  # views of the first few results are made once, because slicing takes as long as a small search


class Block(NamedTuple):
    """The rankings of some sources, one behind the other."""

    sources: Array
    sizes: Array
    nodes: Array
    scores: Array


class _PerThread(threading.local):
    def __init__(self, size: int, whole: np.dtype[Any]) -> None:
        # Room for a frontier per hop of a path and of a half path, and some to spare. Pages that no query
        # touches are never given real memory.
        stack = (MAX_STEPS + MAX_STEPS // 2 + 2) * (size + 1)
        self.scratch = Scratch(
            sums=np.zeros(size),
            totals=np.zeros(size),
            touched=np.empty(size + 1, whole),
            nodes=np.empty(stack, whole),
            values=np.empty(stack),
            bounds=np.zeros(MAX_STEPS + 2, np.int64),
            blocked=np.zeros(size, bool),
            best=np.empty(size, np.intp),
            scores=np.empty(size),
        )
        self.heads = [(self.scratch.best[:length], self.scratch.scores[:length]) for length in range(HEADS)]


class Runner:
    def __init__(self, index: Index) -> None:
        self.index = index
        self.graph = index.graph
        self.compiler = Compiler(index)
        self.local = _PerThread(len(index), index.graph.neighbours.dtype)
        self._entries: dict[Any, Any] = {}
        self._recursion: tuple[Plan, Recursion] | None = None

    def _call(self, kernel: Any, program: Program, *arguments: Any) -> Any:
        """Call the compiled code directly: Numba's dispatcher would take longer than most queries do."""
        arguments = (self.graph, program, self.local.scratch, *arguments)
        if kernel not in self._entries:
            self._entries[kernel] = _entry(kernel, arguments)
        return self._entries[kernel](*arguments)

    @cached_property
    def rank_one(self) -> Callable[..., int]:
        """The compiled `kernels.rank_one`, for callers that count microseconds."""
        return _entry(kernels.rank_one, (self.graph, self.compiler.chain([], Options()), self.local.scratch, 0, 0))

    def program(self, plan: Plan) -> Program:
        return self.compiler.with_self_sums(self.compiler.ranking(plan), plan)

    def rank(self, sources: Sequence[int], plan: Plan) -> tuple[Array, Array]:
        """The best nodes and their scores."""
        several = np.array(sources, np.int64)
        if plan.options.method == "sampled":
            return self.choose(several, sample_row(self.index, plan, sources)[0], plan)
        if plan.options.recursive:
            return self.choose(several, self.recursion(plan).rows(several).sum(axis=0) / len(several), plan)
        if len(sources) == 1:
            return self._ranked(self._call(kernels.rank_one, self.program(plan), int(sources[0]), plan.options.k))
        return self._ranked(self._call(kernels.rank_mean, self.program(plan), several, plan.options.k))

    def choose(self, sources: Array, scores: Array, plan: Plan) -> tuple[Array, Array]:
        """Rank by a score per node that was computed elsewhere."""
        program, scratch = self.program(plan), self.local.scratch
        nodes = np.flatnonzero(scores)
        nodes = nodes[self.index.fitting(tuple(plan.ends))[self.graph.label_set[nodes]]]
        scratch.touched[: len(nodes)], scratch.totals[nodes] = nodes, scores[nodes]
        return self._ranked(self._call(kernels.choose, program, sources, len(nodes), plan.options.k))

    def recursion(self, plan: Plan) -> Recursion:
        """The last one is kept, because the next source is likely to need much the same of it."""
        kept = self._recursion
        if kept is None or kept[0] != plan:
            kept = self._recursion = plan, Recursion(self.index, plan)
        return kept[1]

    def _ranked(self, size: int) -> tuple[Array, Array]:
        if size == kernels.OVERFLOW:
            raise overflow()
        return self.local.scratch.best[:size].copy(), self.local.scratch.scores[:size].copy()

    def rank_each(self, sources: Array, plan: Plan) -> Block:
        k = min(plan.options.k, len(self.index))
        sources = np.array(sources, np.int64)
        if plan.options.in_memory:
            each = [self.rank([source], plan) for source in sources]
            return Block(
                sources, np.array([len(best) for best, _ in each]), *map(np.concatenate, zip(*each, strict=True))
            )
        sizes = np.empty(len(sources), np.int64)
        nodes, scores = np.empty(len(sources) * k, self.graph.neighbours.dtype), np.empty(len(sources) * k)
        length = self._call(kernels.rank_each, self.program(plan), sources, k, sizes, nodes, scores)
        if length == kernels.OVERFLOW:
            raise overflow()
        return Block(sources, sizes, nodes[:length].copy(), scores[:length].copy())

    def walk(self, source: int, hops: Sequence[Hop], options: Options) -> tuple[Array, Array]:
        """The nodes that some hops reach, and their sums."""
        program = self.compiler.chain(hops, options)
        begin, end = self._call(kernels.walk, program, np.arange(len(hops), dtype=np.int64), int(source))
        return self.local.scratch.nodes[begin:end].copy(), self.local.scratch.values[begin:end].copy()


def _entry(kernel: Any, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    if not hasattr(kernel, "compile"):  # NUMBA_DISABLE_JIT is set
        return kernel  # type: ignore[no-any-return]
    # Loading from the cache takes a moment; compiling takes long enough to deserve a word.
    notice = threading.Timer(2, log.info, ["Compiling the search kernels. This happens once ..."])
    notice.start()
    try:
        return kernel.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[no-any-return]
    finally:
        notice.cancel()
