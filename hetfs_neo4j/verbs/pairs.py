"""The verbs about two nodes: `score`, `explain` and `relate`."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, Unpack

import pandas as pd

from ..engines.base import Engine
from ..model.nodes import Node
from ..model.option_types import Paths
from ..model.options import LABEL, OTHER_LABEL, STEPS, FilterOptions, ScoreOptions, drop_unused
from ..model.plan import Plan, overflow_error
from ..search.explanations import Explanation, explain, require_tours
from ..search.node_lookup import NodeName
from ..search.question import Question, log_query
from .base import Queryable

T = TypeVar("T")


def _without_ranking_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that apply to one pair of nodes. Warn of `k` and `min_score`, and refuse the other filters."""
    reason = "chooses among the nodes of a ranking, so it has no meaning for one pair."
    options = drop_unused(options, ["k", "min_score"], reason, only_warn=True)
    return drop_unused(options, FilterOptions.__annotations__, reason)


class PairVerbs(Queryable):
    """The methods that say how strongly, and by which connections, two nodes are related."""

    def score(
        self,
        a: NodeName,
        b: NodeName,
        paths: Paths = None,
        *,
        other_label: str | None = None,
        **options: Unpack[ScoreOptions],
    ) -> float:
        """Compute the similarity score from one node to another, whether or not it is among the best.

        Args:
            a: The source, by its key or its name.
            b: The other node, by its key or its name.
            paths: One meta-path, a list, or a mapping to weights, as for `similar`.
            other_label: The label of `b`, where keys or names repeat. `label` is that of `a`.
            **options: The options of `similar`, except for its filters.

        Returns:
            The score that `similar(a)` gives `b`: 0 if no tour joins them, and 1 for a node with itself. With
            `method="sampled"` the float has a `standard_error` attribute.

        Example:
            >>> round(graph.score("Alien", "Aliens", "MAM"), 4)
            0.0126
        """
        question = self._question(paths, _without_ranking_options(options))
        return self._answer_for_pair(a, b, other_label, question, _score)

    def explain(
        self,
        a: NodeName,
        b: NodeName,
        paths: Paths = None,
        k: int = 10,
        *,
        other_label: str | None = None,
        **options: Unpack[ScoreOptions],
    ) -> Explanation:
        """Break the score of two nodes down into tours: the chains of relationships that lead from one to the other.

        Args:
            a: The source, by its key or its name.
            b: The other node, by its key or its name.
            paths: One meta-path, a list, or a mapping to weights, as for `similar`.
            k: The most tours to list, heaviest first.
            other_label: The label of `b`, where keys or names repeat. `label` is that of `a`.
            **options: The options of `score`, for the HetFS measure and its default method.

        Returns:
            An explanation with the `score`, a DataFrame of `tours` and their factors, the `remainder` that unlisted
            tours add, and the `count` of all tours. It prints as text, a notebook draws it, and `save_html` saves it.

        Example:
            >>> graph.explain("Alien", "Aliens", "MAM")
            Alien and Aliens score 0.01261, from 1 tour
            100.0%  Alien <-[ACTED_IN]- Sigourney Weaver -[ACTED_IN]-> Aliens
        """
        question = self._question(paths, {"k": k, **_without_ranking_options(options)})
        require_tours(question.options, "explain")
        return self._answer_for_pair(a, b, other_label, question, explain)

    def relate(
        self,
        a: NodeName,
        b: NodeName,
        *,
        steps: int = STEPS.default,
        label: str | None = None,
        other_label: str | None = None,
        timeout: float | None = None,
        max_age: float | None = None,
    ) -> pd.DataFrame:
        """Find the meta-paths that join any two nodes, of the same label or not.

        A live graph answers from a kept snapshot, as for `similar_many`.

        Args:
            a: The first node, by its key or its name.
            b: The second node, by its key or its name.
            steps: The most steps of a path, from 1 to 4.
            label: The label of `a`, where keys or names repeat.
            other_label: The label of `b`, where keys or names repeat.
            timeout: The seconds after which to give up.
            max_age: How many seconds old a live graph's kept snapshot may be.

        Returns:
            A DataFrame with a row per `path`: the `score` and `rank` of `b` in `similar(a, path)`, the number of
            `candidates` that the path ranks, the number of `tours`, and the path in `words`. The paths on which `b`
            ranks highest come first.

        Example:
            >>> graph.relate("Ridley Scott", "Sigourney Weaver", steps=2)[["path", "tours", "words"]]
              path  tours                     words
            0  DMA      1  Director → Movie → Actor
        """
        from ..search import relate

        steps, labels = STEPS.check(steps), (LABEL.check(label), OTHER_LABEL.check(other_label))
        question = Question(None, {"timeout": timeout, "max_age": max_age})
        with self._limits(question):
            return relate.relate(self._memory_engine(question), a, b, labels, steps)

    def _answer_for_pair(
        self,
        a: NodeName,
        b: NodeName,
        other_label: str | None,
        question: Question,
        work: Callable[[Engine, Node, Node, Plan], T],
    ) -> T:
        """Resolve two names to nodes and a plan, and return `work(engine, source, target, plan)`."""
        other_label = OTHER_LABEL.check(other_label)

        def resolve_and_work(engine: Engine) -> T:
            """Look the pair up on this engine, call `work` on it, and log how the query was understood."""
            source, target, plan = question.resolve_pair(engine, a, b, other_label)
            result = work(engine, source, target, plan)
            score = result.score if isinstance(result, Explanation) else result
            if score == 0 and (fallback := question.fall_back(engine, [source], plan)) is not plan:
                plan, result = fallback, work(engine, source, target, fallback)
            log_query(engine.catalog, plan, [source])
            return result

        return self._answer(question, resolve_and_work)


def _score(engine: Engine, source: Node, target: Node, plan: Plan) -> float:
    """Return the score from source to target, which is 1 if they are the same node."""
    score = engine.score(source, target, plan)
    if not math.isfinite(score):
        raise overflow_error()
    if source == target:
        return type(score)(1)  # a sampled score is a subclass of float
    return score
