"""Reading single nodes of a live database: by key, name or element id, with their properties, weights or terms."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...errors import HetFSError
from ...model.nodes import Node
from ...model.schema import Catalog, Key
from ...model.terms import HAS_TERM, TFIDF
from ...support.text import printable, unknown
from ..connection import Connection, in_batches
from ..expressions import any_of, key_of, name_of
from ..format import CENTRALITY, CONTENT, PROPERTY_PREFIX
from ..quoting import quote
from ..state.meta import explaining_damaged_weights
from .bulk import scan_nodes
from .estimates import centrality_of, degree_of

# How Neo4j writes a date, a time, a duration, a point, a boolean or a float that is not finite.
_OTHER_TYPE_AS_TEXT = re.compile(
    r"[+-]?[0-9]{4,}-[0-9]{2}-|[0-9]{2}:[0-9]{2}|P[T0-9-]+[A-Z]|point\(|true$|false$|NaN$|-?Infinity$"
)


def possible_keys(catalog: Catalog, labels: Sequence[str]) -> Mapping[str, Key]:
    """Return the key properties of the labels, and of the other labels that their nodes may also have."""
    possible_labels = set().union(*map(catalog.schema.companions, labels))
    return {label: key for label, key in catalog.keys.items() if label in possible_labels}


def possible_names(catalog: Catalog, labels: Sequence[str]) -> Mapping[str, Key]:
    """Return the name properties of the labels, and of the other labels that their nodes may also have."""
    possible_labels = set().union(*map(catalog.schema.companions, labels))
    return {label: name for label, name in catalog.names.items() if label in possible_labels}


def single_key_property(catalog: Catalog, label: str) -> str | None:
    """Return the name of the property that holds the key of every node with this label.

    Return None if the label has no key, if its key has several properties, or if its nodes may have another label with
    a key.
    """
    keys = possible_keys(catalog, [label])
    key = keys.get(label)
    return key if len(keys) == 1 and isinstance(key, str) else None


def key_values(text: str) -> list[str | int | float] | None:
    """Return the property values to look up in an index for the key `text`: "42" gives "42" and 42.

    Return None if the text may stand for a value of another type, such as a date, a point or a boolean.
    """
    if _OTHER_TYPE_AS_TEXT.match(text):
        return None
    if re.fullmatch(r"-?[0-9]+\.[0-9]+(E-?[0-9]+)?", text):
        return [text, float(text)]
    is_integer = re.fullmatch(r"0|-?[1-9][0-9]{0,18}", text) and abs(int(text)) < 2**63
    return [text, int(text)] if is_integer else [text]


def lookup(db: Connection, catalog: Catalog, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
    """Return the nodes with any of the labels whose key, name or element id is one of the texts.

    It seeks the keys first, and scans the labels only for the texts that remain.
    """
    nodes = seek_keys(db, catalog, texts, labels)
    if other_texts := sorted(set(texts) - {node.key for node in nodes}):
        nodes += scan_for_texts(db, catalog, other_texts, labels)
    return list({node.id: node for node in nodes}.values())


def seek_keys(db: Connection, catalog: Catalog, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
    """Return the nodes of the labels whose key is one of the texts, using any indexes that exist.

    This is a fast path that may miss nodes. It finds nothing unless each label's key is a single property, and it skips
    texts that are also some node's name.
    """
    seeks = []
    for label in labels:
        key = catalog.keys.get(label)
        if not isinstance(key, str):
            return []
        seeks.append(f"MATCH (n:{quote(label)}) WHERE n.{quote(key)} IN $values RETURN n")
    if not seeks:
        return []
    values = [value for text in texts if text not in catalog.namesakes for value in key_values(text) or ()]
    rows = db.read(f"CALL () {{ {' UNION '.join(seeks)} }} RETURN {node_list(catalog)} AS node", values=values)
    return [node_from_row(catalog, row["node"]) for row in rows]


def scan_for_texts(db: Connection, catalog: Catalog, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
    """Scan the labels for the nodes whose key, name or element id is exactly one of the texts."""
    columns = node_columns_of(catalog)
    rows = db.read(
        f"""MATCH (n) WHERE {has_any_label(labels)}
        AND ({columns["key"]} IN $texts OR {columns["name"]} IN $texts OR elementId(n) IN $texts)
        RETURN {node_list(catalog)} AS node""",
        texts=texts,
    )
    return [node_from_row(catalog, row["node"]) for row in rows]


def nodes_with_labels(db: Connection, catalog: Catalog, labels: Sequence[str]) -> Iterator[Node]:
    """Yield every node with any of the labels; for an empty list, every node that has no label."""
    for chunk in scan_nodes(db, has_any_label(labels), node_columns_of(catalog)):
        for values in zip(*chunk.values(), strict=True):
            yield node_from_row(catalog, values)


def most_central(db: Connection, catalog: Catalog, label: str, most: int) -> list[Node]:
    """Return the `most` nodes of a label that have the highest stored centrality."""
    rows = db.read(
        f"""MATCH (n:{quote(label)}) WITH n ORDER BY coalesce(n.{CENTRALITY}, 0) DESC LIMIT $most
        RETURN {node_list(catalog)} AS node""",
        most=most,
    )
    return [node_from_row(catalog, row["node"]) for row in rows]


def properties(db: Connection, nodes: Sequence[Node]) -> list[dict[str, Any]]:
    """Return each node's properties, without those that HetFS stored. A deleted node has none."""
    rows = db.read(
        "MATCH (n) WHERE elementId(n) IN $ids RETURN elementId(n) AS id, properties(n) AS properties",
        ids=[node.id for node in nodes],
    )
    by_id = {row["id"]: row["properties"] for row in rows}
    return [
        {name: value for name, value in by_id.get(node.id, {}).items() if not name.startswith(PROPERTY_PREFIX)}
        for node in nodes
    ]


@explaining_damaged_weights()
def read_node_weights(
    db: Connection, catalog: Catalog, ids: Sequence[str], types: Sequence[str]
) -> list[tuple[Node, float, float, dict[str, int]]]:
    """Return (node, content, centrality, degree by relationship type) for each of the element `ids`.

    Degrees are given for `types`. Weights that are not stored, as on a new node, are estimated.
    """
    weights = [
        f"coalesce(n.{CONTENT}, 1)",
        centrality_of(catalog, "n"),
        *(degree_of(catalog, "n", kind) for kind in types),
    ]
    # Multiplying by 1 makes Neo4j refuse a weight that is not a number.
    query = f"""UNWIND $ids AS id MATCH (n) WHERE elementId(n) = id
        WITH n, [{", ".join(f"1 * {weight}" for weight in weights)}] AS weights
        RETURN collect([{node_list(catalog)}, weights]) AS nodes"""
    by_id = {}

    def read_batch(start: int, stop: int) -> None:
        """Read the nodes of `ids[start:stop]` with their content, centrality and degrees.

        The results go into the enclosing function's dict `by_id`, keyed by element id.
        """
        for values, (content, centrality, *degrees) in db.read(query, ids=ids[start:stop])[0]["nodes"]:
            node = node_from_row(catalog, values)
            degree_by_type = {kind: degree or 1 for kind, degree in zip(types, degrees, strict=True)}
            by_id[node.id] = node, float(content), float(centrality), degree_by_type

    in_batches(len(ids), read_batch)
    if len(by_id) < len(set(ids)):
        raise HetFSError("A node was deleted while this was being explained. Ask again.")
    return [by_id[element_id] for element_id in ids]


def has_property(db: Connection, pattern: str, name: str) -> bool:
    """Return whether any match of the variable `x` in a Cypher pattern has the property `name`."""
    return bool(db.read(f"MATCH {pattern} WHERE x.{quote(name)} IS NOT NULL RETURN 1 LIMIT 1"))


def require_property(db: Connection, pattern: str, owner: str, name: str) -> None:
    """Raise an error that lists the known properties if no match of `x` in a Cypher pattern has the property `name`.

    `owner` is what the message calls the matches, such as "Movie" or "node".
    """
    if has_property(db, pattern, name):
        return
    rows = db.read(f"MATCH {pattern} WITH x LIMIT 1000 UNWIND keys(x) AS name RETURN DISTINCT name")
    known = [row["name"] for row in rows if not row["name"].startswith(PROPERTY_PREFIX)]
    raise HetFSError(unknown(f"{printable(owner)} property", name, known))


def heaviest_terms(db: Connection, node: str, most: int) -> list[tuple[str, float, int]]:
    """Return up to `most` terms (words) of a node's content, highest tf-idf first.

    `node` is an element id. Each tuple has the term, its tf-idf for this node, and the number of nodes that have it.
    """
    rows = db.read(
        f"""MATCH (n)-[r:{HAS_TERM}]->(t) WHERE elementId(n) = $node
        WITH t, r ORDER BY r.{TFIDF} DESC, t.name LIMIT $most
        RETURN t.name AS term, r.{TFIDF} AS tfidf, COUNT {{ ()-[:{HAS_TERM}]->(t) }} AS nodes""",
        node=node,
        most=most,
    )
    return [(row["term"], row["tfidf"], row["nodes"]) for row in rows]


def has_any_label(labels: Sequence[str]) -> str:
    """Return the Cypher condition that the node `n` has any of the labels; for an empty list, that it has none."""
    return f"n:{any_of(labels)}" if labels else "n:!%"


def node_columns_of(catalog: Catalog) -> dict[str, str]:
    """Return Cypher expressions for the id, labels, key and name of the node `n`, in the order of `node_from_row`."""
    key = key_of("n", catalog.keys)
    return {"id": "elementId(n)", "labels": "labels(n)", "key": key, "name": name_of("n", key, catalog.names)}


def node_list(catalog: Catalog) -> str:
    """Return a Cypher list of the id, labels, key and name of the node `n`, which `node_from_row` reads."""
    return f"[{', '.join(node_columns_of(catalog).values())}]"


def node_from_row(catalog: Catalog, values: Sequence[Any]) -> Node:
    """Make a node from its element id, labels, key and name. It keeps only the labels that the catalog knows."""
    element_id, labels, key, name = values
    known_labels = tuple(sorted(label for label in labels if label in catalog.schema.labels))
    return Node(element_id, known_labels, key, name, element_id)
