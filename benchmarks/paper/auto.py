"""`similar` with `auto`: how often its results have the source's class, and whether every node gets an answer."""

import random
import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from hetfs_neo4j import HetFSWarning, Snapshot
from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.evaluation.pairs import nodes_by_key
from hetfs_neo4j.model.settings import Settings

from ..common import SEED, data
from .baselines import PersonalisedPageRank
from .graphs import GRAPHS, PublicGraph, heco, heco_classes
from .table import Table

TOP = 10
MAX_SOURCES = 2000
_QUERIES = {
    "auto": {"auto": True},
    "path-free": {"auto": False},
    "path-free, normalize": {"auto": False, "normalize": True},
    "path-free, PathSim": {"measure": "pathsim"},
    "auto's paths, PathSim": {"auto": True, "measure": "pathsim"},
}


class _ClassifiedNodes(NamedTuple):
    """The nodes of one label of a graph, with the classes of some, and the sources to rank from. Nodes are keys."""

    graph: PublicGraph
    label: str
    classes: Mapping[str, int]
    sources: list[str]


def _same_class_shares(classified: _ClassifiedNodes) -> dict[str, float]:
    """Return, by method, the share of the places in the top ten that hold a node of the source's class.

    Only nodes with a class are ranked, and an empty place counts as wrong.
    """
    graph, label, classes, source_keys = classified
    dataset = Dataset(graph.arrays, Settings())
    positions = nodes_by_key(dataset, label)
    unclassified = [key for key in positions if key not in classes]
    snapshot, shares = graph.snapshot(), {}
    for name, options in _QUERIES.items():
        with warnings.catch_warnings(action="ignore", category=HetFSWarning):  # one film's key is another's name
            rows = snapshot.similar_many(source_keys, k=TOP, label=label, exclude=unclassified, **options)
        shares[name] = (rows["source"].map(classes) == rows["key"].map(classes)).sum() / (TOP * len(source_keys))

    nodes, kinds = np.array([positions[key] for key in classes]), np.array(list(classes.values()))
    sources = pd.Index(list(classes)).get_indexer(source_keys)
    scores = PersonalisedPageRank(dataset).block(nodes[sources], nodes)
    scores[np.arange(len(sources)), sources] = 0
    best = np.argpartition(-scores, TOP, axis=1)[:, :TOP]
    is_right = (kinds[best] == kinds[sources, np.newaxis]) & (np.take_along_axis(scores, best, 1) > 0)
    return shares | {"personalised PageRank": is_right.mean()}


def _heco_papers(name: str) -> _ClassifiedNodes:
    """Return the papers of one of HeCo's sets, with the 1,000 of its test split as sources."""
    sources = list(map(str, np.load(data(name) / "test_20.npy")))
    return _ClassifiedNodes(heco(name, with_words=name == "heco-acm"), "Paper", heco_classes(name), sources)


def _authors() -> _ClassifiedNodes:
    """Return the authors of `academic` that have an area, with a sample of its test split as sources."""
    files = (data("academic") / f"a_class_{part}.txt" for part in ("train", "test"))
    train, test = (dict(pd.read_csv(file, header=None, dtype={0: str}).to_numpy()) for file in files)
    return _ClassifiedNodes(GRAPHS["academic"](), "Author", train | test, _sample(list(test)))


def _films() -> _ClassifiedNodes:
    """Return the films of `imdb5000` with the first that they have of three genres, in a graph without any genres."""
    graph = GRAPHS["imdb5000"]()
    keys, links = graph.arrays.columns["key"], graph.arrays.relations["IN_GENRE"]
    classes: dict[str, int] = {}
    for number, genre in enumerate(("Action", "Comedy", "Drama")):
        for film, end in zip(links.start.tolist(), links.end.tolist(), strict=True):
            if keys[end] == genre:
                classes.setdefault(keys[film], number)
    return _ClassifiedNodes(graph.without("IN_GENRE"), "Movie", classes, _sample(sorted(classes)))


def _sample(keys: list[str]) -> list[str]:
    """Return a seeded sample of some keys. PageRank is too slow to run from all."""
    return random.Random(SEED).sample(keys, MAX_SOURCES)


def same_class() -> Table:
    """Compare `auto` with the other ways to rank with no path given, on the four sets that have classes."""
    columns = {name: _heco_papers(name) for name in ("heco-acm", "heco-aminer")}
    columns |= {"academic": _authors(), "imdb5000": _films()}
    table = Table("auto: top 10 with the source's class")
    for column, nodes in columns.items():
        for method, share in _same_class_shares(nodes).items():
            table.add(method, {column: share})
    return table


def _within_four_steps(links: sparse.csr_array, nodes: np.ndarray, has_label: np.ndarray) -> np.ndarray:
    """Flag those of the `nodes` from which up to four relationships lead to another node that has the label."""
    reached = sparse.eye_array(links.shape[0], format="csr")[nodes]
    for _ in range(4):
        reached = reached + reached @ links
    return np.asarray((reached > 0) @ has_label.astype(int) > 1)


def _unanswered(snapshot: Snapshot, label: str, sources: list[str] | None, *, auto: bool) -> list[str]:
    """Return the keys of the sources, by default all nodes of the label, whose ranking is empty."""
    with warnings.catch_warnings(action="ignore", category=HetFSWarning):  # some keys are other nodes' names
        ranked = snapshot.similar_many(sources, k=1, label=label, auto=auto, arrays=True)
    return ranked.keys[ranked.sources[np.diff(ranked.starts) == 0]].tolist()


def count_answers(graph: PublicGraph, snapshot: Snapshot, label: str) -> tuple[int, int, int, int]:
    """Count a label's nodes, and those with no result: by the path-free score, by `auto`, and by `auto` wrongly.

    `auto` is asked about all nodes that have no path-free result, and a sample of the others. A missing result is
    wrong if a path of up to four steps leads to another node of the label.
    """
    dataset = Dataset(graph.arrays, Settings())
    positions = nodes_by_key(dataset, label)
    hard = _unanswered(snapshot, label, None, auto=False)
    sample = random.Random(SEED).sample(list(positions), min(len(positions), 300))
    nodes = np.array([positions[key] for key in _unanswered(snapshot, label, hard + sample, auto=True)], int)
    missed = _within_four_steps(dataset.links(), nodes, graph.arrays.has_any_label([label]))
    return len(positions), len(hard), len(nodes), int(missed.sum())


def answers() -> Table:
    """Count the nodes that get no result, in every label of every data set."""
    table = Table("auto: nodes without a result")
    table.notes += ["| set | labels | nodes | path-free | auto | of those, with a path of up to four steps |"]
    table.notes += ["|---|--:|--:|--:|--:|--:|"]
    for name, read in GRAPHS.items():
        graph = read()
        snapshot, labels = graph.snapshot(), graph.arrays.schema().user_labels
        totals = np.sum([count_answers(graph, snapshot, label) for label in labels], axis=0)
        table.notes.append(f"| {name} | {len(labels)} | {' | '.join(f'{count:,}' for count in totals)} |")
    return table
