"""The rows of `evaluate` that judge what `classify` and `cluster` themselves return."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score, f1_score, normalized_mutual_info_score

from ..engines.memory.index.arrays import Index
from ..groups.classification import predict_label
from ..groups.grouping import checked_groups
from ..groups.path_vectors import WeightedPaths, label_vectors
from ..model.arrays import Ints
from ..weights import compute_weights
from ..weights.auto import choose_paths
from .classification import ClassTask
from .dataset import Dataset


def verb_rows(task: ClassTask, path_sets: Iterable[WeightedPaths | None]) -> Iterator[dict[str, Any]]:
    """Yield the metrics of `classify`, or for a clustering task of `cluster`, along each set of paths.

    None stands for the paths that `auto` chooses. `cluster` has two rows: one in which it chooses the number of groups,
    and one with as many groups as there are classes.
    """
    index = index_with_auto(task.train, task.label)
    label_nodes = index.nodes_with((task.label,))
    # The verbs number a label's nodes as the index orders them. This gives their numbers in the data set.
    nodes = np.argsort(task.train.indexed().index_nodes)[label_nodes]
    truth = task.classes[nodes]
    for paths in path_sets:
        vectors = label_vectors(index, task.label, paths)
        path_text = " + ".join(path.name + (f"={path.weight:.2g}" if path.weight != 1 else "") for path in vectors)
        if task.clustering:
            for count in (None, int(truth.max()) + 1):
                groups = checked_groups(task.label, len(nodes), vectors, count, task.seed).groups
                name = f"cluster, {groups.max() + 1} groups" + ("" if count else " chosen")
                yield {"measure": name, "paths": path_text, **group_metrics(truth, groups)}
        else:
            is_voter, is_tested = np.isin(nodes, task.voters), np.isin(nodes, task.test_nodes)
            known = np.full(len(nodes), -1)
            known[is_voter], class_numbers = pd.factorize(truth[is_voter])
            predicted = np.append(class_numbers, -1)[predict_label(vectors, known, task.seed).classes]
            yield {"measure": "classify", "paths": path_text, **class_metrics(truth[is_tested], predicted[is_tested])}


def index_with_auto(data: Dataset, label: str) -> Index:
    """Return a data set's in-memory index, with the paths that `auto` would choose for `label` in `prepare`."""
    content, index = data.with_terms(), data.indexed().index
    weights = compute_weights(content.graph, data.settings.sources, content.chi, data.stored_relations)
    return replace(index, catalog=replace(index.catalog, auto=choose_paths(content.graph, weights, [label])))


def class_metrics(truth: Ints, predicted: Ints) -> dict[str, float]:
    """Return the macro-F1 and the accuracy of predicted classes. A node that got no class, -1, counts as missed."""
    classes = np.union1d(truth, predicted[predicted >= 0])
    macro_f1 = f1_score(truth, predicted, labels=classes, average="macro", zero_division=0)
    return {"macro_f1": float(macro_f1), "micro_f1": float(np.mean(truth == predicted))}


def group_metrics(truth: Ints, groups: Ints) -> dict[str, float]:
    """Return the NMI and ARI of `groups` on the nodes that have a class in `truth`. Those with no group form one."""
    classes, groups = truth[truth >= 0], groups[truth >= 0]
    return {"nmi": normalized_mutual_info_score(classes, groups), "ari": adjusted_rand_score(classes, groups)}
