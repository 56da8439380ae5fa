"""Finding the stored weights that differ too much from what `prepare` would give, and correcting them."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ..content import Lexicon, with_terms
from ..content.neighbours import with_neighbours
from ..model.arrays import Flags, Floats, GraphArrays, Ints, NodeVectors
from ..model.terms import HAS_TERM, NEAR, OWN_TYPES, TERM
from ..store.connection import Connection
from ..store.format import ABSENT, CENTRALITY, CONTENT
from ..store.reading.mirror import TERM_NAME, Mirror
from ..store.reading.name_inference import stored_naming
from ..store.reading.sources import checked_values
from ..store.state.meta import Meta
from ..store.writing import terms
from ..store.writing.batches import Writer
from ..store.writing.weights import node_values, set_on_nodes, set_on_relationships
from ..support.progress import track
from ..weights import compute_weights
from .link_changes import LinkChanges

# How far a stored weight may be from the true one; β and μ are always exact. A tour of four steps has four of each
# factor, and a normalised score divides by as many again: (1 + 0.0004 + 0.0002 + 0.0018) ** 8 is under 1.02.
# Most goes to w, because a change of its mean moves all of a relation's weights at once.
_NODE_TOLERANCE = {CENTRALITY: 0.0004, CONTENT: 0.0002}
_EDGE_TOLERANCE = 0.0018
_NONE = np.empty(0, np.int64)


class Drift:
    """The difference between a mirror's stored weights and terms and the true ones.

    The true weights are compared with what is stored, never with an earlier result, so errors cannot add up. `graph` is
    the user's nodes followed by the terms that they should have, and `weights` are its true weights.
    """

    def __init__(
        self, db: Connection, meta: Meta, mirror: Mirror, lexicon: Lexicon, vectors: Mapping[str, NodeVectors]
    ) -> None:
        """Compute the terms, neighbours and weights that `prepare` would give, and find the outdated stored ones.

        `mirror` is the in-memory copy of the graph with its stored weights, and `lexicon` turns its texts into terms.
        `vectors` has the vectors of its nodes by label.
        """
        self._mirror = mirror
        settings = meta.settings
        # `_mirror_position` has each node's position in the mirror, or -1 for a term that is not stored yet.
        user_graph, self._mirror_position = _without_terms(mirror.graph)
        stored_neighbours = user_graph.relations.pop(NEAR, None)
        naming = stored_naming(meta)
        user_graph.relations = {
            kind: replace(
                relationships, values=checked_values(db, naming, kind, relationships, settings.weights.get(kind))
            )
            for kind, relationships in user_graph.relations.items()
        }
        content = with_terms(with_neighbours(user_graph, vectors, stored_neighbours), settings, lexicon)
        self.graph = content.graph
        self._terms = content.terms
        self._first_term = len(user_graph)
        self._find_terms()
        starting_alpha = self._stored(CENTRALITY)
        starting_alpha = np.where((starting_alpha > 0) & (starting_alpha <= len(starting_alpha)), starting_alpha, 1.0)
        with track("Computing weights"):
            self.weights = compute_weights(self.graph, settings.sources, content.chi, meta.relations, starting_alpha)
        self._node_groups = self._stale_nodes(meta)
        self._stale_rows = {kind: self._stale_links(kind) for kind in self.weights.relations if kind not in OWN_TYPES}
        self._own_links = {
            kind: LinkChanges(
                kind, self.graph, self.weights, mirror.graph.relations.get(kind), self._mirror_position, _EDGE_TOLERANCE
            )
            for kind in OWN_TYPES
        }

    @property
    def nodes(self) -> int:
        """The number of nodes whose weights have to be written."""
        return sum(len(nodes) for nodes, _ in self._node_groups)

    @property
    def relationships(self) -> int:
        """The number of the user's relationships whose weights have to be written."""
        return sum(map(len, self._stale_rows.values()))

    @property
    def term_links(self) -> int:
        """The number of relationships from nodes to terms (words) that have to be deleted, created or reweighed."""
        return len(self._own_links[HAS_TERM])

    @property
    def neighbour_links(self) -> int:
        """The number of relationships to nearest neighbours that have to be deleted, created or reweighed."""
        return len(self._own_links[NEAR])

    @property
    def size(self) -> int:
        """The total number of nodes, relationships and terms that `write` will change."""
        return self.nodes + self.relationships + self.term_links + self.neighbour_links + len(self._unused_term_ids)

    @property
    def properties(self) -> int:
        """The number of property values that `write` will set."""
        on_nodes = sum(int((column != ABSENT).sum()) for _, values in self._node_groups for column in values.values())
        mutual = sum(int(self.weights.relations[kind].mutual[rows].sum()) for kind, rows in self._stale_rows.items())
        return on_nodes + self.relationships + mutual + sum(links.properties for links in self._own_links.values())

    def write(self, writer: Writer, advance: Callable[[int], None]) -> None:
        """Write the corrected weights, terms and neighbours to the database, and report the progress to `advance`.

        The in-memory copy of the graph gets the new weights too. It learns of changed terms and neighbours later, as
        it does of anyone else's commits.
        """
        graph, mirror = self.graph, self._mirror
        new = np.flatnonzero(self._mirror_position < 0)
        graph.ids[new] = terms.add_terms(writer, [self._terms[at - self._first_term] for at in new])
        for nodes, values in self._node_groups:
            set_on_nodes(writer, graph.ids[nodes], values, advance)
            known = self._mirror_position[nodes] >= 0
            for name, column in values.items():
                mirror.stored(name)[self._mirror_position[nodes[known]]] = column[known]
        for kind, rows in self._stale_rows.items():
            set_on_relationships(writer, graph, self.weights, kind, rows, advance)
            stored, relation_weights = mirror.graph.relations[kind].stored, self.weights.relations[kind]
            assert stored is not None
            stored[rows] = np.where(
                relation_weights.mutual[rows], -relation_weights.weight[rows], relation_weights.weight[rows]
            )
        for links in self._own_links.values():
            links.write(writer, advance)
        terms.delete_terms(writer, self._unused_term_ids)

    def _find_terms(self) -> None:
        """Match the terms (words) that the graph should have to the stored term nodes, by name.

        Note each match's id and its position in the in-memory copy, and the ids of stored terms that are no longer
        used.
        """
        graph = self._mirror.graph
        stored = np.flatnonzero(graph.has_any_label([TERM])) if TERM_NAME in graph.columns else _NONE
        by_name = {graph.columns[TERM_NAME][at]: at for at in stored.tolist()}
        positions = np.array([by_name.get(term, -1) for term in self._terms], np.int64)
        self._mirror_position = np.append(self._mirror_position, positions)
        self.graph.ids[self._first_term :] = graph.ids[positions]
        self._unused_term_ids = graph.ids[np.setdiff1d(stored, positions)]

    def _stored(self, name: str) -> Floats:
        """Return each node's stored value of the weight property `name`, in the order of `self.graph`.

        A term (word) that has no node in the database yet gets the marker `ABSENT`.
        """
        return np.append(self._mirror.stored(name), ABSENT)[self._mirror_position]

    def _stale_nodes(self, meta: Meta) -> list[tuple[Ints, dict[str, Floats]]]:
        """Return the nodes whose stored weights are outdated, in two groups of (positions, values by property).

        The first group needs all its weights written. The second, which is usually far larger, needs only its
        centrality.
        """
        true_values = node_values(self.weights, np.arange(len(self.graph)), meta.degree_types)
        off = {
            name: _is_off(self._stored(name), true, _NODE_TOLERANCE.get(name, 0)) for name, true in true_values.items()
        }
        alpha_is_off = off.pop(CENTRALITY)
        other_is_off = np.logical_or.reduce(list(off.values()))
        all_weights, only_alpha = np.flatnonzero(other_is_off), np.flatnonzero(alpha_is_off & ~other_is_off)
        return [
            (all_weights, _rows(true_values, all_weights)),
            (only_alpha, {CENTRALITY: true_values[CENTRALITY][only_alpha]}),
        ]

    def _stale_links(self, kind: str) -> Ints:
        """Return the array indexes of the relationships of type `kind` whose stored weight is outdated.

        Either its size is outside the tolerance, or its sign is wrong. A minus sign marks a pair of nodes that is also
        joined in the opposite direction.
        """
        relationships, true = self.graph.relations[kind], self.weights.relations[kind]
        assert relationships.stored is not None
        off = _is_off(np.abs(relationships.stored), true.weight, _EDGE_TOLERANCE) | (
            np.signbit(relationships.stored) != true.mutual
        )
        return np.flatnonzero(off)


def _without_terms(graph: GraphArrays) -> tuple[GraphArrays, Ints]:
    """Return the graph without its term (word) nodes, and each remaining node's position in `graph`.

    If one of the user's own relationships joins a node to a term, it is also removed from `graph`, in place.
    """
    is_users = ~graph.has_any_label([TERM])
    positions = np.flatnonzero(is_users)
    relations = {kind: relationships for kind, relationships in graph.relations.items() if kind != HAS_TERM}
    if is_users.all():
        return replace(graph, relations=relations), positions
    for kind, relationships in relations.items():
        inside = is_users[relationships.start] & is_users[relationships.end]
        if not inside.all():  # the user joined a node to a term
            relations[kind] = graph.relations[kind] = relationships.only(inside)
    new_position = (np.cumsum(is_users) - 1).astype(np.int32)
    return replace(
        graph,
        ids=graph.ids[is_users],
        label_set=graph.label_set[is_users],
        relations={
            kind: replace(relationships, start=new_position[relationships.start], end=new_position[relationships.end])
            for kind, relationships in relations.items()
        },
        columns={name: [values[at] for at in positions.tolist()] for name, values in graph.columns.items()},
    ), positions


def _is_off(stored: Floats, true: Floats, tolerance: float) -> Flags:
    """Flag the stored values that differ from the true ones by more than a relative tolerance, or are NaN."""
    return ~(np.abs(stored - true) <= tolerance * np.abs(true))


def _rows(columns: Mapping[str, Floats], rows: Ints) -> dict[str, Floats]:
    """Return the columns with only the given rows."""
    return {name: column[rows] for name, column in columns.items()}
