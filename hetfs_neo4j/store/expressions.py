"""Cypher expressions for a node's key, name and labels, shared by every query that needs them."""

from collections.abc import Iterable, Mapping

from .format import LABEL_PREFIX
from .quoting import quote


def any_of(names: Iterable[str]) -> str:
    """Labels or types as they stand after the colon of a pattern."""
    return "|".join(map(quote, names))


def key_of(node: str, keys: Mapping[str, str]) -> str:
    """The node's key as text. With several keyed labels, the first by name decides."""
    named = [
        f"CASE WHEN {node}:{quote(label)} THEN toStringOrNull({node}.{quote(keys[label])}) END"
        for label in sorted(keys)
    ]
    others = [f"toStringOrNull({node}.id)", f"toStringOrNull({node}.key)", f"elementId({node})"]
    return f"coalesce({', '.join(named + others)})"


def name_of(node: str, key: str) -> str:
    """The node's name as text; `key` is an expression for its key."""
    return f"coalesce(toStringOrNull({node}.name), toStringOrNull({node}.title), {key})"


def in_scope(node: str, labels: Iterable[str]) -> str:
    """Whether the node has one of the labels, or, with none given, whether it is the user's own."""
    if chosen := any_of(labels):
        return f"{node}:{chosen}"
    return f"none(label IN labels({node}) WHERE label STARTS WITH '{LABEL_PREFIX}')"


def as_text(node: str, name: str) -> str:
    """A property as conditions compare it with a text. Both engines take it from here, and so agree."""
    return f"toStringOrNull({node}.{quote(name)})"


def as_number(node: str, name: str) -> str:
    return f"toFloatOrNull({node}.{quote(name)})"
