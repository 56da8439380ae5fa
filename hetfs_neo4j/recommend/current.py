"""What `recommend` reads from the live database on each call, because its snapshot may be out of date."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..engines.cypher.compiler import where_predicates
from ..engines.cypher.walks import Values
from ..engines.memory.engine import MemoryEngine
from ..engines.memory.kernels.layout import Array
from ..model.filters import Condition
from ..model.nodes import Node
from ..model.schema import Labels
from ..model.terms import OWN_TYPES
from ..store.connection import Connection, in_batches
from ..store.expressions import key_of
from ..store.format import WRITTEN
from ..store.reading.lookup import possible_keys
from ..store.reading.properties import check_condition
from .agreement import LinkKind


class CurrentLink(NamedTuple):
    """One relationship of the source: its type and direction, and the snapshot's number for its other end."""

    kind: LinkKind
    node: int


class CurrentGraph:
    """The live database, with its nodes numbered as in a snapshot. Nodes that the snapshot lacks are left out."""

    def __init__(self, db: Connection, memory: MemoryEngine) -> None:
        """Pair the live database `db` with `memory`, the engine of the snapshot that numbers its nodes."""
        self._db = db
        self._memory = memory

    def numbers(self, nodes: Sequence[Node], labels: Sequence[str]) -> Array:
        """Return the snapshot's number for each node of the database, or -1 where the snapshot lacks it.

        Nodes are matched by key, among those with any of `labels`. Element ids only tell apart nodes that share a key.
        """
        by_key: dict[str, list[Node]] = {}
        for node in self._memory.lookup([node.key for node in nodes], labels) if nodes else ():
            by_key.setdefault(node.key, []).append(node)
        numbers = []
        for node in nodes:
            namesakes = by_key.get(node.key, [])
            matches = [other for other in namesakes if other.element_id == node.element_id]
            if not matches:
                matches = [other for other in namesakes if other.labels == node.labels]
            numbers.append(matches[0].id if len(matches) == 1 else -1)
        return np.array(numbers, int)

    def numbers_by_id(self, element_ids: Sequence[str]) -> dict[str, int]:
        """Map element ids to the snapshot's numbers, leaving out deleted nodes and those that the snapshot lacks."""
        query = f"""UNWIND $ids AS id MATCH (node) WHERE elementId(node) = id
            RETURN collect([id, labels(node), {key_of("node", self._memory.catalog.keys)}]) AS nodes"""
        rows: list[list[Any]] = []
        in_batches(len(element_ids), lambda a, b: rows.extend(self._db.read(query, ids=element_ids[a:b])[0]["nodes"]))
        return self._numbered(rows)

    def links(self, source: Node) -> list[CurrentLink]:
        """Read a node's current relationships from the database, including types newer than the snapshot.

        Each comes with its type, its direction and its other node's number in the snapshot. Those to nodes that the
        snapshot lacks, and results that `all_pairs` wrote, are left out.
        """
        catalog = self._memory.catalog
        _, types = catalog.chosen
        (row,) = self._db.read(
            f"""MATCH (source)-[link]-(node) WHERE elementId(source) = $source AND link.{WRITTEN} IS NULL
                AND (size($types) = 0 OR type(link) IN $types)
            WITH node, collect(DISTINCT [type(link), startNode(link) = source]) AS kinds
            RETURN collect([elementId(node), labels(node), {key_of("node", catalog.keys)}]) AS nodes,
                collect(kinds) AS kinds""",
            source=source.id,
            types=[*types, *OWN_TYPES] if types else [],
        )
        numbers = self._numbered(row["nodes"])
        return [
            CurrentLink(LinkKind(*kind), numbers[element_id])
            for (element_id, *_), kinds in zip(row["nodes"], row["kinds"], strict=True)
            if element_id in numbers
            for kind in kinds
        ]

    def passing(self, nodes: Array, labels: Labels, conditions: Sequence[Condition]) -> Array:
        """Check nodes of the snapshot against the live database, and return a flag for each of `nodes`.

        A flag is set if the node still exists, has one of `labels`, and meets the `where` conditions.
        """
        index = self._memory.index
        id_numbers = index.ids
        assert id_numbers is not None  # a snapshot of a database has element ids
        values = Values()
        # The labels are a parameter, because a long list of them in the text would be slow to plan.
        # Neo4j may give a deleted node's id to a new one, so the key has to be the same too.
        predicates = [
            f"any(label IN labels(node) WHERE label IN {values('labels', list(labels))})",
            f"{key_of('node', possible_keys(index.catalog, labels))} = $keys[i]",
            *where_predicates(conditions, values),
        ]
        query = f"""UNWIND range(0, size($ids) - 1) AS i MATCH (node) WHERE elementId(node) = $ids[i]
            WITH i, node SKIP 0 WHERE {" AND ".join(predicates)} RETURN collect(i) AS passing"""
        flags = np.zeros(len(nodes), bool)

        def check(start: int, stop: int) -> None:
            """Set `flags` for those of `nodes[start:stop]` that still exist and meet the labels and conditions."""
            batch = nodes[start:stop]
            ids = [f"{index.id_prefix}{number}" for number in id_numbers[batch].tolist()]
            (row,) = self._db.read(query, ids=ids, keys=self._memory.keys[batch].tolist(), **values.parameters)
            flags[start + np.array(row["passing"], int)] = True

        in_batches(len(nodes), check)
        return flags

    def check_conditions(self, conditions: Sequence[Condition], labels: Labels, *, any_passed: bool) -> None:
        """Raise an error if a `where` condition names a property that `labels` lack, or does not fit its type.

        `any_passed` says that some node met all the conditions. That proves most conditions valid, and saves their
        queries.
        """
        for condition in conditions:
            if not any_passed or not condition.only_fitting_types_pass():
                check_condition(self._db, condition, labels)

    def _numbered(self, rows: Sequence[Sequence[Any]]) -> dict[str, int]:
        """Map the element id in each row of [element id, labels, key] to the snapshot's number, where it has one."""
        known_labels = self._memory.catalog.schema.labels
        nodes = [
            Node(element_id, tuple(sorted(label for label in labels if label in known_labels)), key, key, element_id)
            for element_id, labels, key in rows
        ]
        nodes = [node for node in nodes if node.labels]
        numbers = self.numbers(nodes, sorted({label for node in nodes for label in node.labels}))
        return {node.id: number for node, number in zip(nodes, numbers.tolist(), strict=True) if number >= 0}
