"""The query methods, written once for the live database and for snapshots."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Unpack, overload

import pandas as pd

from ..engines.base import Engine
from ..engines.cypher.compiler import standalone
from ..errors import HetFSError
from ..model.nodes import Hit, Node
from ..model.options import Paths, RankOptions, ScoreOptions, seconds, whole
from ..model.plan import Plan, overflow
from ..model.profiles import Profile, chosen_profile
from ..support.deadline import time_limit
from .explaining import Explanation, explain, reasons, require_tours
from .finding import NodeName, as_text, closest, one_or_many
from .overview import Overview, overview
from .question import Question, announce, why_empty
from .tables import Rankings, node_table, profile_table, ranking_table

if TYPE_CHECKING:
    from ..engines.memory.engine import MemoryEngine

log = logging.getLogger(__name__)
T = TypeVar("T")


class Searcher(ABC):
    _timeout: float | None = None
    _told_of_empty = False

    @abstractmethod
    def _answer(self, question: Callable[[Engine], T], *, fresh: bool = False) -> T:
        """Put a question to the engine. `fresh` is for one that would not notice an outdated catalog."""

    @abstractmethod
    def _in_memory(self, question: Question) -> "MemoryEngine":
        """The memory engine, carrying the question's properties if it can."""

    @abstractmethod
    def _saved(self) -> tuple[Mapping[str, Profile], Collection[str]]:
        """The profiles by name, and the relationship types that exist."""

    def _profile(self, options: Mapping[str, Any], *, recommending: bool | None) -> Profile | None:
        if options.get("profile") is None:
            return None
        with self._within(options.get("timeout")):
            return chosen_profile(options["profile"], *self._saved(), recommending=recommending)

    def _question(self, paths: Paths, options: Mapping[str, Any]) -> Question:
        return Question(paths, options, self._profile(options, recommending=False))

    def _within(self, timeout: float | None) -> AbstractContextManager[None]:
        return time_limit(seconds("timeout", timeout) or self._timeout)

    def _ask(self, question: Question, work: Callable[[Engine], T]) -> T:
        with self._within(question.timeout):
            return work(self._in_memory(question)) if question.options.in_memory else self._answer(work)

    def similar(
        self,
        node: NodeName | Iterable[NodeName],
        paths: Paths = None,
        k: int = 10,
        *,
        why: bool = False,
        **options: Unpack[RankOptions],
    ) -> pd.DataFrame:
        """The k nodes most like a node, as a DataFrame of rank, label, key, name and score.

        `node` is a key or a name; a list of them averages their scores and leaves them all out. `paths` is
        one path such as "MAM", a list, or a mapping of paths to weights. Without it, every relation of the
        node's label counts. Only scores above 0 are ranked, so there may be fewer than k rows. `why` adds a
        column that names what each has in common with the source. docs/reference/python.md lists the options.
        """
        question = self._question(paths, {"k": k, **options})
        hits, because = self._ranking(node, question, why)
        return ranking_table(hits, because if why else None, errors=question.options.method == "sampled")

    def _ranking(self, node: object, question: Question, why: bool) -> tuple[list[Hit], list[str]]:
        nodes = one_or_many(node)
        if why:
            require_tours(question.options, "why")
        plain = len(nodes) == 1 and isinstance(nodes[0], str | int)
        plain = plain and not (why or question.options.label or question.exclude or log.isEnabledFor(logging.INFO))

        def rank(engine: Engine) -> tuple[list[Hit], list[str]]:
            plan = question.plan(engine.catalog)
            if plan and plain and (hits := engine.rank_by_key(as_text(nodes[0]), plan)):
                return hits, []
            sources, plan = question.resolve(engine, nodes, plan)
            hits = engine.rank(sources, plan)
            announce(engine.catalog, plan, sources)
            level = logging.DEBUG if self._told_of_empty else logging.WARNING  # a loop would say it again and again
            if not hits and log.isEnabledFor(level):
                log.log(level, "%s", why_empty(engine, sources, plan))
                self._told_of_empty = True
            return hits, reasons(engine, sources, hits, plan) if why else []

        return self._ask(question, rank)

    @overload
    def similar_many(
        self,
        sources: Iterable[NodeName] | None,
        paths: Paths = None,
        k: int = 10,
        *,
        threads: int | None = None,
        scheduler: str | None = None,
        arrays: Literal[False] = False,
        **options: Unpack[RankOptions],
    ) -> pd.DataFrame: ...

    @overload
    def similar_many(
        self,
        sources: Iterable[NodeName] | None,
        paths: Paths = None,
        k: int = 10,
        *,
        threads: int | None = None,
        scheduler: str | None = None,
        arrays: Literal[True],
        **options: Unpack[RankOptions],
    ) -> Rankings: ...

    def similar_many(
        self,
        sources: Iterable[NodeName] | None,
        paths: Paths = None,
        k: int = 10,
        *,
        threads: int | None = None,
        scheduler: str | None = None,
        arrays: bool = False,
        **options: Unpack[RankOptions],
    ) -> pd.DataFrame | Rankings:
        """A ranking for each source, in one DataFrame whose `source` column holds the source's key.

        None stands for every node that the paths can start at. The work runs on all cores, on so many `threads`,
        or on the Dask cluster whose `scheduler` address is given. A live graph answers from a snapshot, which it keeps
        until anything is committed, or for up to `max_age` seconds whatever is. With `arrays` the result is a tuple of
        NumPy arrays, `keys`, `sources`, `starts`, `nodes` and `scores`, which docs/guides/snapshots.md describes.
        """
        from . import many

        question = self._question(paths, {"k": k, **options})
        with self._within(question.timeout):
            engine = self._in_memory(question)
            gather = many.to_arrays if arrays else many.to_table
            return gather(engine, many.runs(engine, question, sources), threads, scheduler)

    def score(self, a: NodeName, b: NodeName, paths: Paths = None, **options: Unpack[ScoreOptions]) -> float:
        """The score from a to b, whether or not b is among a's best. A node scores 1 with itself."""

        def pair(engine: Engine, source: Node, target: Node, plan: Plan) -> float:
            score = engine.score(source, target, plan)
            if not math.isfinite(score):
                raise overflow()
            return type(score)(1) if source == target else score

        return self._between(a, b, self._question(paths, _for_a_pair(options)), pair)

    def explain(
        self, a: NodeName, b: NodeName, paths: Paths = None, k: int = 10, **options: Unpack[ScoreOptions]
    ) -> Explanation:
        """The k heaviest tours from a to b with their factors, and what the others add. A notebook draws it."""
        question = self._question(paths, {"k": k, **_for_a_pair(options)})
        require_tours(question.options, "explain")
        return self._between(a, b, question, explain)

    def relate(
        self,
        a: NodeName,
        b: NodeName,
        *,
        steps: int = 4,
        label: str | None = None,
        other_label: str | None = None,
        timeout: float | None = None,
        max_age: float | None = None,
    ) -> pd.DataFrame:
        """The paths of up to four steps that join any two nodes, those first on which b stands highest for a.

        The columns are `path`; b's `score` and `rank` in `similar(a, path)`; the `candidates` that the path ranks;
        and the number of `tours`. `label` is that of a, and `other_label` that of b. A live graph answers from a kept
        snapshot, as for `similar_many`.
        """
        from . import relating

        most = whole("steps", steps, relating.MOST_STEPS)
        question = Question(None, {"timeout": timeout, "max_age": max_age})
        with self._within(question.timeout):
            return relating.relate(self._in_memory(question), a, b, (label, other_label), most)

    def _between(
        self, a: NodeName, b: NodeName, question: Question, work: Callable[[Engine, Node, Node, Plan], T]
    ) -> T:
        def pair(engine: Engine) -> T:
            source, target, plan = question.pair(engine, a, b)
            found = work(engine, source, target, plan)
            announce(engine.catalog, plan, [source])
            return found

        return self._ask(question, pair)

    def cypher(
        self, node: NodeName | Iterable[NodeName], paths: Paths = None, k: int = 10, **options: Unpack[RankOptions]
    ) -> str:
        """One Cypher query, with no parameters, that returns the same rows as `similar`."""
        question, nodes = self._question(paths, {"k": k, **options}), one_or_many(node)
        if question.options.in_memory:
            raise HetFSError("Only a sum along paths can be written in Cypher, not a recursive or a sampled score.")

        def export(engine: Engine) -> str:
            sources, plan = question.resolve(engine, nodes, question.plan(engine.catalog))
            query = standalone(engine.catalog, plan, sources, keyed=engine.named_by_keys(sources, plan.start))
            announce(engine.catalog, plan, sources)
            return query

        return self._ask(question, export)

    def find(
        self, text: NodeName, *, label: str | None = None, k: int = 10, timeout: float | None = None
    ) -> pd.DataFrame:
        """Up to k nodes whose key or name is, holds or resembles the text: a DataFrame of label, key, name."""
        most = whole("k", k)

        def search(engine: Engine) -> list[Node]:
            schema = engine.catalog.schema
            labels = [schema.label_named(label)] if label else schema.user_labels
            return closest(as_text(text), list(engine.directory(labels)), most)

        with self._within(timeout):
            return node_table(self._answer(search, fresh=True))

    def schema(self, *, timeout: float | None = None) -> Overview:
        """The labels, the relations with their μ, and paths to try, as three DataFrames."""
        with self._within(timeout):
            return self._answer(lambda engine: overview(engine.catalog), fresh=True)

    def profiles(self, *, timeout: float | None = None) -> pd.DataFrame:
        """What `tune` has saved: a DataFrame of name, task, target, label (of the sources), metric and gain."""
        with self._within(timeout):
            return profile_table(self._saved()[0])


def _for_a_pair(options: Mapping[str, Any]) -> Mapping[str, Any]:
    for name in sorted(options.keys() & {"where", "exclude", "exclude_linked"}):
        raise HetFSError(f"{name} chooses among the nodes of a ranking, so it has no meaning for one pair.")
    return options
