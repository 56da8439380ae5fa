"""Selecting each source's k best targets: for one source, or as a job for threads and clusters."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..engines.memory.filters import admitted_nodes
from ..engines.memory.kernels.layout import Array
from ..engines.memory.parallel import Started
from ..engines.memory.runner import RankingBlock, Runner
from ..engines.memory.sparse.top_k import best_of
from ..model.options import Options
from .auto.scorer import AutoScorer
from .goals import target_labels_of
from .link_matrices import LinkMatrices, matrices_of
from .scorer import BaseTargetScorer, RecommendMethod, TargetScorer, WantedTargets
from .source_links import SourceLinks

_BATCH_GROWTH = 8


@dataclass(frozen=True, eq=False)
class RecommendJob:
    """A method and its filters, in a form that can be sent to worker threads or to a Dask cluster."""

    method: RecommendMethod
    options: Options
    excluded: Array  # snapshot nodes

    @property
    def k(self) -> int:
        """Return the number of recommendations per source."""
        return self.options.k

    def start(self, runner: Runner) -> Started:
        """Return a function that recommends for an array of sources, and another that interrupts it."""
        selector = TargetSelector(runner, self)
        scorer = selector.scorer
        stopped = threading.Event()

        def rank(sources: Array) -> RankingBlock:
            """Score the sources batch by batch, and return the best targets of all of them in one block."""
            use_kernels = scorer.matrices.worth_compiling(len(sources))
            rankings = []
            for batch in scorer.batches(len(sources)):
                if stopped.is_set():
                    raise InterruptedError
                links = scorer.links_of(sources[batch])
                rankings += selector.select(links, scorer.score(links, use_kernels).rows)
            nodes, scores = map(np.concatenate, zip(*rankings, strict=True))
            return RankingBlock(sources, np.array([len(best) for best, _ in rankings]), nodes, scores)

        return rank, stopped.set


def scorer_for(
    matrices: LinkMatrices, method: RecommendMethod, wanted: WantedTargets | None = None
) -> BaseTargetScorer:
    """Return the scorer of a method. Given `wanted`, it may leave the targets far from the top of a ranking at 0."""
    return AutoScorer(matrices, method, wanted) if method.auto else TargetScorer(matrices, method)


class TargetSelector:
    """Applies a job's filters to the scores of all targets, and picks the best."""

    def __init__(self, runner: Runner, job: RecommendJob, *, filtered_later: bool = False) -> None:
        """Create the job's scorer, and work out which targets its `exclude` and `where` filters rule out.

        `filtered_later` says that `select_passing` will be given a `where` filter.
        """
        matrices, labels = matrices_of(runner), target_labels_of(job.method.goal)
        self._options = job.options
        targets = matrices.nodes(labels)
        excluded = matrices.positions(labels)[job.excluded]
        self._filtered_out = excluded[excluded >= 0]
        if job.options.where:
            failing = np.flatnonzero(~admitted_nodes(runner.index, job.options.where, ())[targets])
            self._filtered_out = np.append(self._filtered_out, failing)
        self._tie_order = matrices.cached(("tie order", labels), lambda: runner.graph.order[targets])
        wanted = WantedTargets(job.k, self._filtered_out, job.options.exclude_linked)
        self.scorer = scorer_for(matrices, job.method, None if filtered_later else wanted)

    def select(self, links: SourceLinks, rows: Array) -> list[tuple[Array, Array]]:
        """Return, for each source, its k best targets as snapshot nodes, and their scores.

        `rows` holds the scores, with a row per source and a column per target. Filtered targets are set to 0 in it.
        """
        self._apply_filters(links, rows)
        best = [best_of(self._tie_order, row, self._options.k, self._options.min_score) for row in rows]
        return [(self.scorer.targets[columns], row[columns]) for columns, row in zip(best, rows, strict=True)]

    def select_passing(self, links: SourceLinks, rows: Array, passes: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return the k best nodes and their scores for a single source, among the nodes that `passes` flags.

        Candidates are passed to it from the best down, in growing batches, until k have passed or none is left.
        """
        self._apply_filters(links, rows)
        k, remaining = self._options.k, rows[0].copy()
        chosen = np.empty(0, int)
        batch_size = 2 * k
        while len(chosen) < k:
            columns = best_of(self._tie_order, remaining, min(batch_size, len(remaining)), self._options.min_score)
            if not len(columns):
                break
            chosen = np.append(chosen, columns[passes(self.scorer.targets[columns])])
            remaining[columns] = 0
            batch_size *= _BATCH_GROWTH
        return self.scorer.targets[chosen[:k]], rows[0, chosen[:k]]

    def _apply_filters(self, links: SourceLinks, rows: Array) -> None:
        """Set to 0 the scores of the targets that `where`, `exclude` or `exclude_linked` rules out.

        `rows` holds the scores, with a row per source and a column per target. `links` are the sources' existing links.
        """
        rows[:, self._filtered_out] = 0
        if self._options.exclude_linked:
            self.scorer.zero_out(rows, links.neighbours())
