"""The experiments for `classify` and `cluster`. docs/internals/groups.md has their tables."""

import tracemalloc
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.preprocessing import normalize

from hetfs_neo4j import Snapshot
from hetfs_neo4j.engines.memory.index.arrays import Property
from hetfs_neo4j.evaluation.dataset import Dataset
from hetfs_neo4j.evaluation.pairs import nodes_by_key
from hetfs_neo4j.evaluation.verb_evaluation import class_metrics, group_metrics, index_with_auto
from hetfs_neo4j.model.filters import ValueType
from hetfs_neo4j.model.settings import Settings

from ..common import data, duration
from ..generator import generate
from .baselines import metapath2vec
from .labelled import LABELLED, LabelledGraph
from .table import Table, timed

_SURE = 0.9


def snapshot_with_classes(graph: LabelledGraph, known: np.ndarray) -> Snapshot:
    """Return a graph's snapshot, in which the nodes `known` have their class as the property `class`."""
    index = index_with_auto(graph.dataset, graph.label)
    texts, positions = np.full(len(index), None), graph.dataset.indexed().index_nodes[known]
    texts[positions] = graph.classes[known].astype(str)
    types, unused = np.where(pd.isna(texts), ValueType.MISSING, ValueType.NUMBER), np.full(len(index), np.nan)
    column = Property(pa.array(texts, pa.large_string()), unused, unused, types.astype(np.uint8))
    return Snapshot(replace(index, properties={"class": column}))


def _per_node(graph: LabelledGraph, table: pd.DataFrame, column: str) -> np.ndarray:
    """Return a numeric column of a verb's table with an entry for each node of the graph, and -1 where it has none."""
    values, rows = np.full(len(graph.dataset), -1.0), table.dropna()
    values[rows["key"].map(nodes_by_key(graph.dataset, graph.label))] = rows[column].to_numpy(float)
    return values


def measure_classify(graph: LabelledGraph, known: np.ndarray, tested: np.ndarray, seed: int) -> dict[str, float]:
    """Run `classify` with the classes of the nodes `known`, and return its figures on the nodes `tested`."""
    snapshot = snapshot_with_classes(graph, known)
    table, seconds = timed(lambda: snapshot.classify(f"{graph.label}.class", seed=seed))
    truth, predicted = graph.classes[tested], _per_node(graph, table, "value")[tested].astype(int)
    reached, sure = predicted >= 0, _per_node(graph, table, "confidence")[tested] >= _SURE
    figures = {
        "macro-F1": class_metrics(truth, predicted)["macro_f1"],
        "reached": reached.mean(),
        "macro-F1 of those": class_metrics(truth[reached], predicted[reached])["macro_f1"],
        "accuracy of those": np.mean((truth == predicted)[reached]),
        "own estimate": table.attrs["accuracy"],
        f"confidence ≥ {_SURE}": sure.mean(),
        "training": seconds,
    }
    return figures | ({"right among those": np.mean((truth == predicted)[sure])} if sure.any() else {})


def few_known() -> Table:
    """Measure `classify` on HeCo's two sets, with their own split of 20 known papers per class, over five seeds."""
    table = Table("classify: 20 known papers per class")
    for name in ("heco-acm", "heco-aminer"):
        graph = LABELLED[name]()
        papers = nodes_by_key(graph.dataset, graph.label)
        known, tested = (
            np.array([papers[str(paper)] for paper in np.load(data(name) / f"{part}_20.npy")])
            for part in ("train", "test")
        )
        for seed in range(5):
            table.add(name, measure_classify(graph, known, tested, seed))
    return table


def louvain(graph: LabelledGraph) -> np.ndarray:
    """Return each node's community by NetworkX's Louvain method, on all nodes and relationships of the graph."""
    network = nx.from_scipy_sparse_array(sparse.triu(graph.dataset.links()))
    communities = np.empty(len(graph.dataset), int)
    for number, members in enumerate(nx.community.louvain_communities(network, seed=0)):
        communities[list(members)] = number
    return communities


def communities() -> Table:
    """Compare `cluster` with Louvain, and with k-means on metapath2vec, by the NMI of their groups with the classes.

    Each method groups all nodes of the label, and is judged on those that have a class.
    """
    table = Table("cluster: NMI")
    for name, read in LABELLED.items():
        graph = read()
        count, nodes = int(graph.classes.max()) + 1, graph.dataset.graph.has_any_label([graph.label])
        snapshot = Snapshot(index_with_auto(graph.dataset, graph.label))
        vectors = normalize(metapath2vec(graph.dataset, graph.paths, 0).vectors[nodes])
        found, chosen_counts = [("Louvain", louvain(graph)[nodes])], []
        for seed in range(3):
            given, chosen = (snapshot.cluster(graph.label, groups=groups, seed=seed) for groups in (count, None))
            chosen_counts.append(len(chosen.attrs["groups"]))
            found += [
                ("k-means on metapath2vec", KMeans(count, n_init=10, random_state=seed).fit_predict(vectors)),
                ("cluster, told the number", _per_node(graph, given, "group")[nodes].astype(int)),
                ("cluster, choosing it", _per_node(graph, chosen, "group")[nodes].astype(int)),
            ]
        for method, groups in found:
            table.add(method, {name: group_metrics(graph.classes[nodes], groups)["nmi"]})
        table.notes.append(f"{name}: {count} classes; cluster chose {chosen_counts}, Louvain {len(set(found[0][1]))}")
    return table


def growth(factors: tuple[int, ...] = (1, 3, 10)) -> None:
    """Print the time and the peak memory per edge of both verbs, on generated graphs of several sizes."""
    print("\n### classify and cluster as the graph grows\n\n| size | edges | verb | time | per edge | bytes per edge |")
    print("|--:|--:|---|--:|--:|--:|")
    for factor in factors:
        dataset = Dataset(generate(factor), Settings())
        edges = sum(len(links.start) for links in dataset.graph.relations.values())
        # A paper's class is one of four sets of venues, and a tenth of them are known.
        published, classes = dataset.graph.relations["PUBLISHED_IN"], np.full(len(dataset), -1)
        classes[published.start] = published.end % 4
        snapshot = snapshot_with_classes(LabelledGraph(dataset, "Paper", classes, []), published.start[::10])
        for verb, subject in ((snapshot.classify, "Paper.class"), (snapshot.cluster, "Paper")):
            tracemalloc.start()
            _, seconds = timed(verb, subject, ["PAP", "PPP", "PVP", "PAPAP"])
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            cells = f"{duration(seconds)} | {duration(seconds / edges)} | {peak / edges:,.0f}"
            print(f"| {factor}× | {edges:,} | {verb.__name__} | {cells} |", flush=True)
