"""Reads GraphML and GEXF files through NetworkX, after rewriting the dialects that NetworkX does not accept."""

import io
import re
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...errors import HetFSError
from ...support.text import printable
from . import FORMATS, format_of
from .decoding import first_text, open_text

LARGEST_GRAPH = 500_000_000  # characters
_NAMESPACES = {"graphml": "http://graphml.graphdrawing.org/xmlns", "gexf": "http://www.gexf.net/1.2draft"}
_TITLES = {"graphml": "GraphML", "gexf": "GEXF"}
_TYPES = ("integer", "int", "long", "float", "double", "boolean")


def graph_format(file: Path) -> str | None:
    """Return "graphml" or "gexf" if the file is such a graph, and otherwise None."""
    if FORMATS[format_of(file)].starts or not (start := first_text(file).lstrip()).startswith("<"):
        return None
    root = re.search(r"<(?:!DOCTYPE\s+|\w+:)?(graphml|gexf)\b", start)
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix[1:]
    return root[1] if root else suffix if suffix in _NAMESPACES else None


def read_graph(file: Path, kind: str, encoding: str | None) -> Any:
    """Read a GraphML or GEXF file into a NetworkX graph, filling in the attribute defaults that it declares."""
    networkx, name = import_module("networkx"), printable(file.name)
    try:
        root = _parse_xml(file, encoding)
        (_normalize_graphml if kind == "graphml" else _normalize_gexf)(root)
        root.set("xmlns", _NAMESPACES[kind])
        with warnings.catch_warnings(action="ignore"):  # of ports and the like, which are not loaded
            graph = getattr(networkx, f"read_{kind}")(io.BytesIO(ElementTree.tostring(root, "utf-8")))
    except HetFSError:
        raise
    except Exception as error:  # NetworkX passes on whatever a wrong value raises
        cause = printable(str(error))[:200].rstrip(".")
        raise HetFSError(f"{name} cannot be read as {_TITLES[kind]}: {cause}. Export it again.") from error
    for holders, part in ((graph.nodes(data=True), "node"), (graph.edges(data=True), "edge")):
        defaults = graph.graph.get(f"{part}_default") or {}
        for *_, data in holders:
            given = {name: value for name, value in (defaults | data).items() if value not in ("", None)}
            data.clear()
            data.update(given)
    return graph


def _parse_xml(file: Path, encoding: str | None) -> Element:
    """Parse an XML file within the size limit, and strip the root's namespace from the element names."""
    declared = re.match(r"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", first_text(file), re.IGNORECASE)
    with open_text(file, encoding or (declared[1] if declared else None)) as stream:
        text = stream.read(LARGEST_GRAPH + 1)
    if len(text) > LARGEST_GRAPH:
        raise HetFSError(f"{printable(file.name)} has more than {LARGEST_GRAPH:,} characters. Export it as CSV.")
    if "<!ENTITY" in text:
        raise HetFSError(
            f"{printable(file.name)} declares XML entities, which are never expanded, as they can exhaust memory or "
            "read other files. Export it without them."
        )
    root = ElementTree.fromstring(text.lstrip())
    namespace = root.tag[: root.tag.find("}") + 1]
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    return root


def _normalize_edges(root: Element, graph_attribute: str, edge_attribute: str) -> None:
    """Make all edges of an XML graph directed if any is, and drop their ids, in place.

    `graph_attribute` and `edge_attribute` name the XML attributes that state the direction on the graph and on an edge.
    NetworkX accepts no mix of directed and undirected edges, and would let edges with the same id replace each other.
    """
    graph = root.find("graph")
    if graph is None:
        raise ValueError("it holds no graph")
    directed = False
    for edge in root.iter("edge"):
        directed |= edge.attrib.pop(edge_attribute, graph.get(graph_attribute)) in ("directed", "true")
        edge.attrib.pop("id", None)
    graph.set(graph_attribute, "directed" if directed else "undirected")


def _normalize_graphml(root: Element) -> None:
    """Rewrite a GraphML document for NetworkX: flatten nested graphs, and declare every key with a known type."""
    _normalize_edges(root, "edgedefault", "directed")
    top, *others = root.iter("graph")
    nodes, edges = list(root.iter("node")), list(root.iter("edge"))
    for graph in others:  # nested ones, and further ones
        graph.clear()
    top[:] = [*nodes, *edges, *top.findall("hyperedge")]
    declared = {key.get("id") for key in root.iter("key")}
    for used in {data.get("key", "") for data in root.iter("data")} - declared:
        root.insert(0, Element("key", id=used))
    for key in root.iter("key"):
        key.attrib.setdefault("attr.name", key.get("id", ""))
        if key.get("attr.type") not in _TYPES or "attr.list" in key.attrib:
            key.set("attr.type", "string")


def _normalize_gexf(root: Element) -> None:
    """Rewrite a GEXF document for NetworkX: drop drawing data, and give every attribute a title and a known type."""
    _normalize_edges(root, "defaultedgetype", "type")
    for element in root.iter():
        element[:] = [child for child in element if "}" not in child.tag]  # colours, sizes and positions
    for attribute in root.iter("attribute"):
        attribute.attrib.setdefault("title", attribute.get("id", ""))
        if attribute.get("type") not in _TYPES:
            attribute.set("type", "string")
    for edge in root.iter("edge"):
        if kind := edge.get("kind"):
            edge.set("label", kind)
