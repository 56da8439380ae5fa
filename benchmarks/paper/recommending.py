"""`recommend` beside the trained recommenders, all tuned on the same validation links."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from hetfs_neo4j.evaluation.link_prediction import LinkTask
from hetfs_neo4j.evaluation.metrics import auc
from hetfs_neo4j.evaluation.optimizer.mixes import fit_mix, narrow_for_fitting
from hetfs_neo4j.evaluation.recommend_evaluation import RecommendScorer, goal_path, measure_recommender
from hetfs_neo4j.evaluation.split_options import SplitOptions
from hetfs_neo4j.evaluation.tasks import Trial, read_trial
from hetfs_neo4j.loading.readers.pairs import pair_rows
from hetfs_neo4j.recommend.reasons import signal_name
from hetfs_neo4j.recommend.scorer import RecommendMethod

from ..common import Bench, data
from .methods import Contender
from .recommenders import ALS, EASE, PAGERANK, Peer
from .table import Table, timed

Peers = Mapping[str, tuple[Peer, str]]  # each with the metric that it is tuned for
PEERS = {"personalised PageRank": (PAGERANK, "ndcg"), "EASE": (EASE, "ndcg"), "ALS": (ALS, "ndcg")}
ON_PAIRS = {
    "personalised PageRank, tuned for NDCG": (PAGERANK, "ndcg"),
    "personalised PageRank, tuned for AUC": (PAGERANK, "auc"),
    "ALS": (ALS, "ndcg"),
}


def contenders(trial: Trial, peers: Peers, notes: list[str]) -> Iterator[Contender]:
    """Yield `recommend` by default and tuned, each peer with its best settings, and popularity.

    The chosen settings are appended to `notes`. The training time is that of `tune`, or of a peer's final fit.
    """
    task, validation = trial.test, trial.validation()
    yield Contender("recommend", RecommendScorer(task, RecommendMethod(goal_path(task))))
    mix, seconds = timed(fit_mix, validation, None, "ndcg")
    schema = task.train.indexed().index.catalog.schema
    notes.append("tuned: " + ", ".join(f"{signal_name(schema, signal)} {weight:g}" for signal, weight in mix.mix))
    yield Contender("recommend, tuned", RecommendScorer(task, mix), seconds)
    for name, (peer, metric) in peers.items():
        settings = peer.best_settings(narrow_for_fitting(validation), metric)
        notes.append(f"{name}: {settings}")
        scorer, seconds = timed(peer.fit, task, settings)
        yield Contender(name, scorer, None if peer is PAGERANK else seconds)
    yield Contender("popularity", task.baseline())


def ranking_figures(method: Contender, task: LinkTask) -> dict[str, float]:
    """Return a contender's NDCG, recall, AUC, coverage and training time, over every source with a hidden link."""
    metrics = measure_recommender(replace(task, sources=np.unique(task.pair_sources[task.positive])), method.scorer)
    columns = {name: metrics[name] for name in ("ndcg", "recall", "auc", "coverage")}
    return columns | ({"training": method.training} if method.training else {})


def _hidden_at_random(bench: Bench, title: str, kind: str, share: float, seeds: int) -> Table:
    """Compare the recommenders with a random `share` of the type `kind` hidden, once for each of `seeds` splits."""
    table = Table(title)
    for seed in range(seeds):
        trial = read_trial(bench.db, "recommend", kind, [], SplitOptions(test=share, seed=seed))
        for method in contenders(trial, PEERS, table.notes):
            table.add(method.name, ranking_figures(method, trial.test))
    return table


def artists(bench: Bench) -> Table:
    """Compare the recommenders on the listens of `lastfm`, over three splits."""
    return _hidden_at_random(bench, "lastfm: artists to listen to", "LISTENED", 0.3, 3)


def businesses(bench: Bench) -> Table:
    """Compare the recommenders on `yelp`, on one split only, because each fit of EASE inverts 13,000 rows."""
    return _hidden_at_random(bench, "yelp: businesses to visit", "RATED", 0.2, 1)


def pair_metrics(method: Contender, task: LinkTask) -> dict[str, float]:
    """Return a contender's NDCG, its AUC on all labelled pairs, and its AUC on those whose authors have papers."""
    cold = task.train.links().sum(axis=1) == 0
    known, scores = (
        ~(cold[task.pair_sources] | cold[task.pair_targets]),
        method.scorer.pairs(task.pair_sources, task.pair_targets),
    )
    metrics = {"ndcg": task.measure_rankings(method.scorer)["ndcg"], "auc": auc(scores, task.positive)}
    metrics["auc, known authors"] = auc(scores[known], task.positive[known])
    return metrics | ({"training": method.training} if method.training else {})


def co_authors(bench: Bench) -> Table:
    """Compare the recommenders at predicting the co-author pairs of `academic` from 2012 on."""
    table = Table("academic: co-authors to recommend")
    split = SplitOptions(time="Paper.year", cutoff=2012, pairs=pair_rows(data("academic") / "a_a_list_test.txt"))
    trial = read_trial(bench.db, "recommend", "APA", [], split)
    for method in contenders(trial, ON_PAIRS, table.notes):
        table.add(method.name, pair_metrics(method, trial.test))
    return table
