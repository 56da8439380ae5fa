"""`recommend --auto` on knowledge graphs, in shops and against time, beside its peers. No server is needed.

`python -m benchmarks.paper.auto_recommending [TABLE ...]` prints some of the tables alone.
"""

import multiprocessing
import sys
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from types import SimpleNamespace
from typing import Any
from zipfile import ZipFile

import numpy as np
import pandas as pd
from implicit.cpu.als import AlternatingLeastSquares
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer
from threadpoolctl import threadpool_limits

from hetfs_neo4j import Snapshot
from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.evaluation.link_prediction import LinkTask, PathGoal, held_out_task
from hetfs_neo4j.evaluation.metrics import ranking_metrics
from hetfs_neo4j.evaluation.optimizer.auto_search import search_auto
from hetfs_neo4j.evaluation.recommend_evaluation import RecommendScorer, goal_path
from hetfs_neo4j.evaluation.split_options import SplitOptions
from hetfs_neo4j.evaluation.tasks import Trial, link_trial
from hetfs_neo4j.model.profiles import RECOMMEND, Profile
from hetfs_neo4j.model.settings import Settings
from hetfs_neo4j.recommend.goals import possible_goals
from hetfs_neo4j.recommend.scorer import RecommendMethod

from ..common import SEED, data, duration, race, report
from ..generator import generate
from .graphs import GRAPHS
from .recommenders import PAGERANK
from .table import Table, timed

_LEAST_LINKS_TO_TUNE = 2000  # a type of a knowledge graph with fewer keeps auto's own fit
_JUDGED_SOURCES = 1000
_SPEED_HEAD = "\n| work | auto | peer | its time | speed-up |\n|---|--:|---|--:|--:|"


def read(name: str) -> Dataset:
    """Return a public data set, with the terms of its texts as nodes."""
    graph = GRAPHS[name]()
    return Dataset(graph.arrays, Settings(weights=dict(graph.sources)))


def trial_of(graph: Dataset, target: str, split: SplitOptions) -> Trial:
    """Hold out links of a type or path, as `evaluate recommend` does."""
    return link_trial(
        graph, PathGoal.from_path(possible_goals(graph.graph.schema(), target, split.label)[0]), None, split
    )


def tuned_profile(graph: Dataset, target: str, metric: str) -> object:
    """Run the search of `tune recommend --auto` on a tenth of a graph's links, and return a value for `profile=`."""
    validation = trial_of(graph, target, SplitOptions(test=0.1)).test
    assert isinstance(validation, LinkTask)
    fit = search_auto(validation, graph, metric)
    return SimpleNamespace(profile=Profile(RECOMMEND, target, validation.goal.start, (), fit=fit.to_json()))


def filtered_ranks(graph: Dataset, name: str, split: str, k: int, options: Callable[[str, str], Any]) -> np.ndarray:
    """Return the filtered rank of the tail and of the head of each triple of a split, through `recommend_many`.

    `options` gives the keyword arguments for a type and its path. An answer beyond the first k, or about an entity that
    no training triple has, gets an infinite rank.
    """
    columns = ["head", "type", "tail"]
    files = {
        part: pd.read_csv(data(name) / f"{part}.txt", sep="\t", names=columns, dtype=str) for part in ("valid", "test")
    }
    snapshot, entities, ranks = Snapshot(graph.indexed().index), set(graph.graph.columns["key"]), []
    for kind, asked in files[split].groupby("type"):
        true = pd.concat(files.values()).query("type == @kind")
        for arrow, ends in (("-[`{}`]->", ["head", "tail"]), ("<-[`{}`]-", ["tail", "head"])):
            path, sources = f"Entity{arrow.format(kind)}Entity", sorted(entities.intersection(asked[ends[0]]))
            answers = snapshot.recommend_many(sources, path, k, **options(str(kind), path))
            pairs = pd.MultiIndex.from_frame(answers[["source", "key"]])
            is_false = pd.Series(~pairs.isin(pd.MultiIndex.from_frame(true[ends])), pairs)
            rank = 1 + is_false.groupby(level="source").cumsum()
            ranks.append(rank.reindex(pd.MultiIndex.from_frame(asked[ends])).fillna(np.inf).to_numpy(float))
    return np.concatenate(ranks)


def _rank_figures(ranks: np.ndarray) -> dict[str, float]:
    """Return the MRR and the shares of first answers and of answers among the first ten."""
    return {"MRR": np.mean(1 / ranks), "hits@1": np.mean(ranks <= 1), "hits@10": np.mean(ranks <= 10)}


def _answer_by_auto(name: str, k: int) -> tuple[np.ndarray, float, float]:
    """Fit and answer a knowledge graph's test triples, and return the ranks, the seconds and the peak memory in GB."""
    import resource

    warnings.simplefilter("ignore")
    ranks, seconds = timed(filtered_ranks, read(name), name, "test", k, lambda *_: {"auto": True})
    return ranks, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _knowledge_graph(name: str, k: int) -> Table:
    """Measure `auto` on a knowledge graph, in a process of its own so that its memory can be told."""
    table = Table(f"{name}: filtered ranks of the test triples, both directions, first {k} answers")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        ranks, seconds, gigabytes = pool.submit(_answer_by_auto, name, k).result()
    table.add("auto", _rank_figures(ranks))
    table.notes.append(f"MRR {np.mean(1 / ranks):.4f}. All fits and answers: {duration(seconds)}, {gigabytes:.2f} GB.")
    return table


def codex() -> None:
    """Print the figures of `auto` on `codex-s`."""
    _knowledge_graph("codex-s", 500).show()


def wordnet() -> None:
    """Print the figures of `auto` on `wn18rr`."""
    _knowledge_graph("wn18rr", 64).show()


def codex_tuned() -> None:
    """Print the figures on `codex-s` of the default method, and of `auto` with each large type and direction tuned."""
    graph, table = read("codex-s"), Table("codex-s: by default, and tuned")

    def tuned(kind: str, path: str) -> dict[str, object]:
        """Return the options that ask by a tuned profile, or by `auto` if the type is small."""
        is_large = len(graph.graph.relations[kind].ids) >= _LEAST_LINKS_TO_TUNE
        return {"profile": tuned_profile(graph, path, "mrr")} if is_large else {"auto": True}

    for method, options in (("default", lambda *_: {}), ("auto, tuned", tuned)):
        ranks, seconds = timed(filtered_ranks, graph, "codex-s", "test", 500, options)
        table.add(method, _rank_figures(ranks) | {"training": seconds})
    table.show()


def _check_ins(split: str) -> sparse.csr_matrix:
    """Return the matrix of users by places of `gowalla`, for the split "train" or "test"."""
    return sparse.csr_matrix(sparse.load_npz(data("gowalla") / f"gowalla_{split}.npz"), dtype=np.float32)


def _test_ndcg(users: np.ndarray, ranks: np.ndarray, places: np.ndarray) -> float:
    """Return the mean NDCG@20 over all users of `gowalla`, given each recommendation's user, rank and place."""
    test, discounts = _check_ins("test"), 1 / np.log2(np.arange(20) + 2)
    gains = np.bincount(users, discounts[ranks - 1] * (np.ravel(test[users, places]) > 0), test.shape[0])
    counts = np.diff(test.indptr)
    return float(np.mean(gains[counts > 0] / np.cumsum(discounts)[np.minimum(counts[counts > 0], 20) - 1]))


def _answer_all_users(snapshot: Snapshot, options: Mapping[str, Any]) -> tuple[float, float]:
    """Recommend 20 places to every user of `gowalla`, and return the NDCG and the seconds."""
    answers, seconds = timed(lambda: snapshot.recommend_many(None, "VISITED", 20, **options))
    return _test_ndcg(*(answers[name].to_numpy(int) for name in ("source", "rank", "key"))), seconds


def _fitted_als(links: sparse.csr_matrix) -> AlternatingLeastSquares:
    """Fit implicit's ALS with 128 factors and its default of 15 iterations."""
    with threadpool_limits(1, "blas"):  # as implicit asks, since it has threads of its own
        model = AlternatingLeastSquares(128, regularization=30, alpha=10, random_state=0)
        model.fit(links, show_progress=False)
    return model


def _race_one_source(
    name: str, snapshot: Snapshot, kind: str, model: AlternatingLeastSquares, links: sparse.csr_matrix
) -> None:
    """Print the time of one warm answer of `auto` and of ALS. A source's key is its row in `links`."""
    rows = np.random.default_rng(SEED).choice(links.shape[0], 300, replace=False).tolist()
    own_rows = {row: links[row] for row in rows}
    rivals = {
        "ours": lambda row: snapshot.recommend(str(row), kind, auto=True),
        "peer": lambda row: model.recommend(row, own_rows[row], 10),
    }
    report(f"{name}: one source, warm", "ALS", race(rivals, rows))


def places() -> None:
    """Print the quality and the speed of `auto` and of ALS on the standard split of `gowalla`."""
    snapshot, train = Snapshot(read("gowalla").indexed().index), _check_ins("train")
    ndcg, seconds = _answer_all_users(snapshot, {"auto": True})
    model, fit_seconds = timed(_fitted_als, train)
    users = np.arange(train.shape[0])
    (best, _), answer_seconds = timed(model.recommend, users, train, 20)
    als_ndcg = _test_ndcg(np.repeat(users, 20), np.tile(np.arange(1, 21), len(users)), best.ravel())
    print(f"\n### gowalla\n\nNDCG@20 of all users: auto {100 * ndcg:.2f}, ALS {100 * als_ndcg:.2f}\n{_SPEED_HEAD}")
    report("gowalla: all users, fit included", "ALS", {"ours": seconds, "peer": fit_seconds + answer_seconds})
    _race_one_source("gowalla", snapshot, "VISITED", model, train)


def places_tuned() -> None:
    """Print the NDCG of tuned `auto` on `gowalla`."""
    graph = read("gowalla")
    profile, tuning_seconds = timed(tuned_profile, graph, "VISITED", "ndcg")
    ndcg, _ = _answer_all_users(Snapshot(graph.indexed().index), {"profile": profile})
    print(
        f"\ngowalla, tuned in {duration(tuning_seconds)} to {profile.profile.fit['settings']}: NDCG@20 {100 * ndcg:.2f}"
    )


def large_graph() -> None:
    """Print the time of one warm answer on the generated graph of ten times the size of `academic`."""
    graph = generate(10)
    wrote, snapshot = graph.relations["WROTE"], Snapshot(Dataset(graph, Settings()).indexed().index)
    links = sparse.csr_matrix((np.ones(len(wrote.ids), np.float32), (wrote.start, wrote.end - wrote.end.min())))
    _, seconds = timed(lambda: snapshot.recommend("0", "WROTE", auto=True))
    print(f"\nThe 10× graph: auto is fitted in {duration(seconds)}.\n{_SPEED_HEAD}")
    with threadpool_limits(1, "blas"):  # one iteration will do, since only the time of an answer is wanted
        model = AlternatingLeastSquares(128, iterations=1, random_state=0)
        model.fit(links, show_progress=False)
    _race_one_source("10×", snapshot, "WROTE", model, links)


def _compare(table: Table, task: LinkTask, methods: Mapping[str, Mapping[str, Any]]) -> None:
    """Add a row to the table for each named set of arguments of `RecommendMethod`."""
    for name, options in methods.items():
        scorer = RecommendScorer(task, RecommendMethod(goal_path(task), **options), top_only=True)
        table.add(name, task.measure_rankings(scorer))


def latest_ratings() -> None:
    """Print the figures for finding each user's last five ratings in `ml-latest-small`, with and without times."""
    graph, table = read("ml-latest-small"), Table("ml-latest-small: each user's last five ratings")
    rated = graph.graph.relations["RATED"]
    with ZipFile(data("ml-latest-small") / "ml-latest-small.zip") as archive:
        rated.times = pd.read_csv(archive.open("ml-latest-small/ratings.csv"))["timestamp"].to_numpy(float)
    task = trial_of(graph, "RATED", SplitOptions(latest=5)).test
    _compare(table, task, {"default": {}, "auto": {"auto": True}})
    task.train.graph.relations["RATED"].times = None
    _compare(table, replace(task, train=task.train.without({})), {"auto, without times": {"auto": True}})
    table.show()


def new_artists(seed: int = 0) -> None:
    """Print how well a tenth of `lastfm`'s artists, stripped of all listens, are ranked among themselves."""
    whole, random = read("lastfm"), np.random.default_rng(seed)
    artists = np.flatnonzero(whole.graph.has_any_label(["Artist"]))
    new = np.sort(random.choice(artists, len(artists) // 10, replace=False))
    train = whole.without({"LISTENED": np.isin(whole.graph.relations["LISTENED"].end, new)})
    goal = PathGoal.from_path(possible_goals(whole.graph.schema(), "LISTENED")[0])
    task = held_out_task(goal, whole, train, False, 20, random)
    users = task.sources[:_JUDGED_SOURCES]
    relevant = task.test_pairs[users][:, new].toarray() > 0

    tagged = whole.graph.relations["TAGGED"]
    counts = sparse.csr_array((np.ones(len(tagged.ids)), (tagged.start, tagged.end)), shape=(len(whole), len(whole)))
    vectors = TfidfTransformer().fit_transform(counts)
    by_method = {"nearest by tf-idf of tags": (task.train_pairs[users] @ vectors @ vectors[new].T).toarray()}
    for name, auto in (("default", False), ("auto", True)):
        scorer = RecommendScorer(task, RecommendMethod(goal.path, auto=auto))
        by_method[name] = np.vstack([scorer.block(part, new) for part in np.array_split(users, 10)])
    table = Table("lastfm: new artists, ranked among themselves")
    for name, scores in by_method.items():
        table.add(
            name, dict(zip(("mrr", "ndcg", "recall"), ranking_metrics(scores, relevant, 20).mean(axis=0), strict=True))
        )
    table.show()


def other_graphs(seed: int = 0) -> None:
    """Print `auto`, the default method and personalised PageRank on four graphs, with a fifth of the links hidden."""
    goals = {"lastfm": ("LISTENED", None), "yelp": ("RATED", None), "academic": ("APA", None)}
    for name, (target, label) in (goals | {"wikipedia-movies": ("ACTED_IN", "Movie")}).items():
        trial, table = trial_of(read(name), target, SplitOptions(seed=seed, label=label)), Table(f"{name}: {target}")
        task = replace(trial.test, sources=trial.test.sources[:_JUDGED_SOURCES])
        _compare(table, task, {"auto": {"auto": True}, "default": {}})
        validation = trial.validation()
        settings = PAGERANK.best_settings(replace(validation, sources=validation.sources[:200]), "ndcg")
        table.add("personalised PageRank", task.measure_rankings(PAGERANK.fit(task, settings)))
        table.notes.append(f"PageRank: {settings}")
        table.show()


TABLES = {
    table.__name__: table
    for table in (
        codex,
        codex_tuned,
        wordnet,
        places,
        places_tuned,
        large_graph,
        latest_ratings,
        new_artists,
        other_graphs,
    )
}


def main(names: list[str]) -> None:
    """Print the named tables, or all if there is no name."""
    if unknown := set(names) - set(TABLES):
        sys.exit(f"There is no table {min(unknown)}. Choose from {', '.join(TABLES)}.")
    warnings.filterwarnings("ignore", ".* (history|nothing new)")
    for name in names or TABLES:
        TABLES[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
