"""The experiments for `similar`. Each takes a server that holds its data set, and the names of the methods to run."""

import statistics
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from hetfs_neo4j import Snapshot
from hetfs_neo4j.evaluation.classification import ClassTask
from hetfs_neo4j.evaluation.link_prediction import LinkGoal
from hetfs_neo4j.evaluation.metrics import macro_f1
from hetfs_neo4j.evaluation.pairs import nodes_by_key
from hetfs_neo4j.evaluation.split_options import SplitOptions
from hetfs_neo4j.evaluation.tasks import class_trial, link_trial, read_dataset, read_trial, with_class_validation
from hetfs_neo4j.loading.readers.pairs import pair_rows

from ..common import Bench, data, duration
from .baselines import NeighbourRecommender
from .classes import measure_classify
from .labelled import LabelledGraph, film_classes, film_rows
from .methods import (
    FOR_GENRES,
    Contender,
    MethodNames,
    author_networks,
    classic_measures,
    hetfs_variants,
    measure_contender,
    popularity,
    walk_methods,
)
from .recommending import pair_metrics
from .table import Table, timed

SEEDS = range(5)
_AUTHOR_PATHS = ["APAPA", "APVPA", "APPPA"]
_UNTIL_2011 = SplitOptions(time="Paper.year", cutoff=2012)


def collaborators(bench: Bench, selected: MethodNames) -> Table:
    """Compare the methods at predicting new co-authors in `academic`, and time their queries."""
    table = Table("academic: new collaborators")
    split = replace(_UNTIL_2011, pairs=pair_rows(data("academic") / "a_a_list_test.txt"))
    trial = read_trial(bench.db, "links", "WROTE", _AUTHOR_PATHS, split)
    task = trial.test
    for method in chain(
        hetfs_variants(trial, _AUTHOR_PATHS, ["auc"], table.notes, selected),
        classic_measures(task.train, "Author", _AUTHOR_PATHS, selected),
        walk_methods(task.train, _AUTHOR_PATHS, 0, selected),
        author_networks(task, _AUTHOR_PATHS, selected),
        popularity(task, selected),
    ):
        table.add(method.name, pair_metrics(method, task) | {"query": method.query_time(task.sources, task.targets)})
        if method.name == "HetGNN":
            from .published import hetgnn_links

            table.notes.append(hetgnn_links(method.scorer.vectors, task))
    cold = task.train.links().sum(axis=1) == 0
    known = ~(cold[task.pair_sources] | cold[task.pair_targets])
    for name, which in (("positive", task.positive), ("negative", ~task.positive)):
        table.notes.append(f"{np.mean(~known[which]):.1%} of {name} pairs hold an author with no training paper")
    if "HetFS" not in selected:
        return table

    snapshot = Snapshot(task.train.indexed().index)
    keys = [task.train.graph.columns["key"][at] for at in task.sources[:8]]
    snapshot.top(keys[0], "APA")
    unseen = ["APAPA", "APVPA", "APPA", "APPPA", "APAPAPA", "APPVPA", "APAPVPA"]
    firsts = [timed(snapshot.top, key, path)[1] for key, path in zip(keys[1:], unseen, strict=True)]
    table.notes.append(f"The first query on a new path, parsing included: median {duration(statistics.median(firsts))}")
    return table


def areas(bench: Bench, selected: MethodNames) -> Table:
    """Compare the methods at classifying and clustering authors by area, on the graph of the years up to 2011."""
    table = Table("academic: authors' areas at 1:9")
    dataset = read_trial(bench.db, "links", "WROTE", _AUTHOR_PATHS, _UNTIL_2011).test.train
    authors, classes, parts = nodes_by_key(dataset, "Author"), np.full(len(dataset), -1), []
    for part in ("train", "test"):
        rows = pd.read_csv(data("academic") / f"a_class_{part}.txt", header=None, dtype={0: str})
        parts.append(np.array([authors[key] for key in rows[0]]))
        classes[parts[-1]] = rows[1]
    trial = with_class_validation(ClassTask("Author", dataset, classes, *parts, k=20))
    for method in chain(
        hetfs_variants(trial, _AUTHOR_PATHS, ["macro_f1"], table.notes, selected),
        classic_measures(dataset, "Author", _AUTHOR_PATHS, selected),
        walk_methods(dataset, _AUTHOR_PATHS, 0, selected),
        author_networks(trial.test, _AUTHOR_PATHS, selected),
    ):
        table.add(
            method.name,
            measure_contender(
                method, replace(trial.test, clustering=True), ["macro_f1", "vote_nmi", "vote_ari", "nmi", "ari"]
            ),
        )
        if method.name == "HetGNN":
            from .published import hetgnn_areas

            table.notes.append(hetgnn_areas(method.scorer.vectors, trial.test))
    return table


def listens(bench: Bench, selected: MethodNames) -> Table:
    """Compare the methods at predicting hidden listens in `lastfm`, over five splits."""
    table = Table("lastfm: listens split 7:3")
    dataset = read_dataset(bench.db)
    users = np.flatnonzero(dataset.graph.has_any_label(["User"]))
    for seed in SEEDS:
        split = SplitOptions(test=0.3, seed=seed, negatives="two-hop")
        trial = link_trial(dataset, LinkGoal("LISTENED", "User", "Artist", direct=True), None, split)
        task, links = trial.test, trial.test.train.links("LISTENED")
        for method in chain(
            hetfs_variants(trial, ["UAUA", "UATA"], ["auc", "ndcg"], table.notes, selected),
            (
                Contender(m.name, NeighbourRecommender(m.scorer, users, links))
                for m in classic_measures(task.train, "User", ["UAU", "UUU"], selected)
            ),
            walk_methods(task.train, ["UAU", "UATAU"], seed, selected),
            popularity(task, selected),
        ):
            table.add(method.name, measure_contender(method, task, ["auc", "ndcg"]))
    return table


def genres(bench: Bench, selected: MethodNames) -> Table:
    """Compare the methods at telling a film's genre in `imdb5000`, with 20% and with 80% of the genres known."""
    table = Table("imdb5000: Action, Comedy or Drama")
    whole = read_dataset(bench.db)
    dataset = whole.without({"IN_GENRE": np.ones(len(whole.graph.relations["IN_GENRE"].ids), bool)})
    classes, own_figures = film_classes(dataset), Table("imdb5000: classify")
    table.notes.append(f"{np.sum(classes >= 0):,} films")
    paths = ["MAM", "MDM", "MKM", "MTM"]
    untrained = [
        *classic_measures(dataset, "Movie", paths, selected),
        *walk_methods(dataset, paths, 0, selected),
    ]  # they see no label
    for seed in SEEDS:
        for share in (0.2, 0.8):
            trial = class_trial(dataset, "Movie", classes, SplitOptions(test=1 - share, seed=seed))
            column = f"{share:.0%} training"
            for method in chain(hetfs_variants(trial, paths, ["macro_f1"], table.notes, selected), untrained):
                metrics = measure_contender(method, trial.test, ["macro_f1"])
                table.add(method.name, {column: metrics.pop("macro_f1"), **metrics})
            if "classify" in selected:
                films = LabelledGraph(dataset, "Movie", classes, paths)
                figures = measure_classify(films, trial.test.voters, trial.test.test_nodes, seed)
                table.add("classify", {column: figures["macro-F1"], "training": figures["training"]})
                own_figures.add(column, figures)
            for name in (name for name in FOR_GENRES if name in selected):
                from .networks import predict_genres

                predicted, seconds = timed(predict_genres, name, trial.test, seed)
                table.add(name, {column: macro_f1(classes[trial.test.test_nodes], predicted), "training": seconds})
    if own_figures.rows:
        own_figures.show()
    return table


def magnn_check(_: Bench, selected: MethodNames) -> Table:
    """Measure MAGNN by the protocol of its own paper, as a check of this implementation."""
    table = Table("imdb5000: MAGNN as in its paper")
    if "MAGNN" not in selected:
        return table
    from .published import magnn_genres

    for seed in range(3):
        table.add("MAGNN", magnn_genres(film_rows(), seed))
    return table


def case_study(bench: Bench, selected: MethodNames) -> Table:
    """List the five films most like Terminator 2 by actors, by words, and with no path."""
    table = Table("wikipedia-movies: films like Terminator 2: Judgment Day")
    if "HetFS" not in selected:
        return table
    for path in ("MAM", "MTM", None):
        table.notes.append(
            f"{path or 'no path'}: " + "; ".join(bench.graph.similar("Terminator 2: Judgment Day", path, 5)["name"])
        )
    return table
