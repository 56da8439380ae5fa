"""Explaining `auto`'s recommendations: by a rule with its evidence, or by the source's links that count most."""

from collections import defaultdict

import numpy as np

from ...engines.memory.engine import MemoryEngine
from ...engines.memory.kernels.layout import Array
from ...search.explanations import display_name
from ..reasons import NO_LINK, SignalParts, describe_why
from ..source_links import SourceLinks
from .goal_graph import GOAL
from .rules import example_tour
from .scorer import AutoScorer
from .signal_table import SIGNALS
from .wording import rule_in_words

_MIN_TELLING_CONFIDENCE = 0.05  # a weaker rule is quoted only if none of the source's links explains the result


class AutoReasons:
    """The reasons for one source's recommendations. `by_signal` splits their scores, as `split_scores` does."""

    def __init__(self, scorer: AutoScorer, links: SourceLinks, results: Array, scores: Array) -> None:
        """Work out the reasons for the recommended nodes `results`, which have the given `scores`."""
        self._scorer, self._results = scorer, results
        self._source = scorer.evidence_of(links)
        self._columns = scorer.positions[results]
        self.by_signal = self._split(scores) if len(results) else []

    def why(self, engine: MemoryEngine, result: int) -> str:
        """Return the `why` text for the recommendation in row `result`."""
        source, graph, rules = self._source, self._scorer.graph, self._scorer.model.evidence.rules
        names = describe_why(engine, self.by_signal, result, source.source_edges.source, name_signals=False)
        tours = source.source_edges.tours[
            source.source_edges.node[: len(source.source_edges.tours)] == self._results[result]
        ].sum()
        if tours:
            return "linked before" if tours == 1 else f"linked {tours:,.0f} times before"
        rule = source.best_rule(self._columns[result])
        if rule is None:
            return names or "popular"
        steps = [kind for kind in rules.steps[rule].tolist() if kind >= 0]
        # "Others who like this also like that" is clearer as a list of the source's own links.
        is_collaborative = steps == [GOAL, GOAL ^ 1, GOAL]
        if names and (is_collaborative or rules.confidences[rule] < _MIN_TELLING_CONFIDENCE):
            return names
        tour = [
            engine.node(node) for node in example_tour(graph, source.source_edges, steps, int(self._results[result]))
        ]
        statement = rule_in_words([graph.relation_of(kind) for kind in steps], list(map(display_name, tour)))
        share = rules.hits[rule] / rules.cases[rule]
        return f"{statement}; true in {share:.{0 if share >= 0.01 else 1}%} of {rules.cases[rule]:,} cases"

    def _split(self, scores: Array) -> list[SignalParts]:
        """Split each score among the groups of signals, in proportion to how far they raise it.

        A regression's share is split further among the source's links, by the two-step walks that start at each.
        """
        model, source = self._scorer.model, self._source
        values = model.terms.values(source, source.signals(self._columns))
        lifts: dict[str, Array] = defaultdict(lambda: np.zeros(len(scores)))
        for (signal, weight), row in zip(model.fit.mix, values, strict=True):
            lifts[SIGNALS[signal.kind].group] += weight * row
        groups = {}
        for name, lift in lifts.items():
            if name in source.seeds:
                regression, nodes, inputs, amounts = source.seeds[name]
                walks = regression.parts(inputs, amounts, self._columns)
                groups[name] = nodes, np.maximum(lift, 0) * walks / np.maximum(walks.sum(axis=0), 1e-30)
            else:
                least = 1e-6 if name == "popularity" else 0  # so that no score is left without a part
                groups[name] = np.array([NO_LINK]), np.maximum(lift, least)[np.newaxis]
        total = sum(parts.sum(axis=0) for _, parts in groups.values())
        return [SignalParts(name, nodes, parts * scores / total) for name, (nodes, parts) in groups.items()]
