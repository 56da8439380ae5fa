"""Bringing HetFS's own relationships, to terms and to neighbours, from what is stored to what they should be."""

from collections.abc import Callable

import numpy as np

from ..model.arrays import GraphArrays, Ints, Relationships, Weights
from ..model.terms import COSINE_TOLERANCE, NEAR
from ..store.writing import links
from ..store.writing.batches import Writer

_NONE = np.empty(0, np.int64)
_NO_LINKS = Relationships(_NONE, _NONE, _NONE)


class LinkChanges:
    """The relationships of one of HetFS's own types that have to be deleted, created or given a new weight."""

    def __init__(
        self,
        kind: str,
        graph: GraphArrays,
        weights: Weights,
        stored: Relationships | None,
        stored_position: Ints,
        tolerance: float,
    ) -> None:
        """Compare the `stored` relationships of the type `kind` with those that `graph` and `weights` give.

        `stored_position` has, for each node of `graph`, the position by which `stored` refers to it, or -1 for a node
        that is not stored yet. A stored weight may be off by the share `tolerance`.
        """
        self._kind, self._graph, self._weights = kind, graph, weights
        old, true = stored or _NO_LINKS, graph.relations.get(kind, _NO_LINKS)
        known = np.flatnonzero(stored_position[true.end] >= 0)
        # Each relationship is encoded as one integer, from the stored positions of its two ends.
        old_pairs = old.start.astype(np.int64) << 32 | old.end
        true_pairs = stored_position[true.start[known]].astype(np.int64) << 32 | stored_position[true.end[known]]
        _, among_old, among_known = np.intersect1d(old_pairs, true_pairs, return_indices=True)
        both = known[among_known]
        is_right = np.ones(len(both), bool)
        if old.stored is not None and len(both):
            stored_weight, true_weight = old.stored[among_old], weights.relations[kind].weight[both]
            is_right &= np.abs(np.abs(stored_weight) - true_weight) <= tolerance * true_weight
            is_right &= np.signbit(stored_weight) == weights.relations[kind].mutual[both]
        # The next refresh tells from the stored cosines which vectors have changed, so these have to be right too.
        if kind == NEAR and old.values is not None and true.values is not None:
            is_right &= np.abs(old.values[among_old] - true.values[both]) <= COSINE_TOLERANCE / 2
        self._ids_to_delete = np.delete(old.ids, among_old)
        self._rows_to_create = np.delete(np.arange(len(true.ids)), both)
        self._rows_to_reweigh = both[~is_right]
        self._ids_to_reweigh = old.ids[among_old[~is_right]]

    def __len__(self) -> int:
        """Return the number of relationships that `write` will delete, create or reweigh."""
        return len(self._ids_to_delete) + len(self._rows_to_create) + len(self._rows_to_reweigh)

    @property
    def properties(self) -> int:
        """The number of values and weights that `write` will set."""
        return 2 * (len(self._rows_to_create) + len(self._rows_to_reweigh))

    def write(self, writer: Writer, advance: Callable[[int], None]) -> None:
        """Make the changes, and report the progress to `advance`. All of the graph's nodes must have ids by now.

        Deleting comes first and reweighing last. So wherever this is interrupted, a node whose neighbours are not right
        yet has too few of them or a wrong cosine, by which the next refresh finds it.
        """
        links.delete_links(writer, self._kind, self._ids_to_delete, advance)
        if columns := links.link_columns(self._graph, self._weights, self._kind):
            created = {name: column[self._rows_to_create] for name, column in columns.items()}
            links.create_links(writer, self._kind, created, advance)
            reweighed = {name: column[self._rows_to_reweigh] for name, column in columns.items()}
            links.reweigh_links(writer, self._kind, reweighed | {"ids": self._ids_to_reweigh}, advance)
