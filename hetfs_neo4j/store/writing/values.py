"""Classes and groups that are stored as node properties, beside the user's own values of the same property.

With each value goes a copy in a property of ours. A value is ours only while it equals that copy, so one that the
user has changed is the user's. Each node is locked before it is looked at, so a change made meanwhile is seen too.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import HetFSError
from ...model.arrays import Ints
from ...model.schema import Catalog, key_parts
from ...support.progress import track
from ...support.text import quoted
from ..connection import Connection
from ..expressions import key_of
from ..format import CONFIDENCE, NEVER_SET, PROPERTY_PREFIX, WROTE
from ..ids import id_of, is_node
from ..quoting import quote
from ..state.meta import read_meta
from .batches import Writer

_NAMING_PROPERTIES = ("id", "key", "name", "title")  # they name any node that has no other key or name
_LOCK = f"SET x.{NEVER_SET} = true REMOVE x.{NEVER_SET} WITH x, i"


class NodeValues(NamedTuple):
    """The values to store on some nodes. None stands for no value, or for no confidence."""

    ids: Ints  # as `store.ids` numbers nodes
    keys: Sequence[str]
    values: Sequence[Any]
    confidence: Sequence[float | None]


def check_result_property(name: object) -> str:
    """Check that the argument `write` can be the name of a property that holds results, and return it."""
    if not isinstance(name, str) or not name.strip() or not name.isprintable() or name.startswith(PROPERTY_PREFIX):
        raise HetFSError(f"Results cannot be written as {quoted(name)}. Give write (--write) a property such as group.")
    return name


def check_unused_by_hetfs(db: Connection, catalog: Catalog, label: str, name: str) -> None:
    """Raise an error if the property `name` identifies, names or describes the nodes of `label`.

    Results that were written there would change the graph that they were computed from.
    """
    labels, settings = catalog.schema.companions(label), read_meta(db).settings
    naming = [key for keys in (catalog.keys, catalog.names) for owner, key in keys.items() if owner in labels]
    content = [part for owner, part in (*settings.content, *settings.times.items()) if owner in labels]
    content += [part for owner, source in settings.vectors.items() if owner in labels for part in source.properties]
    if name in (*_NAMING_PROPERTIES, *content, *(part for key in naming for part in key_parts(key))):
        raise HetFSError(
            f"HetFS reads {quoted(name)} as a key, a name, content or a time, so results cannot be written there. "
            f"Give write (--write) another property, such as {quoted('predicted_' + name)}."
        )


def replace_values(db: Connection, catalog: Catalog, label: str, name: str, new: NodeValues) -> int:
    """Store values as the property `name` in place of our earlier ones on `label`, and count the nodes that got one.

    A node that has a value of the user's keeps it. The caller holds the writer's lock.
    """
    writer, value, copy, confidence = Writer(db), *_properties(name)
    writer.begin(lambda: None)
    has_copy = f"MATCH (x:{quote(label)}) WHERE {copy} IS NOT NULL RETURN {id_of('x')}"
    _remove(writer, name, np.setdiff1d(db.integers(has_copy), new.ids))
    # Keys are compared as well as ids, because Neo4j may have given a deleted node's id to a new node.
    change = f"""MATCH (x) WHERE {is_node("x", "$ids[i]")} AND {key_of("x", catalog.keys)} = $keys[i] {_LOCK}
        WITH x, i, coalesce({value} = {copy}, {value} IS NULL) AS is_free
        SET {copy} = CASE WHEN is_free THEN $values[i] END, {confidence} = CASE WHEN is_free THEN $confidence[i] END
        WITH x, i WHERE is_free SET {value} = $values[i]"""
    columns = {field: np.array(column, object) for field, column in new._asdict().items()}
    with track("Writing the results", len(new.ids)) as advance:
        writer.each(change, columns, advance)
    return len(db.integers(has_copy))


def remove_written_values(writer: Writer, property_names: Sequence[str]) -> None:
    """Remove every value that `classify` or `cluster` stored. `property_names` are those with our prefix."""
    for name in (name.removeprefix(WROTE) for name in property_names if name.startswith(WROTE)):
        copy = _properties(name)[1]
        _remove(writer, name, writer.db.integers(f"MATCH (x) WHERE {copy} IS NOT NULL RETURN {id_of('x')}"))


def as_users_own(rows: Sequence[dict[str, Any]], property_names: Sequence[str]) -> list[dict[str, Any]]:
    """Extend rows of loaded properties so that `SET n += row` also removes our copies of those properties.

    A loaded value is then the user's, even if it equals the prediction. `property_names` are those with our prefix.
    """
    written = {name.removeprefix(WROTE) for name in property_names if name.startswith(WROTE)}
    return [
        row | {prefix + name: None for name in written & row.keys() for prefix in (WROTE, CONFIDENCE)} for row in rows
    ]


def _remove(writer: Writer, name: str, ids: Ints) -> None:
    """Remove our value of the property `name` from the nodes with these ids. One that the user has changed stays."""
    value, copy, confidence = _properties(name)
    change = f"""MATCH (x) WHERE {is_node("x", "$ids[i]")} {_LOCK}
        WITH x, {value} = {copy} AS is_ours REMOVE {copy}, {confidence}
        WITH x WHERE is_ours REMOVE {value}"""
    writer.each(change, {"ids": np.sort(ids)})


def _properties(name: str) -> tuple[str, str, str]:
    """Return Cypher for the property `name` of the node `x`, for our copy of it, and for our confidence in it."""
    return f"x.{quote(name)}", f"x.{quote(WROTE + name)}", f"x.{quote(CONFIDENCE + name)}"
