"""Scoring targets by a fitted `auto` model, for the same callers as the default method."""

from collections.abc import Iterator

import numpy as np

from ...engines.memory.kernels.layout import Array
from ..link_matrices import LinkMatrices
from ..scorer import BaseTargetScorer, RecommendMethod, TargetScores, WantedTargets, dislike_factors
from ..source_links import SourceLinks
from .evidence import SHORTLIST, SourceEvidence, highest
from .goal_graph import GOAL, SourceEdges
from .model import fitted_model

_CANDIDATES_PER_RESULT = 4


class AutoScorer(BaseTargetScorer):
    """Scores the targets of a goal by `auto`, which it fits to the snapshot first if need be."""

    def __init__(self, matrices: LinkMatrices, method: RecommendMethod, wanted: WantedTargets | None) -> None:
        """Get the fitted model of `method`. Given `wanted`, only the likeliest of those targets get scores."""
        super().__init__(matrices, method)
        self.model = fitted_model(matrices, method.goal, method.tuned, repeat=method.repeat)
        self.graph = self.model.evidence.graph
        self._wanted = wanted

    def batches(self, count: int) -> Iterator[slice]:
        """Give each of `count` sources a slice of its own, since nothing is gained by scoring several at once."""
        return (slice(start, start + 1) for start in range(count))

    def link_counts(self, links: SourceLinks) -> Array:
        """Return, for each source, how many targets it has a link to of the kind to recommend."""
        return np.array([len(self._own_links(links).tours)])

    def score(self, links: SourceLinks, use_kernels: bool) -> TargetScores:
        """Score the targets for a batch of one source, from 0 to 1. What is not to be recommended gets 0."""
        source = self.evidence_of(links)
        factors = None if links.disliked is None else self._dislike_factors(self.positions[links.disliked.node])
        columns = self._candidates(source, links, factors)
        odds = self.model.odds(source, columns)
        if factors is not None:
            odds *= factors[columns]
        rows = np.zeros((1, len(self.targets)))
        rows[0, columns] = odds / (1 + odds)
        rows[0, source.ruled_out] = 0
        return TargetScores(rows, [], np.array([source.has_no_evidence]))

    def _candidates(self, source: SourceEvidence, links: SourceLinks, factors: Array | None) -> Array | slice:
        """Return the columns of the targets to score: the source's shortlist, or a like one of the wanted targets.

        `factors` are those for the source's dislikes, if it has any.
        """
        wanted = self._wanted
        if wanted is None:
            return slice(None)
        count = max(SHORTLIST, _CANDIDATES_PER_RESULT * wanted.k)
        if count == SHORTLIST and factors is None and not len(wanted.filtered_out) and not wanted.exclude_linked:
            return source.shortlist
        scores = source.first_scores * (1 if factors is None else np.where(factors, factors, -1))
        scores[source.ruled_out] = scores[wanted.filtered_out] = -1
        if wanted.exclude_linked:
            linked = self.positions[links.neighbours().node]
            scores[linked[linked >= 0]] = -1
        return highest(scores, count)

    def evidence_of(self, links: SourceLinks) -> SourceEvidence:
        """Compute the signals of the only source of the batch `links`."""
        source_edges = self._own_links(links)
        if links.disliked is not None:
            is_liked = ~np.isin(source_edges.node, links.disliked.node)
            of_goal = is_liked[: len(source_edges.tours)]
            source_edges = SourceEdges(
                source_edges.source,
                source_edges.kind[is_liked],
                source_edges.node[is_liked],
                source_edges.tours[of_goal],
                source_edges.time[of_goal],
            )
        return self.model.evidence.for_source(source_edges, repeat=self.method.repeat)

    def _own_links(self, links: SourceLinks) -> SourceEdges:
        """Return the links of the batch's only source. Those that the snapshot lacks count as its latest."""
        graph = self.graph
        known = graph.edges_of(int(links.sources[0]))
        if links.are_in_snapshot:
            return known
        linked = links.along(graph.goal)
        order = np.argsort(linked.node)
        order = order[linked.node[order] != known.source]
        nodes = linked.node[order]
        times = np.full(len(nodes), np.inf)
        _, here, there = np.intersect1d(nodes, known.node[: len(known.tours)], assume_unique=True, return_indices=True)
        times[here] = known.time[there]

        edges = {(GOAL, node) for node in nodes.tolist()}
        others = zip(known.kind[len(known.tours) :].tolist(), known.node[len(known.tours) :].tolist(), strict=True)
        if links.current_links is None:
            edges.update(others)
        else:
            edges.update(edge for edge in others if edge[0] == GOAL ^ 1 and len(graph.goal.steps) > 1)
            edges.update(graph.other_edges(known.source, links.current_links))
        kinds, neighbours = np.array(sorted(edges), np.int32).reshape(-1, 2).T.copy()
        return SourceEdges(known.source, kinds, neighbours, linked.value[order], times)

    def _dislike_factors(self, disliked: Array) -> Array:
        """Return the factor by which each target's odds fall for resembling the targets in the columns `disliked`."""
        regressions, ones = self.model.evidence.regressions, np.ones(len(disliked), np.float32)
        walks = [
            regressions[name].project(disliked, ones).walk_sums for name in ("links", "content") if name in regressions
        ]
        by_signal = np.array([np.zeros(len(self.targets)), *walks])[:, np.newaxis]
        return np.asarray(dislike_factors(by_signal, np.zeros_like(disliked), disliked)[0])
