"""Chooses each label's meta-paths, path weights and options for `auto`. docs/internals/auto.md has the method."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ...model.arrays import GraphArrays, Weights
from ...model.auto import choice_from_schema, fallback_choices, first_steps
from ...model.auto_choice import AutoChoice
from ...model.schema import Schema
from .chooser import PathChooser
from .matrices import StepMatrices

__all__ = ["choose_paths", "current_choices"]
_MAX_MEASURED_LABELS = 30
_THREADS = 2  # SciPy multiplies without the GIL, and each further thread would hold another large product
_GROWTH = 1.25  # the factor by which the number of edges may grow or shrink before the paths are chosen again


def choose_paths(graph: GraphArrays, weights: Weights, labels: Iterable[str] | None = None) -> dict[str, AutoChoice]:
    """Return the paths, path weights and options of `auto` for some labels of a graph, by default all.

    The labels with most nodes are measured. The others, and any whose sample reaches nothing, get the schema's choice.
    """
    schema, edges = graph.schema(), _edge_count(weights)
    matrices = StepMatrices(graph, weights)
    labels = schema.user_labels if labels is None else list(labels)
    linked = [label for label in labels if first_steps(schema, weights.figures, label)]
    measured = schema.narrowest_first(linked)[-_MAX_MEASURED_LABELS:]

    def choose(label: str) -> AutoChoice:
        """Return one label's choice with its fallbacks."""
        choice = AutoChoice({})
        if label in measured:
            with np.errstate(all="ignore"):  # an extreme contribution may overflow, and spoil the weights
                choice = PathChooser(schema, weights.figures, matrices, label).choose()
        if not choice.paths or not all(0 < weight < math.inf for weight in choice.paths.values()):
            choice = choice_from_schema(schema, weights.figures, label)
        return replace(choice, fallbacks=fallback_choices(schema, label), edges=edges)

    with ThreadPoolExecutor(_THREADS, "hetfs-auto") as pool:
        return dict(zip(labels, pool.map(choose, labels), strict=True))


def current_choices(
    graph: GraphArrays, weights: Weights, stored: Mapping[str, AutoChoice], stored_schema: Schema
) -> Mapping[str, AutoChoice]:
    """Return the `stored` choices of `auto` if they still suit a graph that has changed, and else new ones.

    They suit it if it has the same labels, joined as in `stored_schema` by about the same number of edges.
    """
    edges = _edge_count(weights)
    is_same_size = all(choice.edges / _GROWTH <= edges <= choice.edges * _GROWTH for choice in stored.values())
    schema = graph.schema()
    if is_same_size and stored.keys() == set(schema.user_labels) and schema.links == stored_schema.links:
        return stored
    return choose_paths(graph, weights)


def _edge_count(weights: Weights) -> int:
    """Return the number of edges of all relationship types together."""
    return sum(relation.edges for relation in weights.figures.values())
