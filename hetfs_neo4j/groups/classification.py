"""`classify`: from a label's known values to a table of predicted ones, with a summary of how far to trust them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact

from ..engines.memory.engine import MemoryEngine
from ..errors import warn
from ..model.arrays import Flags, Floats, Ints
from ..support.text import counted, listed, printable
from .class_reasons import class_reasons
from .classifier import Prediction, predict_classes
from .evidence import vote_skill
from .known_values import KnownValues
from .path_vectors import PathVectors, joined_nodes, summed_by_neighbour
from .tables import NodeTable, node_table

_GIVEAWAY_SKILL = 0.9
# How often nodes without a class have a path, relative to known nodes: so rarely that it is of no use to most of them,
# and rarely enough to matter if the path gives the class away.
_USELESS_COVERAGE, _PARTIAL_COVERAGE = 0.1, 0.9
_CHANCE = 1e-3  # below which a difference between known nodes and the others is no accident
_FEW_TESTED = 30


class _Part(NamedTuple):
    """Some of the nodes without a class, as rows of the label's vectors, and what was predicted for them."""

    nodes: Ints
    prediction: Prediction


class LabelClasses(NamedTuple):
    """The known or predicted class of each node of a label."""

    classes: Ints  # -1 for a node that no known node reaches
    confidence: Floats  # NaN unless the class is a prediction
    parts: list[_Part]


def predict_label(vectors: Sequence[PathVectors], known_classes: Ints, seed: int) -> LabelClasses:
    """Predict the class of each node whose entry in `known_classes` is -1. The nodes are the rows of `vectors`."""
    classes, confidence = known_classes.copy(), np.full(len(known_classes), np.nan)
    parts = _predict_parts(vectors, known_classes, seed)
    for nodes, prediction in parts:
        classes[nodes], confidence[nodes] = prediction.classes, prediction.confidence
    return LabelClasses(classes, confidence, parts)


def classify_label(
    engine: MemoryEngine, label: str, known: KnownValues, vectors: Sequence[PathVectors], seed: int, why: bool
) -> NodeTable:
    """Predict a value for each node of `label` that has no known one, and return the rows, the most confident first."""
    label_nodes, is_known = engine.index.nodes_with((label,)), known.classes >= 0
    classes, confidence, parts = predict_label(vectors, known.classes, seed)
    known_rows, reasons = np.flatnonzero(is_known), np.full(len(classes), "", object)
    for nodes, prediction in parts:
        reached = nodes[prediction.classes >= 0]
        if why and len(reached):
            summed = summed_by_neighbour(prediction.vectors, len(engine.index))
            reasons[reached] = class_reasons(engine, label_nodes, summed, classes, known_rows, reached)
    rows = np.flatnonzero(~is_known)
    rows = rows[np.argsort(-confidence[rows], kind="stable")]
    values = np.array([*known.values, None], object)[classes[rows]]
    columns = {"value": pd.Series(values, dtype=object), "confidence": confidence[rows]}
    table = node_table(engine, label, label_nodes[rows], columns | ({"why": reasons[rows]} if why else {}))
    table.rows.attrs.update(_summary(known, parts))
    return table


def describe_classification(summary: dict[Any, Any], row_count: int) -> str:
    """Put the summary of a `classify` table, which has `row_count` rows, into a few sentences."""
    sentences = [f"Classified {counted(row_count - summary['unreached'], 'node')} from {summary['known']:,} known ones"]
    if summary["paths"]:
        sentences[0] += ", along " + listed(f"{path}={weight:g}" for path, weight in summary["paths"].items())
    if summary["unreached"]:
        sentences.append(f"No known node reaches {counted(summary['unreached'], 'node')}, which got no value")
    if summary["accuracy"] is None:
        sentences.append("The accuracy could not be tested, because no known node is connected to another")
    else:
        sentences.append(
            f"Cross-validated accuracy: {summary['accuracy']:.0%} on {counted(summary['tested'], 'known node')}; "
            f"always choosing the commonest value gives {summary['baseline']:.0%}"
        )
        if summary["tested"] < _FEW_TESTED:
            sentences.append("With so few known nodes, that is a rough estimate")
    return printable(". ".join(sentences) + ".")


def _predict_parts(vectors: Sequence[PathVectors], classes: Ints, seed: int) -> list[_Part]:
    """Predict the nodes whose entry in `classes` is -1, in one part or in two, the larger first.

    A class may also be a linked node, such as a Genre, which many nodes without the class lack. Those are predicted,
    and cross-validated, without that path. Otherwise the accuracy and the confidence would be far too high for them.
    """
    is_known = classes >= 0
    known, nodes = np.flatnonzero(is_known), np.flatnonzero(~is_known)
    is_open = ~is_known & joined_nodes(vectors, len(classes))
    lacked = [path for path in vectors if _is_lacked_giveaway(path, classes, is_open)]
    others = [path for path in vectors if all(path is not other for other in lacked)]
    lacks_them = ~joined_nodes(lacked, len(classes))[nodes]
    choices = [(nodes, vectors)]
    if lacked:
        choices = [(nodes[lacks_them], others), (nodes[~lacks_them], vectors)]
        warn(
            f"Known nodes have {listed(path.name for path in lacked)} far more often than the others. It was left out "
            f"for the {counted(int(lacks_them.sum()), 'node')} that lack it."
        )
    parts: list[_Part] = []
    for part_nodes, paths in sorted(choices, key=lambda choice: -len(choice[0])):
        if len(part_nodes) or not parts:
            usable = [_without_known_only(path, is_known, is_open) for path in paths]
            usable = [path for path in usable if path.matrix.nnz]
            parts.append(_Part(part_nodes, predict_classes(usable, known, classes[known], part_nodes, seed)))
    return parts


def _is_lacked_giveaway(path: PathVectors, classes: Ints, is_open: Flags) -> bool:
    """Return whether a path would flatter cross-validation, as known nodes have it and those flagged `is_open` lack it.

    That is so if hardly any of the latter have it, or if some lack it and it all but names the known nodes' `classes`.
    """
    known = np.flatnonzero(classes >= 0)
    if not is_open.any() or not path.covered[known].any():
        return False
    coverage = path.covered[is_open].mean() / path.covered[known].mean()
    if coverage < _USELESS_COVERAGE:
        return True
    counts = [np.bincount(path.covered[nodes], minlength=2) for nodes in (known, is_open)]
    is_lacked = coverage < _PARTIAL_COVERAGE and fisher_exact(counts).pvalue < _CHANCE
    return bool(is_lacked and vote_skill(path, known, classes[known])[0] >= _GIVEAWAY_SKILL)


def _without_known_only(path: PathVectors, is_known: Flags, is_open: Flags) -> PathVectors:
    """Drop the neighbours that only known nodes have, and too many for an accident, such as a word that is the class.

    They tell nothing about the nodes flagged `is_open`, which are to be predicted, and would flatter cross-validation.
    """
    has_neighbour = (path.matrix > 0).T.astype(float)
    known_share = is_known.sum() / (is_known.sum() + is_open.sum())
    return path.with_columns((has_neighbour @ is_open > 0) | (known_share ** (has_neighbour @ is_known) >= _CHANCE))


def _summary(known: KnownValues, parts: Sequence[_Part]) -> dict[str, Any]:
    """Return the counts, the paths' weights and the cross-validated accuracy of a classification."""
    class_sizes = np.bincount(known.classes[known.classes >= 0])
    tests = [part.prediction for part in parts if len(part.prediction.held_out_right)]
    accuracy = None
    if tests:
        predicted_counts = [max(1, int(np.sum(prediction.classes >= 0))) for prediction in tests]
        accuracy = float(np.average([test.held_out_right.mean() for test in tests], weights=predicted_counts))
    return {
        "known": int(class_sizes.sum()),
        "unreached": sum(int(np.sum(part.prediction.classes < 0)) for part in parts),
        "accuracy": accuracy,
        "tested": max((len(test.held_out_right) for test in tests), default=0),
        "baseline": float(class_sizes.max() / class_sizes.sum()),
        "paths": {path.name: round(path.weight, 2) for path in parts[0].prediction.vectors},
    }
