"""The queries of a live database's name search."""

from collections.abc import Collection, Iterator, Sequence

from ...model.nodes import Node
from ...model.schema import Catalog
from ...model.terms import TERM
from ..connection import Connection
from ..expressions import any_of, in_scope
from ..format import CENTRALITY, WRITTEN
from .bulk import scan_nodes
from .lookup import has_any_label, node_columns_of, node_from_row, node_list


def read_names(
    db: Connection, catalog: Catalog, labels: Collection[str] | None, among: Sequence[str] | None = None
) -> Iterator[Node]:
    """Yield the nodes with any of the labels, or all nodes for None; with `among`, only those with these element ids.

    Each node keeps all of its labels, even those that the catalog does not know yet.
    """
    if labels is None:
        condition = f"({in_scope('n', catalog.chosen[0])} OR n:{TERM} OR {has_any_label([])})"
    else:
        condition = has_any_label(sorted(labels))
    if among is None:
        chunks = scan_nodes(db, condition, node_columns_of(catalog))
        rows = (row for chunk in chunks for row in zip(*chunk.values(), strict=True))
    else:
        query = f"MATCH (n) WHERE elementId(n) IN $ids AND {condition} RETURN {node_list(catalog)} AS node"
        rows = (row["node"] for row in db.read(query, ids=among))
    for element_id, node_labels, key, name in rows:
        yield Node(element_id, tuple(sorted(node_labels)), key, name, element_id)


def read_nodes_by_id(db: Connection, catalog: Catalog, element_ids: Sequence[str], labels: Sequence[str]) -> list[Node]:
    """Return the nodes with these element ids that exist and have any of the labels, in the order of the ids."""
    (row,) = db.read(
        f"MATCH (n) WHERE elementId(n) IN $ids RETURN collect({node_list(catalog)}) AS nodes", ids=element_ids
    )
    nodes = {values[0]: node_from_row(catalog, values) for values in row["nodes"]}
    existing = [nodes[element_id] for element_id in element_ids if element_id in nodes]
    asked = set(labels)
    return [node for node in existing if (not asked.isdisjoint(node.labels) if asked else not node.labels)]


def scan_ignoring_case(db: Connection, catalog: Catalog, texts: Sequence[str], labels: Sequence[str]) -> list[Node]:
    """Scan the labels for the nodes whose key or name equals one of the texts, ignoring case."""
    columns = node_columns_of(catalog)
    rows = db.read(
        f"""MATCH (n) WHERE {has_any_label(labels)}
        AND (toLower({columns["key"]}) IN $texts OR toLower({columns["name"]}) IN $texts)
        RETURN {node_list(catalog)} AS node""",
        texts=[text.lower() for text in texts],
    )
    return [node_from_row(catalog, row["node"]) for row in rows]


def scan_for_part(db: Connection, catalog: Catalog, text: str, labels: Sequence[str], most: int) -> list[Node]:
    """Return up to `most` nodes of the labels whose key is `text` or whose name contains it in any case.

    A match by key comes first, and then the shortest names.
    """
    columns = node_columns_of(catalog)
    rows = db.read(
        f"""MATCH (n) WHERE {has_any_label(labels)}
        WITH n, {columns["key"]} = $text AS is_key, {columns["name"]} AS name
        WHERE is_key OR toLower(name) CONTAINS toLower($text)
        WITH n ORDER BY is_key DESC, size(name) LIMIT $most
        RETURN {node_list(catalog)} AS node""",
        text=text,
        most=most,
    )
    return [node_from_row(catalog, row["node"]) for row in rows]


def central_neighbours(
    db: Connection, catalog: Catalog, nodes: Sequence[Node], most: int, compared: int
) -> list[list[Node]]:
    """Return, for each of the nodes, up to `most` of its neighbours, highest centrality first.

    Only the first `compared` neighbours that Neo4j finds are considered. HetFS's own term nodes are left out.
    """
    types = catalog.chosen[1]
    rows = db.read(
        f"""MATCH (source) WHERE elementId(source) IN $ids
        CALL (source) {{
          MATCH (source)-[r{f":{any_of(types)}" if types else ""}]-(n)
          WHERE r.{WRITTEN} IS NULL AND {in_scope("n", catalog.chosen[0])}
          WITH DISTINCT n LIMIT $compared
          WITH n ORDER BY coalesce(n.{CENTRALITY}, 0) DESC, {node_columns_of(catalog)["key"]} LIMIT $most
          RETURN collect({node_list(catalog)}) AS neighbours
        }}
        RETURN elementId(source) AS id, neighbours""",
        ids=[node.id for node in nodes],
        most=most,
        compared=compared,
    )
    neighbours = {row["id"]: row["neighbours"] for row in rows}
    return [[node_from_row(catalog, values) for values in neighbours.get(node.id, ())] for node in nodes]
