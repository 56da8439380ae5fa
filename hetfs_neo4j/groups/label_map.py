"""The explorer's map of a label: a sample of its nodes in two dimensions, each with its group or class."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.manifold import TSNE

from ..engines.memory.engine import MemoryEngine
from ..model.arrays import Floats, Ints
from .classification import predict_label
from .descriptions import GroupDescriber
from .diffusion import Dense
from .grouping import checked_groups
from .known_values import KnownValues
from .path_vectors import PathVectors
from .threads import single_threaded

_PERPLEXITY = 30
_JITTER = 0.02  # added to the unit vectors, so that nodes with the same neighbours do not hide each other


def label_map(
    engine: MemoryEngine,
    label: str,
    vectors: Sequence[PathVectors],
    known: KnownValues | None,
    group_count: int | None,
    size: int,
    seed: int,
) -> dict[str, Any]:
    """Place up to `size` random nodes of a label in the unit square, and return them with a legend, ready for JSON.

    A node's `value` is its known or predicted class if there are `known` values, and else its group.
    """
    label_nodes = engine.index.nodes_with((label,))
    found = checked_groups(label, len(label_nodes), vectors, group_count, seed)
    if known is None:
        values, confidence = (found.groups + 1).tolist(), [None] * len(label_nodes)
        legend = [
            {
                "value": row["group"],
                "size": row["size"],
                "description": ", ".join(row["neighbours"][:3] + row["terms"][:2]),
            }
            for row in GroupDescriber(engine, label_nodes, vectors, found).describe()
        ]
    else:
        classes, confidence = _all_classes(known, vectors, seed)
        values = np.array([*known.values, None], object)[classes].tolist()
        sizes = np.bincount(classes[classes >= 0])
        legend = [
            {"value": known.values[number], "size": int(sizes[number]), "description": ""}
            for number in np.argsort(-sizes, kind="stable")
        ]
    random, placeable = np.random.default_rng(seed), np.flatnonzero(found.groups >= 0)
    sample = np.sort(random.permutation(placeable)[:size])
    places = _coordinates(found.dense[sample], random).round(4).tolist()
    nodes = [
        {"key": engine.keys[node], "name": engine.names[node], "x": x, "y": y}
        | {"value": values[row], "confidence": confidence[row]}
        for row, node, (x, y) in zip(sample, label_nodes[sample], places, strict=True)
    ]
    unplaced = len(label_nodes) - len(placeable)
    return {"label": label, "total": len(label_nodes), "unplaced": unplaced, "legend": legend, "nodes": nodes}


def _all_classes(known: KnownValues, vectors: Sequence[PathVectors], seed: int) -> tuple[Ints, list[Any]]:
    """Return the known or predicted class of each node of a label, and the confidence of the predicted ones."""
    if known.classes.min() >= 0:
        return known.classes, [None] * len(known.classes)
    result = predict_label(vectors, known.classes, seed)
    return result.classes, [None if np.isnan(value) else round(value, 3) for value in result.confidence.tolist()]


@single_threaded()
def _coordinates(rows: Dense, random: np.random.Generator) -> Floats:
    """Lay out dense node vectors in the unit square by t-SNE, so that similar nodes lie close together."""
    jittered = rows + random.normal(0, _JITTER, rows.shape)
    perplexity = min(_PERPLEXITY, max(1, (len(rows) - 1) / 3))
    places = TSNE(perplexity=perplexity, angle=0.8, random_state=0).fit_transform(jittered).astype(float)
    places -= places.min(axis=0)
    return np.asarray(places / np.maximum(places.max(axis=0), 1e-9))
