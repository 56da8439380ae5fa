"""Reads graphs in JSON: APOC's exports, and the node-link files of NetworkX, D3, Cytoscape and others.

NetworkX's own `node_link_graph` reads only its own dialect, in which edges name their ends by id.
"""

import re
from contextlib import closing
from importlib import import_module
from pathlib import Path
from typing import Any

from ...errors import HetFSError, collected_warnings
from ...support.text import printable
from . import format_of
from .decoding import first_text, open_text
from .json_array import plain_objects

_Object = dict[str, Any]
_MAY_BE_GRAPH = re.compile(r'"(nodes|links|edges|rels)"\s*:\s*[\[{]|"type"\s*:\s*"(node|relationship)"')
_EDGE_LISTS = ("links", "edges", "rels", "relationships")
_ENDS = (("source", "target"), ("from", "to"), ("start", "end"), ("fromId", "toId"), ("startNode", "endNode"))
_ATTRIBUTE_HOLDERS = ("data", "attributes", "metadata", "properties")
_LABELS, _TYPE = "_labels", "_type"  # the attributes for what Neo4j stores beside the properties


def is_json_graph(file: Path) -> bool:
    """Return whether the file is JSON that lists a graph's nodes and edges."""
    if format_of(file) != "json" or not _MAY_BE_GRAPH.search(first_text(file)):
        return False
    with collected_warnings(), open_text(file) as stream, closing(plain_objects(stream, file.name)) as objects:
        try:
            first = next(objects, {})
            return _is_apoc_record(first) or (_nodes_and_edges(first) is not None and next(objects, None) is None)
        except HetFSError:
            return False  # the reader of tables reports invalid JSON, line by line


def read_json_graph(file: Path, encoding: str | None) -> Any:
    """Read a file for which `is_json_graph` is true into a NetworkX graph.

    The graph's attribute "reserved" names the attributes that the format reserves for labels, types and weights.
    """
    with open_text(file, encoding) as stream:
        objects = list(plain_objects(stream, file.name))
    if _is_apoc_record(objects[0]):
        nodes = [item for item in objects if item.get("type") == "node"]
        edges = [item for item in objects if item.get("type") != "node"]
    else:
        nodes, edges = _nodes_and_edges(objects[0]) or ([], [])
    networkx = import_module("networkx")
    graph = networkx.MultiGraph() if objects[0].get("directed") is False else networkx.MultiDiGraph()
    try:
        is_from_neo4j = all(_is_neo4j_node(node) for node in nodes[:1]) and not any("source" in e for e in edges[:1])
        (_add_neo4j_graph if is_from_neo4j else _add_node_link_graph)(graph, nodes, edges)
    except (KeyError, TypeError) as error:
        raise HetFSError(
            f"{printable(file.name)} cannot be read as a graph: a node or an edge lacks its id or one of its ends "
            f"({printable(str(error))[:200]}). Export it again."
        ) from error
    return graph


def _is_apoc_record(item: _Object) -> bool:
    """Return whether an object is a node or a relationship as `apoc.export.json` writes it."""
    if item.get("type") == "node":
        return "id" in item and item.keys() <= {"type", "id", "labels", "properties"}
    return item.get("type") == "relationship" and {"label", "start", "end"} <= item.keys()


def _is_neo4j_node(node: _Object) -> bool:
    """Return whether a node has its labels and properties apart, as the exports of Neo4j's tools have."""
    return _is_apoc_record(node) or (isinstance(node.get("labels"), list) and "properties" in node)


def _nodes_and_edges(document: _Object) -> tuple[list[_Object], list[_Object]] | None:
    """Return the nodes and the edges that a JSON document lists, or None if it is not a graph."""
    for holder in (document, document.get("graph"), document.get("elements")):
        if not isinstance(holder, dict) or not (nodes := _as_objects(holder.get("nodes"))):
            continue
        if isinstance(holder.get("adjacency"), list):  # NetworkX's adjacency_data
            is_directed, positions = holder.get("directed"), {str(node.get("id")): i for i, node in enumerate(nodes)}
            return nodes, [
                {**edge, "source": node.get("id"), "target": edge.get("id"), "id": None}
                for position, (node, edges) in enumerate(zip(nodes, holder["adjacency"], strict=False))
                for edge in _as_objects(edges)
                if is_directed or position <= positions.get(str(edge.get("id")), position)
            ]
        for name in _EDGE_LISTS:
            edges = _as_objects(holder.get(name))
            if holder.get(name) in ([], {}) or (edges and _end_fields(_flattened(edges[0]))):
                return nodes, edges
    return None


def _as_objects(listed: Any) -> list[_Object]:
    """Return the objects of a list, or of an object that holds them by their ids. Return [] for anything else."""
    if isinstance(listed, dict) and all(isinstance(item, dict) for item in listed.values()):
        return [{"id": key, **item} for key, item in listed.items()]
    return listed if isinstance(listed, list) and all(isinstance(item, dict) for item in listed) else []


def _end_fields(edge: _Object) -> tuple[str, str] | None:
    """Return the names of the two fields that hold an edge's start and end, or None if it has no usual pair."""
    return next((pair for pair in _ENDS if pair[0] in edge and pair[1] in edge), None)


def _flattened(item: _Object) -> _Object:
    """Return a node's or an edge's fields, with those of an inner object such as `data` among them."""
    holders = [name for name in _ATTRIBUTE_HOLDERS if isinstance(item.get(name), dict)]
    inner = {name: value for holder in holders for name, value in item[holder].items()}
    return inner | {name: value for name, value in item.items() if name not in holders}


def _add_neo4j_graph(graph: Any, nodes: list[_Object], edges: list[_Object]) -> None:
    """Add the nodes and relationships of a Neo4j export to a NetworkX graph, with their labels and types."""

    def add_node(node: _Object) -> None:
        """Add an exported node, or what an edge repeats of one."""
        labels = {_LABELS: node["labels"]} if node.get("labels") else {}
        graph.add_nodes_from([(str(node["id"]), (node.get("properties") or {}) | labels)])

    for node in nodes:
        add_node(node)
    for edge in edges:
        ends = [edge[name] for name in _end_fields(edge) or _ENDS[2]]
        for end in ends:
            if isinstance(end, dict) and str(end["id"]) not in graph:
                add_node(end)
        start, end = (str(end["id"] if isinstance(end, dict) else end) for end in ends)
        graph.add_edges_from(
            [(start, end, (edge.get("properties") or {}) | {_TYPE: edge.get("label") or edge["type"]})]
        )
    graph.graph["reserved"] = {"node": [_LABELS], "link": [_TYPE]}


def _add_node_link_graph(graph: Any, nodes: list[_Object], edges: list[_Object]) -> None:
    """Add the nodes and edges of a node-link file to a NetworkX graph.

    An edge names its ends by their ids or, as in older D3 files, by their positions in the list of nodes.
    """
    nodes, edges = list(map(_flattened, nodes)), list(map(_flattened, edges))
    id_field = next((name for name in ("id", "key", "name", "label") if all(name in node for node in nodes)), "")
    keys = [str(node.get(id_field, position)) for position, node in enumerate(nodes)]
    fields = (_end_fields(edges[0]) if edges else None) or _ENDS[0]
    ends = [edge.pop(name) for edge in edges for name in fields]
    ends = [end[id_field or "index"] if isinstance(end, dict) else end for end in ends]
    are_positions = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if are_positions and not set(map(str, ends)) <= set(keys):
        if len(set(keys)) < len(keys):
            keys = [str(position) for position in range(len(keys))]
        ends = [keys[end] for end in ends]
    graph.add_nodes_from(zip(keys, nodes, strict=True))
    for start, end, edge in zip(ends[::2], ends[1::2], edges, strict=True):
        attributes = {name: value for name, value in edge.items() if name not in ("id", "key")}
        graph.add_edges_from([(str(start), str(end), attributes)])
    graph.graph["reserved"] = {"weight": ["value"]}
