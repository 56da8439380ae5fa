"""The query methods, written once for the live database and for snapshots."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import TypeVar, Unpack

import pandas as pd

from ..engines.base import Engine
from ..engines.cypher.compiler import standalone
from ..model.nodes import Hit, Node
from ..model.options import Paths, RankOptions, ScoreOptions, whole
from ..model.plan import Plan, overflow
from .finding import NodeName, as_text, closest, one_or_many, resolve
from .overview import Overview, overview
from .question import Question, announce, why_empty
from .tables import node_table, ranking_table

log = logging.getLogger(__name__)
T = TypeVar("T")


class Searcher(ABC):
    @abstractmethod
    def _answer(self, question: Callable[[Engine], T], *, fresh: bool = False) -> T:
        """Put a question to the engine. `fresh` is for one that would not notice an outdated catalog."""

    def similar(
        self,
        node: NodeName | Iterable[NodeName],
        paths: Paths = None,
        k: int = 10,
        **options: Unpack[RankOptions],
    ) -> pd.DataFrame:
        """The k nodes most like a node, as a DataFrame of rank, label, key, name and score.

        `node` is a key or a name; a list of them averages their scores and leaves them all out. `paths` is
        one path such as "MAM", a list, or a mapping of paths to weights. Without it, every relation of the
        node's label counts. Only scores above 0 are ranked, so there may be fewer than k rows.
        docs/python.md lists the options.
        """
        question = Question(paths, {"k": k, **options})
        nodes = one_or_many(node)

        def rank(engine: Engine) -> list[Hit]:
            plan = question.plan(engine.catalog)
            plain = len(nodes) == 1 and isinstance(nodes[0], str | int) and not question.options.label
            if plan and plain and (hits := engine.rank_by_key(as_text(nodes[0]), plan)):
                announce(engine.catalog, plan)
                return hits
            sources, plan = question.resolve(engine, nodes, plan)
            hits = engine.rank(sources, plan)
            announce(engine.catalog, plan)
            if not hits and log.isEnabledFor(logging.WARNING):
                log.warning("%s", why_empty(engine, sources, plan))
            return hits

        return ranking_table(self._answer(rank))

    def score(self, a: NodeName, b: NodeName, paths: Paths = None, **options: Unpack[ScoreOptions]) -> float:
        """The score from a to b, whether or not b is among a's best. A node scores 1 with itself."""
        question = Question(paths, options)

        def pair(engine: Engine) -> float:
            (source,), plan = question.resolve(engine, [a], question.plan(engine.catalog))
            target = resolve(engine, b, plan.ends)
            score = _added(engine, source, target, plan)
            announce(engine.catalog, plan)
            return 1.0 if source == target else score

        return self._answer(pair)

    def cypher(
        self, node: NodeName | Iterable[NodeName], paths: Paths = None, k: int = 10, **options: Unpack[RankOptions]
    ) -> str:
        """One Cypher query, with no parameters, that returns the same rows as `similar`."""
        question, nodes = Question(paths, {"k": k, **options}), one_or_many(node)

        def export(engine: Engine) -> str:
            sources, plan = question.resolve(engine, nodes, question.plan(engine.catalog))
            query = standalone(engine.catalog, plan, sources, keyed=engine.named_by_keys(sources, plan.start))
            announce(engine.catalog, plan)
            return query

        return self._answer(export)

    def find(self, text: NodeName, *, label: str | None = None, k: int = 10) -> pd.DataFrame:
        """Up to k nodes whose key or name is, holds or resembles the text: a DataFrame of label, key, name."""
        most = whole("k", k)

        def search(engine: Engine) -> list[Node]:
            schema = engine.catalog.schema
            labels = [schema.label_named(label)] if label else schema.user_labels
            return closest(as_text(text), list(engine.directory(labels)), most)

        return node_table(self._answer(search, fresh=True))

    def schema(self) -> Overview:
        """The labels, the relations with their μ, and paths to try, as three DataFrames."""
        return self._answer(lambda engine: overview(engine.catalog), fresh=True)


def _added(engine: Engine, source: Node, target: Node, plan: Plan) -> float:
    total = 0.0
    for route, (between, own, other) in zip(plan.routes, engine.sums(source, target, plan), strict=True):
        if between > 0 and route.path.end in target.labels:
            norm = math.sqrt(own) * math.sqrt(other) if plan.options.normalize else 1.0
            total += plan.factor(route) * between / norm
    if not math.isfinite(total):
        raise overflow()
    return total
