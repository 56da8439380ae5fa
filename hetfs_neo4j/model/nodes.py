"""What engines return: nodes, the rows of a ranking, and sampled scores."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .schema import Labels


@dataclass(frozen=True)
class Node:
    """A node of the graph, with the key and the name by which users know it."""

    id: Any  # the engine's own handle: an element id on a live database, or a position in a snapshot
    labels: Labels
    key: str
    name: str
    element_id: str | None = None


class Hit(NamedTuple):
    """One row of a ranking. `id` is as in `Node`, and only a sampled score has a `standard_error`."""

    label: str
    key: str
    name: str
    score: float
    id: Any
    standard_error: float = 0.0


class Estimate(float):
    """A sampled score: a float that also has a `standard_error`."""

    standard_error: float = 0.0
