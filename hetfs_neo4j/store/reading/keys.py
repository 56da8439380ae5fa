"""Reading the keys of stored nodes, so that a load can match its rows to them."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..connection import Connection
from ..format import PROPERTY_PREFIX
from ..quoting import quote
from .bulk import scan_nodes


class MatchCounts(NamedTuple):
    """How often a property holds one of some texts: the number of different texts found, and of nodes."""

    texts: int  # different ones
    nodes: int


def only_plain_text(db: Connection, label: str, name: str, odd: str) -> bool:
    """Tell whether all values of a label's property `name` are NFC strings with no `odd` character.

    `odd` is the inside of a regex character class, such as one of unusual spaces.
    """
    return not db.read(
        f"""MATCH (n:{quote(label)}) WITH n.{quote(name)} AS key
        WHERE NOT key IS :: STRING OR key IS NOT NORMALIZED OR key =~ $odd RETURN 1 LIMIT 1""",
        odd=f"(?s).*[{odd}].*",
    )


def properties_holding(
    db: Connection, label: str, texts: list[str], among: list[str] | None = None
) -> dict[str, MatchCounts]:
    """Find the properties of a label's nodes whose values are among `texts`, and count the matches of each.

    `among` limits the search to those properties.
    """
    rows = db.read(
        f"""MATCH (n:{quote(label)}) UNWIND coalesce($among, keys(n)) AS name
        WITH name, toStringOrNull(n[name]) AS text WHERE text IN $texts AND NOT name STARTS WITH $ours
        RETURN name, count(DISTINCT text) AS texts, count(*) AS nodes""",
        texts=texts,
        among=among,
        ours=PROPERTY_PREFIX,
    )
    return {row["name"]: MatchCounts(row["texts"], row["nodes"]) for row in rows}


def values_by_key(
    db: Connection, label: str, name: str, keys: list[str], wanted: Sequence[str] = ()
) -> dict[str, dict[str, Any]]:
    """Return the `wanted` properties of each node whose key property `name` is among `keys`, by key."""
    rows = db.read(
        f"""MATCH (n:{quote(label)}) WITH n, toStringOrNull(n.{quote(name)}) AS key WHERE key IN $keys
        RETURN key, [name IN $wanted | n[name]] AS found""",
        keys=keys,
        wanted=list(wanted),
    )
    return {row["key"]: dict(zip(wanted, row["found"], strict=True)) for row in rows}


def some_keys(db: Connection, label: str, name: str) -> list[str]:
    """Return up to 100 values of a label's property `name`, as text."""
    query = f"""MATCH (n:{quote(label)}) WITH toStringOrNull(n.{quote(name)}) AS key
        WHERE key IS NOT NULL RETURN key LIMIT 100"""
    return [row["key"] for row in db.read(query)]


def stored_keys(db: Connection, label: str, name: str) -> Iterator[tuple[Any, str]]:
    """Yield every value of a label's key property `name`, paired with its text as Cypher writes it."""
    return _keys_paired_with(db, label, name, f"toString(n.{quote(name)})")


def element_ids(db: Connection, label: str, name: str) -> dict[Any, str]:
    """Return the element id of each of a label's nodes, by the value of its key property `name`."""
    return dict(_keys_paired_with(db, label, name, "elementId(n)"))


def _keys_paired_with(db: Connection, label: str, name: str, expression: str) -> Iterator[tuple[Any, str]]:
    """Yield the values of the property `name` and of `expression` for each `label` node that has `name`.

    `expression` is Cypher in which the node is `n`.
    """
    key = f"n.{quote(name)}"
    condition = f"n:{quote(label)} AND toStringOrNull({key}) IS NOT NULL"
    for chunk in scan_nodes(db, condition, {"key": key, "other": expression}):
        yield from zip(chunk["key"], chunk["other"], strict=True)
