"""`evaluate recommend`: the scores that `recommend` gives, judged on held-out links."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..engines.memory.sparse.top_k import best_of
from ..errors import HetFSError
from ..model.arrays import Floats, Ints
from ..model.checks import boolean
from ..model.metapath import MetaPath
from ..model.options import FormulaOptions, MethodOptions, declared, drop_unused
from ..model.profiles import RECOMMEND, Profile
from ..model.schema import Schema
from ..recommend.auto.mix import AutoFit, Mix
from ..recommend.auto.scorer import AutoScorer
from ..recommend.auto.signal_table import SIGNALS
from ..recommend.goals import possible_goals
from ..recommend.link_matrices import matrices_of
from ..recommend.reasons import signal_name
from ..recommend.request import profile_goal
from ..recommend.scorer import RecommendMethod, WantedTargets
from ..recommend.selection import scorer_for
from ..recommend.source_links import SourceLinks
from ..store.connection import Connection
from ..support.progress import track
from ..support.text import printable, unknown
from .link_prediction import LinkTask, PathGoal
from .metrics import auc, ranking_metrics
from .scorers import BlockScorer, DatasetScorer, row_slices
from .split_options import SplitOptions, take_split_options
from .tasks import read_trial


class RecommendScorer(BlockScorer):
    """The scores that `recommend` ranks by, on a task's training graph. What it would never recommend has 0."""

    def __init__(self, task: LinkTask, method: RecommendMethod, *, top_only: bool = False) -> None:
        """Set up `method` on the task's training graph. Raise `HetFSError` if that lacks a type it needs.

        `top_only` lets the targets far from a source's top k stay at 0, which is quicker but spoils the AUC.
        """
        graph = task.train.indexed()
        if missing := method.goal.types - set(graph.index.types):
            raise HetFSError(
                f"The split leaves no {printable(min(missing))} relationship to learn from. Hold out less."
            )
        self._index_nodes = graph.index_nodes
        wanted = WantedTargets(task.k, np.empty(0, int), exclude_linked=False) if top_only else None
        self.scorer = scorer_for(matrices_of(graph.runner), method, wanted)

    @property
    def mix(self) -> Mix:
        """Return the signals that the scores are made of, with their weights."""
        return self.scorer.model.fit.mix if isinstance(self.scorer, AutoScorer) else self.scorer.method.mix

    def batches(self, sources: Ints) -> Iterator[tuple[SourceLinks, bool]]:
        """Split `sources` into batches, and yield the arguments of `TargetScorer.score` for each.

        These are the batch's links in the training graph, and whether to score it with the compiled kernels.
        """
        matrices = self.scorer.matrices
        use_kernels = matrices.worth_compiling(len(sources))
        for batch in self.scorer.batches(len(sources)):
            yield self.scorer.links_of(self._index_nodes[sources[batch]]), use_kernels

    def columns(self, targets: Ints) -> Ints:
        """Convert nodes' positions in the training graph to their columns in the recommender's score matrix."""
        return np.asarray(self.scorer.positions[self._index_nodes[targets]])

    def block(self, sources: Ints, targets: Ints) -> Floats:
        """Return the recommendation scores with a row per source and a column per target."""
        columns = self.columns(targets)
        return np.vstack([self.scorer.score(*batch).rows.take(columns, axis=1) for batch in self.batches(sources)])


def goal_path(task: object) -> MetaPath:
    """Return the path that a task of `evaluate recommend` predicts."""
    assert isinstance(task, LinkTask)
    assert isinstance(task.goal, PathGoal)
    return task.goal.path


def measure_recommender(task: LinkTask, scorer: DatasetScorer) -> dict[str, float]:
    """Return a recommender's NDCG, recall, AUC, MRR and coverage on a task's held-out links.

    Coverage is the fraction of all targets that are in some source's top k. Each source is scored once, so the AUC
    covers only the positive and negative pairs of `task.sources`.
    """
    metric_rows, pair_scores, positive = [], [], []
    tie_order = np.arange(len(task.targets))
    is_recommended = np.zeros(len(tie_order), bool)
    slices = row_slices(len(task.sources), len(tie_order))
    for rows, (scores, relevant) in zip(slices, task.rankings(scorer, task.sources), strict=True):
        metric_rows.append(ranking_metrics(scores, relevant, task.k))
        row, column, is_positive = task.labelled_cells(task.sources[rows])
        pair_scores.append(scores[row, column])
        positive.append(is_positive)
        for source_scores in scores:
            is_recommended[best_of(tie_order, source_scores, task.k, 0)] = True
    mrr, ndcg, recall = np.vstack(metric_rows).mean(axis=0).tolist()
    area = auc(np.concatenate(pair_scores), np.concatenate(positive))
    return {"ndcg": ndcg, "recall": recall, "auc": area, "mrr": mrr, "coverage": float(is_recommended.mean())}


def signal_weights(schema: Schema, mix: Mix) -> dict[str, float]:
    """Return the total weight of a mix's signals under each name that users see, such as "ridge" or "content"."""
    weights: dict[str, float] = defaultdict(float)
    for signal, weight in mix:
        weights[SIGNALS[signal.kind].group if signal.kind in SIGNALS else signal_name(schema, signal)] += weight
    weights.pop("repeat", None)  # it plays no part in an evaluation
    return dict(weights)


def compare_methods(task: LinkTask, methods: Mapping[str, RecommendMethod]) -> pd.DataFrame:
    """Return a table with the metrics of each named method on a task, and last those of popularity."""
    schema = task.train.indexed().index.catalog.schema
    rows = []
    with track("Evaluating", len(methods)) as advance:
        for name, method in methods.items():
            recommender = RecommendScorer(task, method)
            signals = " + ".join(signal_weights(schema, recommender.mix))
            rows.append({"measure": name, "paths": signals, **measure_recommender(task, recommender)})
            advance(1)
    return pd.DataFrame([*rows, {"measure": "popularity", "paths": "", **measure_recommender(task, task.baseline())}])


def evaluate(db: Connection, target: str, profile: Profile | None, arguments: Mapping[str, Any]) -> pd.DataFrame:
    """Measure how well `recommend` predicts held-out links of the type or path `target`, and return a table.

    It has a row for `profile` if given, for `auto` and `weighted` if set, for the default method and for popularity.
    """
    split, others = take_split_options(arguments)
    split.warn_if_test_is_unused()
    if profile and split.label is None:
        split = replace(split, label=profile.label)
    weighted = boolean("weighted", others.pop("weighted", None))
    auto = boolean("auto", others.pop("auto", None))
    only_for_similar = others.keys() & declared(FormulaOptions, MethodOptions).keys()
    others = drop_unused(others, sorted(only_for_similar), "is no option of evaluate recommend. Leave it out.")
    if others:
        choices = ["profile", "auto", "weighted", *SplitOptions.__annotations__]
        raise HetFSError(unknown("option of evaluate recommend", min(others), choices))
    task = read_trial(db, RECOMMEND, target, [], split, auto=auto or bool(profile and profile.fit)).test
    assert isinstance(task, LinkTask)
    goal = goal_path(task)
    methods = {}
    if profile:
        schema = task.train.graph.schema()
        profile_goal(schema, profile, possible_goals(schema, target, split.label)[:1])
        tuned = AutoFit.from_json(profile.fit) if profile.fit else None
        is_weighted = bool(profile.options.get("weighted"))
        methods["profile"] = RecommendMethod(goal, profile.mix, is_weighted, auto=tuned is not None, tuned=tuned)
    if auto:
        methods["auto"] = RecommendMethod(goal, auto=True)
    if weighted:
        methods["weighted"] = RecommendMethod(goal, weighted=True)
    return compare_methods(task, methods | {"default": RecommendMethod(goal)})
