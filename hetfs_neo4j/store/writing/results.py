"""Rankings that are stored as relationships. Each carries a marker, so that readers of the graph can skip it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import HetFSError
from ...model.arrays import Ints
from ...model.schema import Catalog
from ...support.text import quoted
from ..connection import BATCH, Connection, in_batches
from ..expressions import key_of
from ..format import TYPE_PREFIX, WRITTEN
from ..ids import id_of, is_node, prefixes
from ..quoting import quote
from ..state.meta import note_written, read_meta


class SourceResults(NamedTuple):
    """A source node and its whole ranking, best first. The ranking may be empty."""

    id: int  # as `store.ids` numbers nodes
    key: str
    results: list[tuple[int, str, float, str | None]]  # each ranked node's id, key, score and reason, if any


def check_result_type(relationship_type: object) -> None:
    """Raise an error unless the value can be the relationship type under which rankings are stored.

    It has to be a non-blank string with no NUL, and must not start with the prefix of HetFS's own types.
    """
    if (
        not isinstance(relationship_type, str)
        or not relationship_type.strip()
        or "\x00" in relationship_type
        or relationship_type.startswith(TYPE_PREFIX)
    ):
        raise HetFSError(
            f"Results cannot be written as {quoted(relationship_type)}. "
            "Give write (--write) a relationship type such as SIMILAR_TO."
        )


class ResultWriter:
    """Replaces the stored results of one relationship type from the nodes of one label.

    A source's old results are deleted in the transaction that creates its new ones. So wherever the work stops,
    each source has all of the former or all of the latter. The caller holds the writer's lock.
    """

    def __init__(self, db: Connection, catalog: Catalog, relationship_type: str, label: str, method: str) -> None:
        """Get ready to store rankings as relationships of `relationship_type` from the nodes of `label`.

        `method` says how the results were ranked, and is stored as their `path` property.
        """
        self._db, self._type, self._keys = db, relationship_type, catalog.keys
        self._parameters = {"label": label, "path": method, **prefixes(db)}
        self._marked = f"{quote(relationship_type)} {{{WRITTEN}: $label}}"
        self._type_is_registered = False
        self.sources_replaced = 0
        self.relationships_written = 0

    def replace(self, rankings: Sequence[SourceResults]) -> None:
        """Replace each source's stored result relationships by its new ranking.

        A source is never split between transactions.
        """
        self._register_type()
        # Keys are compared as well as ids, because Neo4j may have given a deleted node's id to a new node.
        query = f"""UNWIND $rankings AS ranking
            MATCH (a) WHERE {is_node("a", "ranking[0]")} AND {key_of("a", self._keys)} = ranking[1]
            CALL (a) {{ MATCH (a)-[old:{self._marked}]->() DELETE old }}
            UNWIND range(1, size(ranking[2])) AS rank
            WITH a, rank, ranking[2][rank - 1] AS result
            MATCH (b) WHERE {is_node("b", "result[0]")} AND {key_of("b", self._keys)} = result[1]
            CREATE (a)-[r:{self._marked}]->(b) SET r.score = result[2], r.rank = rank, r.path = $path,
                r.why = result[3]
            RETURN count(*) AS written"""

        def send(start: int, stop: int) -> None:
            """Write `rankings[start:stop]` in one transaction, and add to the counts of what was written."""
            batch = list(map(tuple, rankings[start:stop]))  # the driver takes no named tuples
            (row,) = self._db.write(query, rankings=batch, **self._parameters)
            self.relationships_written += row["written"]
            self.sources_replaced += stop - start

        longest = max((len(ranking.results) for ranking in rankings), default=0)
        in_batches(len(rankings), send, max(1, BATCH // max(1, longest)))

    def remove_from_other_sources(self, sources: Ints) -> None:
        """Delete the stored results of every node that is not among `sources`, such as one that lost the label."""
        with_results = self._db.integers(
            f"MATCH (a)-[:{self._marked}]->() RETURN DISTINCT {id_of('a')}", **self._parameters
        )
        others = np.setdiff1d(with_results, sources).tolist()
        query = f"UNWIND $ids AS i MATCH (a) WHERE {is_node('a', 'i')} MATCH (a)-[old:{self._marked}]->() DELETE old"
        self._db.write_columns(query, {"ids": others}, **self._parameters)

    def _register_type(self) -> None:
        """Record in the database, once, that this relationship type holds rankings written by HetFS.

        Those relationships are then left out when the user's own are counted.
        """
        if not self._type_is_registered:
            note_written(self._db, sorted({*read_meta(self._db).written, self._type}))
            self._type_is_registered = True
