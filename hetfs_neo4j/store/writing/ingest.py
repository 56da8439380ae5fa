"""The queries of a load that merges into existing data: key constraints, and writes that are safe to repeat."""

import hashlib
import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...errors import HetFSError
from ...support.text import printable, quoted
from ..connection import Connection, Forbidden, Refused, Row, TooLarge
from ..quoting import quote
from .batches import run_show_command

Columns = Sequence[Sequence[Any]]


class RowRefused(HetFSError):
    """Neo4j refused a batch. `at` is the index of the row to blame, or None if no single row could be found."""

    def __init__(self, reason: str, at: int | None) -> None:
        """Keep Neo4j's `reason`, and the index `at` of the refused row, which is None if it is not known."""
        super().__init__(reason)
        self.at = at


class KeyedLabel(NamedTuple):
    """A label, and the property that holds its nodes' keys."""

    label: str
    property: str
    indexed: bool = True  # if not, `match` takes element ids in place of keys

    def match(self, variable: str, key: str) -> str:
        """Return a MATCH that binds `variable` to the node whose key is the Cypher expression `key`.

        It names the index, because the planner's statistics may still say that the label is empty.
        """
        node, name = f"{variable}:{quote(self.label)}", quote(self.property)
        if not self.indexed:
            return f"MATCH ({variable}) WHERE elementId({variable}) = {key} AND {node}"
        return f"MATCH ({node} {{{name}: {key}}}) USING INDEX {node}({name})"


class KeyedRelationship(NamedTuple):
    """A relationship type between two keyed labels, seen from its `near` end, which is its start if `forward`."""

    near: KeyedLabel
    type: str
    forward: bool
    far: KeyedLabel


def index_keys(db: Connection, keys: Sequence[KeyedLabel], created: list[KeyedLabel]) -> list[KeyedLabel]:
    """Give each key a uniqueness constraint unless it has an index, and return the keys with `indexed` set.

    Where the user may not create one, `indexed` is False. Stored nodes that share a key are an error. Each key that
    gets a constraint is appended to `created`, so that the caller can undo it if a later key is refused.
    """
    checked_keys = []
    for keyed in keys:
        index = _index_on(db, keyed)
        try:
            if index and not index["owningConstraint"] and index["name"] == _constraint_name(keyed):
                # A server that stops while it builds a constraint leaves the index behind.
                index = _drop_leftover_index(db, keyed)
            if index is None:
                _constrain(db, keyed)
                created.append(keyed)
            elif index["state"] != "ONLINE":
                db.write("CALL db.awaitIndex($name, 3600)", name=index["name"])
        except Forbidden:
            keyed = keyed._replace(indexed=False)
        if not keyed.indexed or (index and not index["owningConstraint"]):
            _refuse_shared_keys(db, keyed)
        checked_keys.append(keyed)
    return checked_keys


def drop_constraints(db: Connection, keys: Sequence[KeyedLabel]) -> None:
    """Drop the uniqueness constraints that `index_keys` created for these keys."""
    for keyed in keys:
        db.write(f"DROP CONSTRAINT {quote(_constraint_name(keyed))} IF EXISTS")


def merge_nodes(db: Connection, keyed: KeyedLabel, columns: Columns, advance: Callable[[int], None]) -> int:
    """Create or update nodes of one label by key, and return how many were new.

    `columns` is a list of distinct keys and a list of property dictionaries. `advance` gets each batch's size.
    """
    query = node_query(keyed) if keyed.indexed else _unindexed_node_query(keyed)
    return sum(
        row["new"]
        for row in _write_or_blame_row(db, query, dict(zip(("keys", "values"), columns, strict=True)), advance)
    )


def add_label(db: Connection, keyed: KeyedLabel, label: str, keys: Sequence[Any]) -> None:
    """Add a further label to the nodes that have these keys."""
    _write_or_blame_row(
        db, f"UNWIND $keys AS key {keyed.match('n', 'key')} SET n:{quote(label)}", {"keys": keys}, lambda done: None
    )


def earlier_keys(db: Connection) -> list[tuple[str, str]]:
    """Return the (label, property) pairs on which earlier loads created a key constraint."""
    rows = run_show_command(
        db, "SHOW CONSTRAINTS YIELD name, labelsOrTypes, properties WHERE name STARTS WITH 'hetfs_key_'"
    )
    return [(row["labelsOrTypes"][0], row["properties"][0]) for row in rows]


def merge_relationships(
    db: Connection, step: KeyedRelationship, columns: Columns, advance: Callable[[int], None]
) -> int:
    """Create or update relationships of one type, and return how many were new.

    `columns` has three lists: the keys of the nodes at one end (`step.near`), those at the other end (`step.far`), and
    property dictionaries. Each pair of keys may occur only once. `advance` gets each batch's size.
    """
    rows = _write_or_blame_row(
        db, relationship_query(step), dict(zip(("near", "far", "values"), columns, strict=True)), advance
    )
    if sum(row["written"] for row in rows) < len(columns[0]):
        raise HetFSError(f"Nodes that {quoted(step.type)} joins were deleted by someone else during the load.")
    return sum(row["new"] for row in rows)


def _write_or_blame_row(
    db: Connection, query: str, columns: dict[str, Sequence[Any]], advance: Callable[[int], None]
) -> list[Row]:
    """Run a write query on batches of the columns, and return its rows.

    If Neo4j refuses a batch, find the first offending row by bisection and raise `RowRefused` with its index.
    """

    def refusal(rows: int) -> Refused | None:
        """Try the first `rows` rows in a transaction that is rolled back, and return Neo4j's refusal, if any."""
        try:
            with db.transaction(commit=False) as run:
                run(query, **{name: column[:rows] for name, column in columns.items()})
        except Refused as error:
            return error
        except TooLarge:
            pass
        return None

    try:
        return db.write_columns(query, columns, advance)
    except Refused as error:
        if ".Transaction." in error.code or "TransientError" in error.code:  # no row is to blame
            raise
        size = len(next(iter(columns.values())))
        at = bisect_left(range(1, size + 1), True, key=lambda rows: refusal(rows) is not None)
        row_error = refusal(at + 1) if at < size else None  # some constraints are only checked by a commit
        raise RowRefused(server_message(row_error or error), at if row_error else None) from error


def server_message(error: HetFSError) -> str:
    """Return Neo4j's own message behind one of our errors, without the advice that we added."""
    return printable(getattr(error.__cause__, "message", None) or str(error)).rstrip(".") + "."


def node_query(keyed: KeyedLabel) -> str:
    """Return the query that merges nodes by an indexed key, sets their properties, and counts the new ones."""
    return f"""
        CALL () {{
            UNWIND $keys AS key
            {keyed.match("old", "key")}
            RETURN count(*) AS known
        }}
        UNWIND range(0, size($keys) - 1) AS i
        MERGE (n:{quote(keyed.label)} {{{quote(keyed.property)}: $keys[i]}})
        SET n += $values[i]
        RETURN count(*) - max(known) AS new"""


def _unindexed_node_query(keyed: KeyedLabel) -> str:
    """Return the query that merges nodes by a key with no index, sets properties, and counts new nodes.

    It scans the label once per batch, not once per row.
    """
    label, name = quote(keyed.label), quote(keyed.property)
    return f"""
        CALL () {{
            MATCH (old:{label}) WHERE old.{name} IN $keys
            RETURN old.{name} AS key, old, null AS i
            UNION ALL
            UNWIND range(0, size($keys) - 1) AS i
            RETURN $keys[i] AS key, null AS old, i
        }}
        WITH key, max(i) AS i, collect(old) AS found
        FOREACH (old IN found | SET old += $values[i])
        FOREACH (_ IN CASE found WHEN [] THEN [1] ELSE [] END | CREATE (n:{label} {{{name}: key}}) SET n += $values[i])
        RETURN count(CASE found WHEN [] THEN 1 END) AS new"""


def relationship_query(step: KeyedRelationship) -> str:
    """Return the query that creates missing relationships between pairs of nodes, and sets properties.

    MERGE would search a node's relationships once per pair, which is quadratic between well-connected nodes. This query
    reads the relationships of each node in `$near` once, and finds the pairs among them by grouping. Setting the key to
    itself locks the node first, so two loads at once cannot both create a pair.
    """
    arrow = f"-[r:{quote(step.type)}]->" if step.forward else f"<-[r:{quote(step.type)}]-"
    key = quote(step.near.property)
    return f"""
        UNWIND range(0, size($near) - 1) AS i
        WITH $near[i] AS key, collect(i) AS pairs
        {step.near.match("a", "key")}
        SET a.{key} = a.{key}
        WITH a, pairs
        CALL (a, pairs) {{
            UNWIND pairs AS i
            {step.far.match("b", "$far[i]")}
            RETURN b, i, null AS r
            UNION ALL
            MATCH (a){arrow}(b)
            RETURN b, null AS i, r
        }}
        WITH a, b, max(i) AS i, collect(r) AS found
        WHERE i IS NOT NULL
        FOREACH (old IN found | SET old += $values[i])
        FOREACH (_ IN CASE found WHEN [] THEN [1] ELSE [] END | CREATE (a){arrow}(b) SET r += $values[i])
        RETURN count(*) AS written, count(CASE found WHEN [] THEN 1 END) AS new"""


def _index_on(db: Connection, keyed: KeyedLabel) -> dict[str, Any] | None:
    """Return the SHOW INDEXES row of the range index on a label's key property, or None if there is none."""
    rows = run_show_command(
        db,
        "SHOW RANGE INDEXES YIELD name, entityType, labelsOrTypes, properties, owningConstraint, state "
        "WHERE entityType = 'NODE' AND labelsOrTypes = [$label] AND properties = [$property]",
        label=keyed.label,
        property=keyed.property,
    )
    return rows[0] if rows else None


def _drop_leftover_index(db: Connection, keyed: KeyedLabel) -> dict[str, Any] | None:
    """Drop the index that an interrupted constraint creation left behind, and return None.

    If it proves to belong to a constraint that another load was just creating, keep it and return its row.
    """
    try:
        db.write(f"DROP INDEX {quote(_constraint_name(keyed))} IF EXISTS")
    except Refused:
        index = _index_on(db, keyed)
        if not index or not index["owningConstraint"]:
            raise
        return index
    return None


def _constrain(db: Connection, keyed: KeyedLabel) -> None:
    """Create the uniqueness constraint on a label's key. Stored nodes that share a key give an error that names it."""
    try:
        db.write(
            f"CREATE CONSTRAINT {quote(_constraint_name(keyed))} IF NOT EXISTS "
            f"FOR (n:{quote(keyed.label)}) REQUIRE n.{quote(keyed.property)} IS UNIQUE"
        )
    except Refused:
        _refuse_shared_keys(db, keyed)
        index = _index_on(db, keyed)
        if not index or not index["owningConstraint"]:  # else another load has just made it
            raise


def _refuse_shared_keys(db: Connection, keyed: KeyedLabel) -> None:
    """Raise an error if two stored nodes of the label have the same value of the key property."""
    rows = db.read(
        f"MATCH (n:{quote(keyed.label)}) WITH n.{quote(keyed.property)} AS key, count(*) AS nodes "
        "WHERE key IS NOT NULL AND nodes > 1 RETURN key, nodes LIMIT 1"
    )
    if rows:
        label = printable(keyed.label)
        raise HetFSError(
            f"The database has {rows[0]['nodes']:,} {label} nodes whose {printable(keyed.property)} is "
            f"{quoted(rows[0]['key'])}, so that cannot be their key. Name another property "
            f"(--node {label}.PROPERTY=COLUMN, or [keys] in a mapping), or load into another --database. "
            "No data was written."
        )


def _constraint_name(keyed: KeyedLabel) -> str:
    """Return the name of our constraint on a key: its label and property in ASCII, and a hash that keeps it unique."""
    digest = hashlib.sha256("\x00".join(keyed[:2]).encode()).hexdigest()[:8]
    return re.sub(r"\W", "_", f"hetfs_key_{keyed.label[:40]}_{keyed.property[:40]}_{digest}", flags=re.ASCII)
