"""`recommend` beside the trained recommenders, all tuned on the same validation links."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from hetfs_neo4j.evaluation.link_prediction import LinkTask
from hetfs_neo4j.evaluation.metrics import auc
from hetfs_neo4j.evaluation.optimizer.mixes import fit_mix, narrow_for_fitting
from hetfs_neo4j.evaluation.recommending import RecommendScorer, goal_path, measure_recommender
from hetfs_neo4j.evaluation.split_options import SplitOptions
from hetfs_neo4j.evaluation.tasks import Trial, read_trial
from hetfs_neo4j.loading.readers.pairs import pair_rows
from hetfs_neo4j.recommend.reasons import signal_name
from hetfs_neo4j.recommend.scorer import RecommendMethod

from ..common import Bench, data
from .methods import Method
from .recommenders import ALS, EASE, PAGERANK, Peer
from .table import Table, timed

Peers = Mapping[str, tuple[Peer, str]]  # each with the metric that it is tuned for
PEERS = {"personalised PageRank": (PAGERANK, "ndcg"), "EASE": (EASE, "ndcg"), "ALS": (ALS, "ndcg")}
ON_PAIRS = {
    "personalised PageRank, tuned for NDCG": (PAGERANK, "ndcg"),
    "personalised PageRank, tuned for AUC": (PAGERANK, "auc"),
    "ALS": (ALS, "ndcg"),
}


def methods(trial: Trial, peers: Peers, notes: list[str]) -> Iterator[Method]:
    """Training is the time of the fit that answers: for ours that of `tune`, and for a peer one with its settings."""
    task, validation = trial.test, trial.validation()
    yield Method("recommend", RecommendScorer(task, RecommendMethod(goal_path(task))))
    mix, seconds = timed(fit_mix, validation, None, "ndcg")
    schema = task.train.model().index.catalog.schema
    notes.append("tuned: " + ", ".join(f"{signal_name(schema, signal)} {weight:g}" for signal, weight in mix.mix))
    yield Method("recommend, tuned", RecommendScorer(task, mix), seconds)
    for name, (peer, metric) in peers.items():
        settings = peer.tuned(narrow_for_fitting(validation), metric)
        notes.append(f"{name}: {settings}")
        scorer, seconds = timed(peer.fitted, task, settings)
        yield Method(name, scorer, None if peer is PAGERANK else seconds)
    yield Method("popularity", task.baseline())


def figures(method: Method, task: LinkTask) -> dict[str, float]:
    """For every source with a hidden link."""
    found = measure_recommender(replace(task, sources=np.unique(task.pair_sources[task.positive])), method.scorer)
    kept = {name: found[name] for name in ("ndcg", "recall", "auc", "coverage")}
    return kept | ({"training": method.training} if method.training else {})


def _hidden_at_random(bench: Bench, title: str, kind: str, share: float, seeds: int) -> Table:
    table = Table(title)
    for seed in range(seeds):
        trial = read_trial(bench.db, "recommend", kind, [], SplitOptions(test=share, seed=seed))
        for method in methods(trial, PEERS, table.notes):
            table.add(method.name, figures(method, trial.test))
    return table


def artists(bench: Bench) -> Table:
    return _hidden_at_random(bench, "lastfm: artists to listen to", "LISTENED", 0.3, 3)


def businesses(bench: Bench) -> Table:
    """On one split, because each fit of EASE inverts a matrix of 13,000 rows."""
    return _hidden_at_random(bench, "yelp: businesses to visit", "RATED", 0.2, 1)


def on_pairs(method: Method, task: LinkTask) -> dict[str, float]:
    """For a task with labelled pairs. Known authors are those with a training paper."""
    cold = task.train.links().sum(axis=1) == 0
    known, scores = (
        ~(cold[task.pair_sources] | cold[task.pair_targets]),
        method.scorer.pairs(task.pair_sources, task.pair_targets),
    )
    found = {"ndcg": task.measure_rankings(method.scorer)["ndcg"], "auc": auc(scores, task.positive)}
    found["auc, known authors"] = auc(scores[known], task.positive[known])
    return found | ({"training": method.training} if method.training else {})


def co_authors(bench: Bench) -> Table:
    table = Table("academic: co-authors to recommend")
    split = SplitOptions(time="Paper.year", cutoff=2012, pairs=pair_rows(data("academic") / "a_a_list_test.txt"))
    trial = read_trial(bench.db, "recommend", "APA", [], split)
    for method in methods(trial, ON_PAIRS, table.notes):
        table.add(method.name, on_pairs(method, trial.test))
    return table
