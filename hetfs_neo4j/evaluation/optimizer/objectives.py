"""Objectives for fitting the weights of paths. Each path is scored once, so that trying a weight is only a sum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...model.arrays import Flags, Floats, Ints
from ..classification import ClassTask, vote
from ..link_prediction import LinkTask
from ..metrics import RANKING_METRICS, auc, macro_f1, ranking_metrics
from ..scorers import DatasetScorer
from ..tasks import Task

_MAX_SOURCES = 500
_MAX_PAIRS = 12_000
_MAX_TEST_NODES = 2000
_MAX_VOTERS = 5000
_POOL_PER_PATH = 100  # a target that no path ranks this high is assumed to stay out of the top k


@dataclass(frozen=True)
class PathObjective:
    """The validation scores of several paths, and the metric by which their weighted sum is judged."""

    scores: Floats  # the first axis is the path
    metric: Callable[[Floats, int], float]  # takes the summed scores and k

    @cached_property
    def scales(self) -> Floats:
        """Return each path's typical top score, by which its scores are divided so that paths become comparable.

        It is the median of the positive values among each source's best score, or among the pairs' scores. A path that
        scores nothing gets infinity.
        """
        peaks = self.scores.max(axis=2) if self.scores.ndim == 3 else self.scores
        return np.array([np.median(row[row > 0]) if row.any() else np.inf for row in peaks])

    def value(self, weights: Floats, k: int) -> float:
        """Return the metric of the paths' sum, each path being divided by its scale and multiplied by its weight."""
        return self.metric(np.tensordot(weights / self.scales, self.scores, 1), k)


def path_objective(task: Task, metric: str, scorers: Sequence[DatasetScorer]) -> PathObjective:
    """Score a sample of the validation task with each path's scorer, and return the objective for the metric."""
    if isinstance(task, ClassTask):
        return _vote_objective(task, scorers)
    if metric == "auc":
        return _auc_objective(task, scorers)
    return _ranking_objective(task, RANKING_METRICS.index(metric), scorers)


def _auc_objective(task: LinkTask, scorers: Sequence[DatasetScorer]) -> PathObjective:
    """Return an objective that rates weights of the paths by the AUC on the task's positive and negative pairs.

    `scorers` has one scorer per path. If there are many pairs, only those of some sources are used.
    """
    pair_count = len(task.pair_sources)
    sources = task.sources[: max(_MAX_SOURCES, len(task.sources) * _MAX_PAIRS // pair_count)]
    in_sample = np.isin(task.pair_sources, sources) | (pair_count <= _MAX_PAIRS)
    scores = np.array([scorer.pairs(task.pair_sources[in_sample], task.pair_targets[in_sample]) for scorer in scorers])
    return PathObjective(scores, lambda total, _: auc(total, task.positive[in_sample]))


def _ranking_objective(task: LinkTask, metric_column: int, scorers: Sequence[DatasetScorer]) -> PathObjective:
    """Return an objective that rates weights of the paths by the metric `RANKING_METRICS[metric_column]`.

    `scorers` has one scorer per path. Only the targets that some path ranks high are kept.
    """
    pooled_scores, pooled_relevant, counts = [], [], []
    for blocks in zip(*(task.rankings(scorer, task.sources[:_MAX_SOURCES]) for scorer in scorers), strict=True):
        relevant = blocks[0][1]
        scores, columns, is_repeat = _pool_best([scores for scores, _ in blocks], 5 * task.k)
        pooled_scores.append(scores)
        pooled_relevant.append(np.take_along_axis(relevant, columns, 1) & ~is_repeat)
        counts.append(relevant.sum(axis=1))
    is_relevant = np.vstack(pooled_relevant)
    relevant_counts = np.concatenate(counts)

    def mean_metric(total: Floats, k: int) -> float:
        """Return the mean ranking metric of summed scores. A relevant node with no score counts as not found."""
        return float(ranking_metrics(total, is_relevant & (total > 0), k, relevant_counts)[:, metric_column].mean())

    return PathObjective(np.concatenate(pooled_scores, axis=1), mean_metric)


def _vote_objective(task: ClassTask, scorers: Sequence[DatasetScorer]) -> PathObjective:
    """Return an objective that rates weights of the paths by the macro-F1 of k-nearest-neighbour classification.

    `scorers` has one scorer per path. No node votes on its own class.
    """
    nodes = task.test_nodes[:_MAX_TEST_NODES]
    voters = task.voters[:_MAX_VOTERS]
    is_itself = nodes[:, np.newaxis] == voters
    blocks: list[Any] = [np.where(is_itself, 0, scorer.block(nodes, voters)).astype(np.float32) for scorer in scorers]
    scores, columns, _ = _pool_best(blocks, 0)
    cell_classes = task.classes[voters][columns]
    return PathObjective(
        scores, lambda total, k: macro_f1(task.classes[nodes], vote(total, cell_classes, task.classes[task.voters], k))
    )


def _pool_best(blocks: Sequence[Floats], min_size: int) -> tuple[Floats, Ints, Flags]:
    """Keep, for each source, only the targets that some path ranks high: `min_size` or more per path.

    `blocks` has each path's scores, with a row per source and a column per target. Return the kept scores (path ×
    source × kept target), the kept targets' original columns, and flags for those that repeat in their row, whose
    scores are set to 0.
    """
    size = min(max(_POOL_PER_PATH, min_size), blocks[0].shape[1])
    columns = np.sort(np.hstack([best_columns(block, size) for block in blocks]), axis=1)
    is_repeat = np.diff(columns, axis=1, prepend=-1) == 0
    scores = [np.where(is_repeat, 0, np.maximum(np.take_along_axis(block, columns, 1), 0)) for block in blocks]
    return np.array(scores, float), columns, is_repeat


def best_columns(scores: Floats, size: int) -> Ints:
    """Return the columns of each row's `size` highest scores, in no particular order."""
    # Score and column are packed into one integer, because `argpartition` is slow on ties.
    packed = scores.astype(np.float32).view(np.int32).astype(np.int64)  # positive floats sort as their bits do
    packed <<= 32
    packed |= np.arange(scores.shape[1])
    packed.partition(-size, axis=1)
    return packed[:, -size:] & 0xFFFFFFFF
