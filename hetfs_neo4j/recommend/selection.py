"""Selecting each source's k best targets: for one source, or as a job for threads and clusters."""

import threading
from dataclasses import dataclass

import numpy as np

from ..engines.memory.filtering import admitted
from ..engines.memory.kernels.layout import Array
from ..engines.memory.parallel import Started
from ..engines.memory.runner import Block, Runner
from ..engines.memory.sparse.selecting import best_of
from ..model.nodes import Node
from ..model.options import Options
from .link_matrices import matrices_of
from .scorer import RecommendMethod, TargetScorer
from .source_links import SourceLinks


@dataclass(frozen=True)
class RecommendJob:
    """A method and its filters, in a form that can be sent to worker threads or to a Dask cluster."""

    method: RecommendMethod
    options: Options
    excluded: tuple[Node, ...]

    @property
    def k(self) -> int:
        """Return the number of recommendations per source."""
        return self.options.k

    def start(self, runner: Runner) -> Started:
        """Return a function that recommends for an array of sources, and another that interrupts it."""
        selector = TargetSelector(runner, self)
        scorer = selector.scorer
        stopped = threading.Event()

        def rank(sources: Array) -> Block:
            """Score the sources batch by batch, and return the best targets of all of them in one block."""
            use_kernels = scorer.matrices.worth_compiling(len(sources))
            rankings = []
            for batch in scorer.batches(len(sources)):
                if stopped.is_set():
                    raise InterruptedError
                links = SourceLinks(scorer.matrices, sources[batch])
                rankings += selector.select(links, scorer.score(links, use_kernels).rows)
            nodes, scores = map(np.concatenate, zip(*rankings, strict=True))
            return Block(sources, np.array([len(best) for best, _ in rankings]), nodes, scores)

        return rank, stopped.set


class TargetSelector:
    """Applies a job's filters to the scores of all targets, and picks the best."""

    def __init__(self, runner: Runner, job: RecommendJob) -> None:
        self.scorer = TargetScorer(matrices_of(runner), job.method)
        self._job = job
        targets = self.scorer.targets
        is_admitted = admitted(runner.index, job.options.where, job.excluded)  # empty if nothing is filtered
        self._filtered_out = np.flatnonzero(~is_admitted[targets]) if len(is_admitted) else targets[:0]
        self._tie_order = runner.graph.order[targets]

    def select(self, links: SourceLinks, rows: Array) -> list[tuple[Array, Array]]:
        """Return each source's k best nodes and their scores. Filtered targets are set to 0 in `rows`."""
        options = self._job.options
        rows[:, self._filtered_out] = 0
        if options.exclude_linked:
            self.scorer.zero_out(rows, links.neighbours(self._job.method.goal.start, self.scorer.matrices.index.types))
        best = [best_of(self._tie_order, row, options.k, options.min_score) for row in rows]
        return [(self.scorer.targets[columns], row[columns]) for columns, row in zip(best, rows, strict=True)]
