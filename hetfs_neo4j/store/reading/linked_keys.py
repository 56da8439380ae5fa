"""Reading what some stored nodes are linked to, so that a load can tell how their table was read before."""

from collections.abc import Mapping

from ..connection import Connection
from ..format import WRITTEN
from ..quoting import quote

_MOST_LINKS = 500  # for each node


def linked_keys(
    db: Connection, label: str, keys: list[str], key_properties: Mapping[str, str]
) -> dict[str, list[tuple[str, str, str]]]:
    """Return some relationships of each `label` node that has one of the `keys`, by key.

    A relationship is given as its type, and the label and key of its other node. `key_properties` names the property
    that holds each label's key, and nodes of other labels are left out.
    """
    rows = db.read(
        f"""MATCH (n:{quote(label)}) WITH n, toStringOrNull(n.{quote(key_properties[label])}) AS key WHERE key IN $keys
        RETURN key, COLLECT {{
          MATCH (n)-[r]-(other) WHERE r.{WRITTEN} IS NULL
          UNWIND labels(other) AS label WITH r, other, label WHERE $properties[label] IS NOT NULL
          RETURN [type(r), label, coalesce(toStringOrNull(other[$properties[label]]), '')] LIMIT {_MOST_LINKS}
        }} AS links""",
        keys=keys,
        properties=dict(key_properties),
    )
    return {row["key"]: list(map(tuple, row["links"])) for row in rows}
