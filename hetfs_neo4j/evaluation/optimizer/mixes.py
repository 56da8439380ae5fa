"""Fitting the mix of `recommend`. Each signal is scored once, so that trying a weight is only a sum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import HetFSError
from ...model.arrays import Flags, Floats, Ints
from ...model.metapath import MetaPath
from ...model.parser import parse
from ...model.profiles import Signal
from ...model.schema import Schema
from ...recommend.goals import target_labels_of
from ...recommend.scorer import DEFAULT_MIX, RecommendMethod, TargetScorer
from ...support.progress import track
from ...support.text import listed, printable
from ..link_prediction import LinkTask
from ..metrics import RANKING_METRICS, auc, ranking_metrics
from ..path_evaluation import PathSet
from ..recommend_evaluation import RecommendScorer, goal_path
from .ascent import ascend
from .candidates import alternative_paths
from .objectives import best_columns

_TAIL_SIGNAL = Signal("pagerank", 0.85)  # it reaches furthest, so it orders the targets that no other signal scores
_MIN_TAIL_WEIGHT = 0.003  # times the largest weight
_BUILT_IN_SIGNALS = [
    *(signal for signal, _ in DEFAULT_MIX),
    *(Signal("ridge", penalty, lean) for penalty in (0.75, 5.0) for lean in (0.0, 0.25)),
    _TAIL_SIGNAL,
    _TAIL_SIGNAL._replace(lean=0.25),
    Signal("own-pagerank", 0.7),
]
_MAX_SOURCES = 4000  # from which the mix is fitted
_PROBE_SOURCES = 200  # from which the best paths are chosen, where there are too many
_MAX_PATHS = 12
_AUC_WEIGHT = 0.1  # beside a metric of the top k, which would leave the order of all other targets open


@dataclass(frozen=True)
class _MixObjective:
    """The validation scores of several signals. The first axis of `top_scores` and `pair_scores` is the signal."""

    metric: str
    top_scores: Floats  # per source, for the targets that any signal ranks high
    is_relevant: Flags  # which of those targets are held-out links
    relevant_counts: Ints  # per source, among all targets
    pair_scores: Floats  # of the labelled pairs
    positive: Flags

    def value(self, weights: Floats, k: int) -> float:
        """Return the validation metric of the recommendation score that adds its components with these weights.

        A metric of the top k gets a tenth of the AUC added, so that the order of the other targets counts too.
        """
        weights = _with_tail_weight(weights).astype(self.top_scores.dtype)
        area = auc(weights @ self.pair_scores, self.positive) if 0 < self.positive.mean() < 1 else 0.0
        if self.metric == "auc":
            return area
        return self.ranking_metric(np.tensordot(weights, self.top_scores, 1), k) + _AUC_WEIGHT * area

    def ranking_metric(self, scores: Floats, k: int) -> float:
        """Return the ranking metric at k, averaged over the sources. NDCG is used if the metric is AUC.

        `scores` has a row per source and a column per shortlisted target, like one entry of `top_scores`.
        """
        column = RANKING_METRICS.index("ndcg" if self.metric == "auc" else self.metric)
        metrics = ranking_metrics(scores, self.is_relevant & (scores > 0), k, self.relevant_counts)
        return float(metrics[:, column].mean())


def fit_mix(task: LinkTask, candidates: PathSet, metric: str) -> RecommendMethod:
    """Find the weighted sum of score components that recommends best on a validation task, by `metric`.

    The components are the built-in signals and the meta-paths `candidates`, or else paths from the schema. The search
    starts from the default weights.
    """
    goal = goal_path(task)
    schema = task.train.indexed().index.catalog.schema
    path_signals = [Signal("walk", str(path)) for path in _candidate_paths(schema, goal, candidates)]
    task = narrow_for_fitting(task)
    if len(path_signals) > _MAX_PATHS and not candidates:
        path_signals = _best_alone(task, path_signals, metric)
    signals = [*_BUILT_IN_SIGNALS, *path_signals]
    with track("Scoring", len(task.sources)) as advance:
        objective = _mix_objective(task, signals, task.sources, metric, advance)
    weights = np.zeros(len(signals))
    weights[: len(DEFAULT_MIX)] = [weight for _, weight in DEFAULT_MIX]
    with track("Fitting"):
        weights = _with_tail_weight(ascend(objective, weights, task, thorough=True).weights)
    rounded = [float(f"{weight:.2g}") for weight in weights / weights.max()]
    mix = tuple((signal, weight) for signal, weight in zip(signals, rounded, strict=True) if weight)
    return RecommendMethod(goal, mix)


def narrow_for_fitting(task: LinkTask) -> LinkTask:
    """Return a validation task without the pairs that hold an isolated node, which all weights score alike.

    Its sources are drawn afresh from the remaining positive pairs, up to `_MAX_SOURCES`.
    """
    is_connected = np.diff(replace(task.train, graph=task.train.with_terms().graph).links().indptr) > 0
    useful = is_connected[task.pair_sources] & is_connected[task.pair_targets]
    sources = np.random.default_rng(0).permutation(np.unique(task.pair_sources[useful & task.positive]))
    if not len(sources):
        raise HetFSError("No validation link joins two nodes that have other links. The graph is too sparse to tune.")
    return replace(
        task,
        pair_sources=task.pair_sources[useful],
        pair_targets=task.pair_targets[useful],
        positive=task.positive[useful],
        sources=sources[:_MAX_SOURCES],
    )


def _with_tail_weight(weights: Floats) -> Floats:
    """Return a copy of the score components' weights in which PageRank has at least a small minimum weight.

    PageRank reaches furthest, so it orders the targets that no other component scores.
    """
    tail = _BUILT_IN_SIGNALS.index(_TAIL_SIGNAL)
    raised = weights.copy()
    raised[tail] = max(weights[tail], _MIN_TAIL_WEIGHT * weights.max())
    return raised


def _candidate_paths(schema: Schema, goal: MetaPath, candidates: PathSet) -> list[MetaPath]:
    """Parse the user's paths and check that they join the goal's ends. With none given, take paths from the schema."""
    if candidates is None:
        return alternative_paths(schema, goal)
    paths = list(dict.fromkeys(parse(text, schema) for text, _ in candidates))
    for path in paths:
        if path.start != goal.start or path.end not in target_labels_of(goal):
            raise HetFSError(
                f"The path {printable(str(path))} has to lead from {printable(goal.start)} "
                f"to {listed(target_labels_of(goal))}."
            )
    return paths


def _best_alone(task: LinkTask, signals: Sequence[Signal], metric: str) -> list[Signal]:
    """Return the `_MAX_PATHS` of `signals` (score components) that recommend best when each is used alone.

    They keep their original order.
    """
    values = []
    with track("Trying paths", len(signals)) as advance:
        for signal in signals:
            objective = _mix_objective(task, [signal], task.sources[:_PROBE_SOURCES], metric, lambda _: None)
            values.append(objective.ranking_metric(objective.top_scores[0], task.k))
            advance(1)
    best = np.argsort(-np.array(values), kind="stable")[:_MAX_PATHS]
    return [signals[index] for index in np.sort(best)]


def _mix_objective(
    task: LinkTask, signals: Sequence[Signal], sources: Ints, metric: str, advance: Callable[[int], None]
) -> _MixObjective:
    """Score the targets of `sources` by each signal once, and return an objective that rates any weighted sum.

    It keeps the scores of the targets that some signal ranks high, and of the pairs for the AUC. `advance` reports
    progress.
    """
    recommender = RecommendScorer(task, RecommendMethod(goal_path(task)))
    assert isinstance(recommender.scorer, TargetScorer)
    columns = recommender.columns(task.targets)
    mix = [(signal, 1.0) for signal in signals]
    test_pairs = task.test_pairs[sources][:, task.targets[np.argsort(columns)]]
    pool_size = min(len(columns), max(300, 5 * task.k))
    top_scores, is_relevant, pair_scores, positive = [], [], [], []
    first = 0
    for links, use_kernels in recommender.batches(sources):
        batch = slice(first, first + len(links))
        first += len(links)
        by_signal = recommender.scorer.score_signals(links, mix, use_kernels)
        scores = np.array([rows.astype(np.float32) for rows, _ in by_signal])
        pool = best_columns(scores.max(axis=0) + scores.mean(axis=0), pool_size)
        top_scores.append(np.take_along_axis(scores, pool[np.newaxis], 2))
        is_relevant.append(np.take_along_axis(test_pairs[batch].toarray() > 0, pool, 1))
        row, column, is_positive = task.labelled_cells(sources[batch])
        pair_scores.append(scores[:, row, columns[column]])
        positive.append(is_positive)
        advance(len(links))
    return _MixObjective(
        metric,
        np.hstack(top_scores),
        np.vstack(is_relevant),
        np.diff(test_pairs.indptr),
        np.hstack(pair_scores),
        np.concatenate(positive),
    )
