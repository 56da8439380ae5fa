"""What Neo4j knows without a scan: labels, types, their counts, and key constraints."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...model.schema import Key
from ...model.settings import Settings
from ...model.terms import TERM
from ..connection import Connection, Forbidden
from ..format import LABEL_PREFIX, META, TYPE_PREFIX, WRITTEN
from ..quoting import quote

_COUNTS_PER_QUERY = 50


@dataclass(frozen=True)
class Counts:
    """The number of the user's nodes by label, and of the user's relationships by type."""

    labels: Mapping[str, int]
    types: Mapping[str, int]

    def within(self, settings: Settings) -> "Counts":
        """Return the counts of only the labels and types that the settings choose. An empty choice keeps all."""
        return Counts(
            {label: count for label, count in self.labels.items() if not settings.labels or label in settings.labels},
            {kind: count for kind, count in self.types.items() if not settings.types or kind in settings.types},
        )


def read_counts(db: Connection) -> Counts:
    """Count the user's nodes and relationships, without HetFS's own and without written-back results."""
    (row,) = db.read(
        f"""RETURN COLLECT {{ CALL db.labels() YIELD label RETURN label }} AS labels,
        COLLECT {{ CALL db.relationshipTypes() YIELD relationshipType RETURN relationshipType }} AS types,
        COLLECT {{ MATCH (meta:{META}) UNWIND meta.written_types AS type RETURN type }} AS written"""
    )
    labels = {label for label in row["labels"] if not label.startswith(LABEL_PREFIX)}
    types = {kind for kind in row["types"] if not kind.startswith(TYPE_PREFIX)}
    types_with_results = types.intersection(row["written"])  # only these take a scan
    type_counts = _count_each(db, "()-[x:{}]->()", types - types_with_results)
    type_counts |= _count_each(db, f"()-[x:{{}}]->() WHERE x.{WRITTEN} IS NULL", types_with_results)
    return Counts(_count_each(db, "(x:{})", labels), type_counts)


def _count_each(db: Connection, pattern: str, names: set[str]) -> dict[str, int]:
    """Count the matches of a Cypher pattern with each label or type in place of its `{}`. Leave out counts of 0."""
    ordered = sorted(names)
    counts: list[int] = []
    for start in range(0, len(ordered), _COUNTS_PER_QUERY):
        batch = ordered[start : start + _COUNTS_PER_QUERY]
        expressions = [f"COUNT {{ MATCH {pattern.format(quote(name))} }}" for name in batch]
        counts += db.read(f"RETURN [{', '.join(expressions)}] AS counts")[0]["counts"]
    return {name: count for name, count in zip(ordered, counts, strict=True) if count}


def key_properties(db: Connection, settings: Settings, inferred: Mapping[str, Key]) -> dict[str, Key]:
    """Return each label's key: from the settings, else its first uniquely constrained property, else `inferred`."""
    try:
        rows = db.read(
            """SHOW CONSTRAINTS YIELD type, entityType, labelsOrTypes, properties
            WHERE entityType = 'NODE' AND size(properties) = 1 AND (type CONTAINS 'UNIQUE' OR type CONTAINS 'KEY')
            RETURN labelsOrTypes[0] AS label, properties[0] AS property ORDER BY property DESC"""
        )
    except Forbidden:  # a role without SHOW CONSTRAINT
        rows = []
    constrained = {row["label"]: row["property"] for row in rows if not row["label"].startswith(LABEL_PREFIX)}
    return {**inferred, **constrained, **settings.keys, TERM: "name"}
