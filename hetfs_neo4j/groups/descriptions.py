"""Describing the groups that `cluster` found: their typical members, and the neighbours that set them apart."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ..engines.memory.engine import MemoryEngine
from ..engines.memory.sparse.matrices import one_hot
from ..model.arrays import Ints
from ..model.terms import TERM
from .clustering import Clustering
from .path_vectors import PathVectors, heaviest_per_row, row_sums, summed_by_neighbour

_NAMES_PER_GROUP = 5
_NAMES_PER_NODE = 3
_LEAST_RATIO = 1.5  # a neighbour sets a group apart if it is this much commoner inside than outside


class GroupDescriber:
    """Finds what is characteristic of each group of a label's nodes."""

    def __init__(self, engine: MemoryEngine, nodes: Ints, vectors: Sequence[PathVectors], found: Clustering) -> None:
        """Score each neighbour for each group. `nodes` are the positions of the rows of `vectors` in the index.

        The score is the share of members that have the neighbour, times the logarithm of how much rarer it is outside.
        """
        self._engine, self._nodes, self._found = engine, nodes, found
        self._members = np.flatnonzero(found.groups >= 0)
        self._groups = found.groups[self._members]
        self._sizes = np.bincount(self._groups)
        self._has_neighbour = (summed_by_neighbour(vectors, len(engine.index))[self._members] > 0).astype(float)
        counts = sparse.csr_array(one_hot(self._groups, len(self._sizes)).T @ self._has_neighbour)
        sizes = np.repeat(self._sizes, np.diff(counts.indptr))
        inside = counts.data / sizes
        outside = (counts.sum(axis=0)[counts.indices] - counts.data + 0.5) / (len(self._members) - sizes + 1)
        is_telling = (counts.data >= np.minimum(2, sizes)) & (inside >= _LEAST_RATIO * outside)
        counts.data = np.where(is_telling, inside * np.log(inside / outside), 0)
        self._scores = counts

    def describe(self) -> list[dict[str, Any]]:
        """Return, for each group, its number, size, typical members, and the neighbours and terms that set it apart."""
        index = self._engine.index
        is_term = index.label_sets_with((TERM,))[index.graph.label_set]
        # Of the members near the group's centre, those with many neighbours say most about it.
        typicality = (1 + self._found.closeness[self._members]) ** 4 * np.log1p(row_sums(self._has_neighbour))
        members = sparse.csr_array((typicality, (self._groups, self._nodes[self._members])), self._scores.shape)
        columns = {
            "members": self._best_names(members, _NAMES_PER_GROUP),
            "neighbours": self._best_names(sparse.csr_array(self._scores * ~is_term), _NAMES_PER_GROUP),
            "terms": self._best_names(sparse.csr_array(self._scores * is_term), _NAMES_PER_GROUP),
        }
        return [
            {"group": group + 1, "size": size, **{name: names[group] for name, names in columns.items()}}
            for group, size in enumerate(self._sizes.tolist())
        ]

    def reasons(self) -> list[str]:
        """Return, for each node of the label, the names of those of its neighbours that most set its group apart."""
        scores = self._has_neighbour.copy()
        rows = np.repeat(np.arange(len(self._members)), np.diff(scores.indptr))
        self._scores.sort_indices()
        scores.data = self._scores[self._groups[rows], scores.indices] * (
            scores.indices != self._nodes[self._members[rows]]
        )
        texts = [""] * len(self._nodes)
        for member, names in zip(self._members.tolist(), self._best_names(scores, _NAMES_PER_NODE), strict=True):
            texts[member] = ", ".join(names) or "the nodes around it are in this group"
        return texts

    def _best_names(self, scores: sparse.csr_array, most: int) -> list[list[str]]:
        """Return, for each row of `scores`, the distinct names of the nodes (columns) with its `most` highest ones."""
        best = heaviest_per_row(scores, most)
        names = self._engine.names[best.indices].tolist()
        return [list(dict.fromkeys(names[start:stop])) for start, stop in pairwise(best.indptr.tolist())]
