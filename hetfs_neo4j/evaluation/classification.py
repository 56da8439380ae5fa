"""Classification and clustering: how well the scores between nodes tell a class that the nodes are known to have."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import HetFSError, warn
from ..model.arrays import Floats, Ints, column
from ..store.format import WROTE
from ..support.text import fold, printable, quoted
from .dataset import Dataset
from .metrics import macro_f1, round_scores
from .scorers import DatasetScorer, row_slices

_LANDMARKS = 2000  # nodes whose scores describe a node for clustering


@dataclass(frozen=True)
class ClassTask:
    """Nodes with a class, split into those that vote and those whose class is to be predicted."""

    label: str
    train: Dataset
    classes: Ints  # per node; -1 where it has none
    voters: Ints  # the nodes whose class may be used
    test_nodes: Ints
    k: int  # how many of the most similar voters decide
    clustering: bool = False
    seed: int = 0

    def predict(self, scorer: DatasetScorer | None) -> Ints:
        """Predict each test node's class by a vote of its k most similar training nodes, weighted by their scores.

        With no scorer, every test node gets the commonest class, as a baseline.
        """
        voter_classes = self.classes[self.voters]
        if scorer is None:
            return np.full(len(self.test_nodes), np.bincount(voter_classes).argmax())
        return np.concatenate(
            [
                vote(scorer.block(self.test_nodes[rows], self.voters), voter_classes, voter_classes, self.k)
                for rows in row_slices(len(self.test_nodes), len(self.voters))
            ]
        )

    def measure(self, scorer: DatasetScorer | None) -> dict[str, float]:
        """Return the macro and micro F1 of the predicted classes, and for clustering also NMI and ARI.

        With no scorer, it measures the baseline: the commonest class, and a single cluster.
        """
        truth = self.classes[self.test_nodes]
        predicted = self.predict(scorer)
        f1_scores = {"macro_f1": macro_f1(truth, predicted), "micro_f1": float(np.mean(truth == predicted))}
        if not self.clustering:
            return f1_scores
        from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

        nodes = np.flatnonzero(self.classes >= 0)
        if scorer is None:
            clusters = np.zeros(len(nodes), int)
        else:
            clusters = _spectral_clusters(scorer, nodes, self.classes.max() + 1, self.seed)
        return f1_scores | {
            "vote_nmi": normalized_mutual_info_score(truth, predicted),
            "vote_ari": adjusted_rand_score(truth, predicted),
            "nmi": normalized_mutual_info_score(self.classes[nodes], clusters),
            "ari": adjusted_rand_score(self.classes[nodes], clusters),
        }


def vote(scores: Floats, classes: Ints, voter_classes: Ints, k: int) -> Ints:
    """Predict a class for each row of scores: the one with the highest total among the row's k best columns.

    `classes` holds the class of each column, or of each cell. A tie goes to the class that is commonest in
    `voter_classes`, the classes of all training nodes.
    """
    commonest_first = np.argsort(-np.bincount(voter_classes), kind="stable")
    totals = round_scores(_class_totals(scores, classes, len(commonest_first), k))
    return np.asarray(commonest_first[totals[:, commonest_first].argmax(axis=1)])


def _class_totals(scores: Floats, classes: Ints, class_count: int, k: int) -> Floats:
    """Add up each row's k best scores by class, and return a column per class.

    `classes` holds the class of each column, or of each cell. Columns that tie for the last places share them equally.
    """
    scores = np.maximum(scores, 0)
    k = min(k, scores.shape[1])
    kth_best = np.sort(scores, axis=1)[:, -k, np.newaxis]  # a partition is far slower where most scores are 0
    row, voter = np.nonzero((scores >= kth_best * (1 - 1e-11)) & (scores > 0))
    weight = scores[row, voter]
    is_last = weight <= kth_best[row, 0] * (1 + 1e-11)
    above = np.bincount(row[~is_last], minlength=len(scores))
    tied = np.bincount(row[is_last], minlength=len(scores))
    weight[is_last] *= ((k - above) / np.maximum(tied, 1))[row[is_last]]
    cells = row * class_count + np.broadcast_to(classes, scores.shape)[row, voter]
    return np.bincount(cells, weight, len(scores) * class_count).reshape(len(scores), -1).astype(float)


def _spectral_clusters(scorer: DatasetScorer, nodes: Ints, count: int, seed: int) -> Ints:
    """Group `nodes` into `count` clusters by their scores with a random sample of themselves, using no classes."""
    from sklearn.cluster import KMeans
    from sklearn.preprocessing import normalize
    from sklearn.utils.extmath import randomized_svd

    landmarks = np.random.default_rng(seed).permutation(nodes)[:_LANDMARKS]
    scores = np.vstack(
        [scorer.block(nodes[rows], landmarks).astype(np.float32) for rows in row_slices(len(nodes), _LANDMARKS)]
    )
    scores[nodes[:, np.newaxis] == landmarks] = 0
    scores = normalize(np.maximum(scores, 0), "l1")
    # Adding the mean keeps small, detached groups from taking the leading vectors.
    column_sums = scores.sum(axis=0)
    scores /= np.sqrt(column_sums + (column_sums.mean() or 1))
    embedding = randomized_svd(normalize(scores), min(count, len(landmarks)), random_state=seed)[0]
    return np.asarray(KMeans(count, n_init=10, random_state=seed).fit_predict(normalize(embedding)))


def read_classes(data: Dataset, label: str, name: str) -> Ints:
    """Return each node's class, numbered by its value of the property `name`, or -1 if it lacks that or the label.

    A value that `classify` or `cluster` wrote is no class, if the data has the copies that tell such values.
    """
    values = data.values(name)
    written = data.graph.columns.get(f"text:{WROTE}{name}") or [False] * len(data)
    label_nodes = np.flatnonzero(data.graph.has_any_label([label]))
    nodes = [node for node in label_nodes if values[node] and values[node] != written[node]]
    distinct, numbers = np.unique([values[node] for node in nodes], return_inverse=True)
    if len(distinct) < 2 or len(distinct) > len(nodes) / 2:
        raise HetFSError(
            f"{printable(label)}.{printable(name)} has {len(distinct):,} different values on {len(nodes):,} nodes. "
            "Name a property that sorts the nodes into classes, with one value on each."
        )
    classes = np.full(len(data), -1)
    classes[nodes] = numbers
    return classes


def split_nodes(classes: Ints, test_share: float, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Split the nodes that have a class at random, and return (training nodes, test nodes).

    `classes` has each node's class, or -1 for none. `test_share` is the fraction to test on.
    """
    nodes = random.permutation(np.flatnonzero(classes >= 0))
    test_count = min(max(round(test_share * len(nodes)), 1), len(nodes) - 2)
    return nodes[test_count:], nodes[:test_count]


def remove_leaks(data: Dataset, label: str, name: str) -> tuple[Dataset, list[str]]:
    """Remove the text properties and relationship types that would give away the class to predict, and warn.

    The class is the property `name` of the nodes with `label`, and a leak spells it out for most of them. Return the
    remaining data, and the relationship types that were removed.
    """
    values = data.values(name)
    answers = {
        node: fold(values[node]) for node in np.flatnonzero(data.graph.has_any_label([label])).tolist() if values[node]
    }
    texts = [pair for pair in data.settings.content if _text_leaks(data, column(*pair), answers)]
    types = [kind for kind in data.graph.relations if _type_leaks(data, kind, answers)]
    if leaks := [*types, *(".".join(pair) for pair in texts)]:
        warn(f"Left out {printable(', '.join(leaks))}, which would give {quoted(name)} away.")
    settings = replace(data.settings, texts=tuple(pair for pair in data.settings.texts if pair not in texts))
    remaining = data.without({kind: np.ones(len(data.graph.relations[kind].ids), bool) for kind in types})
    return Dataset(remaining.graph, settings, data.stored_relations), types


def _text_leaks(data: Dataset, column_name: str, answers: dict[int, str]) -> bool:
    """Return whether a text property gives the class away: it, or an item of it, equals most nodes' class.

    `answers` maps each node to its class, as normalised text.
    """
    leaking = 0
    for node, answer in answers.items():
        value = data.graph.columns[column_name][node]
        items = value if isinstance(value, list) else [value]
        leaking += any(fold(str(item)) == answer for item in items)
    return 2 * leaking > len(answers)


def _type_leaks(data: Dataset, kind: str, answers: dict[int, str]) -> bool:
    """Return whether the relationship type `kind` links most nodes to a node whose name or key is their class.

    `answers` maps each node to its class, as normalised text.
    """
    names, keys = data.graph.columns["name"], data.graph.columns["key"]
    starts, ends = data.graph.relations[kind].start.tolist(), data.graph.relations[kind].end.tolist()
    leaking = {
        node
        for node, neighbour in zip(starts + ends, ends + starts, strict=True)
        if node in answers and answers[node] in (fold(names[neighbour]), fold(keys[neighbour]))
    }
    return 2 * len(leaking) > len(answers)
