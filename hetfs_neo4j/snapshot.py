"""`Snapshot`: a copy of a graph in memory."""

from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import AbstractContextManager
from os import PathLike
from typing import Any, NamedTuple, Self, TypeVar, Unpack

from .engines.base import Engine
from .engines.memory.engine import MemoryEngine
from .engines.memory.index import file
from .engines.memory.index.arrays import Index
from .engines.memory.kernel_loader import CompiledKernel
from .engines.memory.kernels import ranking
from .engines.memory.kernels.layout import Array, Program
from .engines.memory.runner import PRESLICED_RESULTS
from .errors import warn
from .model.checks import file_path
from .model.option_types import Paths
from .model.options import AllPairsOptions, RankOptions
from .model.plan import Plan, overflow_error
from .model.profiles import Profile
from .search.question import Question
from .search.sources import SourceNames, Sources
from .support.text import counted
from .verbs import Queries

T = TypeVar("T")
_MOST_CACHED_QUERIES = 256


class _CompiledQuery(NamedTuple):
    """All that `top` needs to repeat a query for another source, without checking or planning it again."""

    rank_one: CompiledKernel  # the compiled kernel
    positions: dict[str, int]  # each possible source's position in the snapshot, by its key
    program: Program
    plan: Plan
    k: int
    normalize: bool


class Snapshot(Queries):
    """A copy of a graph and its weights that answers in microseconds, and needs no server.

    It has the query methods of `HetFS`, with the same results. Get one from `HetFS.snapshot` or `Snapshot.open`.
    Threads may share it, and it can be pickled. In the methods' examples, `snapshot` and `graph` hold the demo films.
    """

    def __init__(self, index: Index) -> None:
        """Wrap the arrays of a graph; users call `HetFS.snapshot` or `Snapshot.open` instead."""
        self._engine = MemoryEngine(index)
        self._compiled_queries: dict[Hashable, _CompiledQuery] = {}

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Self:
        """Open a snapshot file. It is mapped into memory, so processes that open the same file share it.

        Args:
            path: A file that `save` or `hetfs snapshot` wrote. One that is damaged or cut short is refused.

        Returns:
            The snapshot.

        Example:
            >>> Snapshot.open("films.hetfs")
            <Snapshot of 1,247 nodes and 3,484 edges>
        """
        index, _ = file.load(file_path("path", path))
        return cls(index)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the snapshot to a file, for `Snapshot.open` and the commands' `--snapshot`.

        Args:
            path: The file to write. A file that is already there stays until the new one is complete.

        Example:
            >>> snapshot.save("films.hetfs")
        """
        file.save(self._engine.index, file_path("path", path))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the graph's arrays, without the caches that queries have filled."""
        return _unpickled, (self._engine.index,)

    def __repr__(self) -> str:
        edges = sum(relation.edges for relation in self._engine.catalog.relations.values())
        return f"<Snapshot of {counted(len(self._engine.index), 'node')} and {counted(edges, 'edge')}>"

    def top(
        self, node: SourceNames, paths: Paths = None, k: int = 10, **options: Unpack[RankOptions]
    ) -> tuple[Array, Array]:
        """Rank as `similar` does, but return plain arrays. This is the quickest call, meant for loops.

        It is quickest with a key as `node`, one path and no options.

        Args:
            node: The source, a list of sources, or a mapping of them to weights, as for `similar`.
            paths: One meta-path, a list, or a mapping to weights, as for `similar`.
            k: The most results to return.
            **options: The options of `similar`.

        Returns:
            Two NumPy arrays, best first: the results' keys and their scores.

        Example:
            >>> keys, scores = snapshot.top("Alien", "MAM", k=2)
            >>> keys.tolist(), scores.round(4).tolist()
            (['Aliens', 'Alien Resurrection'], [0.0126, 0.0126])
        """
        # The whole call takes a few microseconds, so the common case makes no Python call but the kernel's.
        if type(paths) is str and type(k) is int and not options:
            query_key: Hashable = (paths, k)
        else:
            query_key = _cache_key((paths, k, options))
        try:
            rank_one, positions, program, plan, k, normalize = self._compiled_queries[query_key]
            source = positions[node if type(node) is str else _integer_as_key(node)]
        except (KeyError, TypeError):
            return self._rank_uncached(query_key, Sources.of(node), self._question(paths, {"k": k, **options}))
        runner = self._engine.runner
        if normalize:  # fetched on each call, because only the cache with a memory limit may hold these arrays
            program = runner.program_builder.with_self_sums(program, plan)
        local = runner.local
        scratch = local.scratch
        size = rank_one(runner.graph, program, scratch, source, k)
        if size < 0:
            raise overflow_error()
        if size == 0 and paths is None:  # the search may go on to other paths
            return self._rank_uncached(None, Sources.of(node), self._question(paths, {"k": k, **options}))
        nodes, scores = local.heads[size] if size < PRESLICED_RESULTS else (scratch.best[:size], scratch.scores[:size])
        return self._engine.keys[nodes], scores.copy()

    def _rank_uncached(self, query_key: Hashable, sources: Sources, question: Question) -> tuple[Array, Array]:
        """Rank for a call of `top` that its cache cannot answer, and return the results' keys and scores.

        If a single kernel call can answer such a query, it is compiled and cached under `query_key` for the next call.
        """
        engine = self._engine
        with self._limits(question):
            plan = question.plan(engine.catalog)
            if plan and query_key is not None and _kernel_can_answer(question, plan):
                self._cache_query(query_key, plan)
            nodes, plan = question.resolve(engine, sources, plan)
            positions = [node.id for node in nodes]
            best, scores = engine.runner.rank(positions, plan)
            if not len(best) and (fallback := question.fall_back(engine, nodes, plan)) is not plan:
                best, scores = engine.runner.rank(positions, fallback)
        return engine.keys[best], scores

    def _cache_query(self, query_key: Hashable, plan: Plan) -> None:
        """Store a plan's compiled form under `query_key`, so that `top` can repeat the query for any source.

        Nothing is stored while the ranking kernel itself is still being compiled.
        """
        engine = self._engine
        rank_one = engine.runner.kernel_loader.get(ranking.rank_one)
        if not rank_one:
            return
        if len(self._compiled_queries) >= _MOST_CACHED_QUERIES:
            self._compiled_queries.clear()
        program = engine.runner.program_builder.ranking(plan)
        self._compiled_queries[query_key] = _CompiledQuery(
            rank_one, engine.positions_by_key(plan.start), program, plan, plan.options.k, bool(plan.options.norm)
        )

    def all_pairs(
        self,
        paths: Paths = None,
        k: int = 10,
        *,
        output: str | PathLike[str],
        recommend: str | None = None,
        why: bool = False,
        top: int | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
        **options: Unpack[AllPairsOptions],
    ) -> int:
        """Rank from every node, and stream each one's top k into a file. Memory use does not grow with the rows.

        Args:
            paths: One meta-path, a list, or a mapping to weights, as for `similar`. With none, give `label`.
            k: The most rows per source.
            output: A .csv or .parquet file for the rows of `similar_many`.
            recommend: A relationship type or a path, to rank as `recommend_many` does instead of by similarity.
            why: Give each result its reasons, as a column or a property `why`.
            top: With `recommend` and `auto`, keep only so many results of all sources together.
            threads: How many threads do the work. The default is one per core.
            scheduler: The address of a Dask scheduler, to do the work on a cluster instead.
            **options: The options of `similar`, or with `recommend` those of `recommend`.

        Returns:
            The number of rows written.

        Example:
            >>> snapshot.all_pairs("MGM", k=3, output="similar.parquet")
            600
        """
        call = self._check_all_pairs(paths, recommend, threads, scheduler, {"k": k, **options}, why=why, top=top)
        return self._rank_into_file(call, output)

    def _with_engine(self, work: Callable[[Engine], T], *, fresh: bool = False) -> T:
        """Call `work` with the in-memory engine. A snapshot never changes, so `fresh` makes no difference."""
        return work(self._engine)

    def _memory_engine(self, question: Question) -> MemoryEngine:
        """Return the snapshot's own engine, whatever the question."""
        return self._engine

    def _profiles_and_types(self) -> tuple[Mapping[str, Profile], Collection[str]]:
        """Return the profiles by name, and the relationship types, as they were when the snapshot was taken."""
        return self._engine.index.profiles, self._engine.index.types

    def _limits(self, question: Question) -> AbstractContextManager[None]:
        """Return the context that enforces the question's timeout. Warn of `max_age`, which has no effect here."""
        if question.max_age is not None:
            warn("max_age has no effect on a Snapshot, which is never renewed. Leave it out, or ask the live graph.")
        return super()._limits(question)


def _unpickled(index: Index) -> Snapshot:
    """Rebuild a pickled snapshot from its arrays, copying any that arrived read-only."""
    return Snapshot(index.writable())


def _kernel_can_answer(question: Question, plan: Plan) -> bool:
    """Return whether `top` can answer a query with a single call of the compiled ranking kernel.

    It cannot with `where`, `exclude`, a timeout, a recursive or sampled score, or a `label` other than the paths'
    start.
    """
    options = question.options
    needs_python = options.in_memory or options.where or question.exclude or question.timeout
    return not needs_python and options.label in (None, plan.start)


def _integer_as_key(node: Any) -> str:
    """Return an int's digits, and raise TypeError for any other type."""
    if type(node) is not int:
        raise TypeError
    return str(node)


def _cache_key(value: Any) -> tuple[Any, ...] | None:
    """Turn nested dicts, lists and scalars into a hashable key that tells 1 from True. Return None for other values."""
    if isinstance(value, dict | list | tuple):
        parts = [_cache_key(item) for item in (value.items() if isinstance(value, dict) else value)]
        return None if None in parts else (type(value), *parts)
    return (type(value), value) if value is None or isinstance(value, str | int | float) else None
