"""One function per table. Each gets a server that holds its data set, and the methods to run."""

import statistics
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from hetfs_neo4j import Snapshot
from hetfs_neo4j.evaluation.classification import ClassTask
from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.evaluation.link_prediction import LinkGoal
from hetfs_neo4j.evaluation.metrics import macro_f1
from hetfs_neo4j.evaluation.split_options import SplitOptions
from hetfs_neo4j.evaluation.tasks import class_trial, link_trial, read_dataset, read_trial, with_class_validation
from hetfs_neo4j.loading.readers.pairs import pair_rows

from ..common import Bench, data, duration
from .baselines import ThroughNeighbours
from .methods import FOR_GENRES, Method, Wanted, author_networks, classic, figures, hetfs, popularity, walkers
from .recommending import on_pairs
from .table import Table, timed

SEEDS = range(5)
_AUTHOR_PATHS = ["APAPA", "APVPA", "APPPA"]
_UNTIL_2011 = SplitOptions(time="Paper.year", cutoff=2012)


def _by_key(dataset: Dataset, label: str) -> dict[str, int]:
    return {dataset.graph.columns["key"][at]: at for at in np.flatnonzero(dataset.graph.having([label]))}


def collaborators(bench: Bench, wanted: Wanted) -> Table:
    table = Table("academic: new collaborators")
    split = replace(_UNTIL_2011, pairs=pair_rows(data("academic") / "a_a_list_test.txt"))
    trial = read_trial(bench.db, "links", "WROTE", _AUTHOR_PATHS, split)
    task = trial.test
    for method in chain(
        hetfs(trial, _AUTHOR_PATHS, ["auc"], table.notes, wanted),
        classic(task.train, "Author", _AUTHOR_PATHS, wanted),
        walkers(task.train, _AUTHOR_PATHS, 0, wanted),
        author_networks(task, _AUTHOR_PATHS, wanted),
        popularity(task, wanted),
    ):
        table.add(method.name, on_pairs(method, task) | {"query": method.query_time(task.sources, task.targets)})
        if method.name == "HetGNN":
            from .published import hetgnn_links

            table.notes.append(hetgnn_links(method.scorer.vectors, task))
    cold = task.train.links().sum(axis=1) == 0
    known = ~(cold[task.pair_sources] | cold[task.pair_targets])
    for name, which in (("positive", task.positive), ("negative", ~task.positive)):
        table.notes.append(f"{np.mean(~known[which]):.1%} of {name} pairs hold an author with no training paper")
    if "HetFS" not in wanted:
        return table

    snapshot = Snapshot(task.train.model().index)
    keys = [task.train.graph.columns["key"][at] for at in task.sources[:8]]
    snapshot.top(keys[0], "APA")
    unseen = ["APAPA", "APVPA", "APPA", "APPPA", "APAPAPA", "APPVPA", "APAPVPA"]
    firsts = [timed(snapshot.top, key, path)[1] for key, path in zip(keys[1:], unseen, strict=True)]
    table.notes.append(f"The first query on a new path, parsing included: median {duration(statistics.median(firsts))}")
    return table


def areas(bench: Bench, wanted: Wanted) -> Table:
    """On the training years, like the links: only their authors have an area."""
    table = Table("academic: authors' areas at 1:9")
    dataset = read_trial(bench.db, "links", "WROTE", _AUTHOR_PATHS, _UNTIL_2011).test.train
    authors, classes, parts = _by_key(dataset, "Author"), np.full(len(dataset), -1), []
    for part in ("train", "test"):
        rows = pd.read_csv(data("academic") / f"a_class_{part}.txt", header=None, dtype={0: str})
        parts.append(np.array([authors[key] for key in rows[0]]))
        classes[parts[-1]] = rows[1]
    trial = with_class_validation(ClassTask("Author", dataset, classes, *parts, k=20))
    for method in chain(
        hetfs(trial, _AUTHOR_PATHS, ["macro_f1"], table.notes, wanted),
        classic(dataset, "Author", _AUTHOR_PATHS, wanted),
        walkers(dataset, _AUTHOR_PATHS, 0, wanted),
        author_networks(trial.test, _AUTHOR_PATHS, wanted),
    ):
        table.add(
            method.name,
            figures(method, replace(trial.test, clustering=True), ["macro_f1", "vote_nmi", "vote_ari", "nmi", "ari"]),
        )
        if method.name == "HetGNN":
            from .published import hetgnn_areas

            table.notes.append(hetgnn_areas(method.scorer.vectors, trial.test))
    return table


def listens(bench: Bench, wanted: Wanted) -> Table:
    table, dataset = Table("lastfm: listens split 7:3"), read_dataset(bench.db)
    users = np.flatnonzero(dataset.graph.having(["User"]))
    for seed in SEEDS:
        split = SplitOptions(test=0.3, seed=seed, negatives="two-hop")
        trial = link_trial(dataset, LinkGoal("LISTENED", "User", "Artist", direct=True), None, split)
        task, links = trial.test, trial.test.train.links("LISTENED")
        for method in chain(
            hetfs(trial, ["UAUA", "UATA"], ["auc", "ndcg"], table.notes, wanted),
            (
                Method(m.name, ThroughNeighbours(m.scorer, users, links))
                for m in classic(task.train, "User", ["UAU", "UUU"], wanted)
            ),
            walkers(task.train, ["UAU", "UATAU"], seed, wanted),
            popularity(task, wanted),
        ):
            table.add(method.name, figures(method, task, ["auc", "ndcg"]))
    return table


def _film_rows() -> pd.DataFrame:
    """Those with a director. Their class is the first of three genres that they list, or -1."""
    rows = pd.read_csv(data("imdb5000") / "movie_metadata.csv").dropna(subset="director_name")
    kinds = ["Action", "Comedy", "Drama"]
    return rows.assign(kind=[next((kinds.index(g) for g in own.split("|") if g in kinds), -1) for own in rows.genres])


def genres(bench: Bench, wanted: Wanted) -> Table:
    table, whole = Table("imdb5000: Action, Comedy or Drama"), read_dataset(bench.db)
    dataset = whole.without({"IN_GENRE": np.ones(len(whole.graph.relations["IN_GENRE"].ids), bool)})
    films, classes = _by_key(dataset, "Movie"), np.full(len(dataset), -1)
    for row in _film_rows().itertuples():
        key = row.movie_title.strip() + ("" if pd.isna(row.title_year) else f" ({row.title_year:.0f})")
        classes[films[key]] = row.kind
    table.notes.append(f"{np.sum(classes >= 0):,} films")
    paths = ["MAM", "MDM", "MKM", "MTM"]
    untrained = [*classic(dataset, "Movie", paths, wanted), *walkers(dataset, paths, 0, wanted)]  # they see no label
    for seed in SEEDS:
        for share in (0.2, 0.8):
            trial, column = (
                class_trial(dataset, "Movie", classes, SplitOptions(test=1 - share, seed=seed)),
                f"{share:.0%} training",
            )
            for method in chain(hetfs(trial, paths, ["macro_f1"], table.notes, wanted), untrained):
                found = figures(method, trial.test, ["macro_f1"])
                table.add(method.name, {column: found.pop("macro_f1"), **found})
            for name in (name for name in FOR_GENRES if name in wanted):
                from .networks import guesses

                guess, seconds = timed(guesses, name, trial.test, seed)
                table.add(name, {column: macro_f1(classes[trial.test.test_nodes], guess), "training": seconds})
    return table


def magnn_check(_: Bench, wanted: Wanted) -> Table:
    table = Table("imdb5000: MAGNN as in its paper")
    for seed in range(3) if "MAGNN" in wanted else ():
        from .published import magnn_genres

        table.add("MAGNN", magnn_genres(_film_rows(), seed))
    return table


def case_study(bench: Bench, wanted: Wanted) -> Table:
    table = Table("wikipedia-movies: films like Terminator 2: Judgment Day")
    for path in ("MAM", "MTM", None) if "HetFS" in wanted else ():
        table.notes.append(
            f"{path or 'no path'}: " + "; ".join(bench.graph.similar("Terminator 2: Judgment Day", path, 5)["name"])
        )
    return table
