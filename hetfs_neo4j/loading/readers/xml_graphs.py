"""Reads GraphML and GEXF files through NetworkX, after rewriting the dialects that NetworkX does not accept."""

import io
import re
import warnings
from copy import deepcopy
from importlib import import_module
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...errors import HetFSError
from ...support.text import printable
from . import FORMATS, format_of
from .decoding import first_text, open_text
from .rows import LARGEST_DOCUMENT

_NAMESPACES = {"graphml": "http://graphml.graphdrawing.org/xmlns", "gexf": "http://www.gexf.net/1.2draft"}
_TITLES = {"graphml": "GraphML", "gexf": "GEXF"}
_TYPES = ("integer", "int", "long", "float", "double", "boolean")
_KEY_STAND_IN = "hetfs key"  # NetworkX would take an attribute called "key" for the id of its edge


def xml_graph_format(file: Path) -> str | None:
    """Return "graphml" or "gexf" if the file is such a graph, and otherwise None."""
    if FORMATS[format_of(file)].starts or not (start := first_text(file).lstrip()).startswith("<"):
        return None
    root = re.search(r"<(?:!DOCTYPE\s+|\w+:)?(graphml|gexf)\b", start)
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix[1:]
    return root[1] if root else suffix if suffix in _NAMESPACES else None


def read_xml_graph(file: Path, kind: str, encoding: str | None) -> Any:
    """Read a GraphML or GEXF file into a NetworkX graph, filling in the attribute defaults that it declares."""
    networkx, name = import_module("networkx"), printable(file.name)
    try:
        root = _parse_xml(file, encoding)
        (_normalize_graphml if kind == "graphml" else _normalize_gexf)(root)
        _normalize_declarations(root)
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
            if _KEY_STAND_IN in given:
                given["key"] = given.pop(_KEY_STAND_IN)
            data.clear()
            data.update(given)
    return graph


def _parse_xml(file: Path, encoding: str | None) -> Element:
    """Parse an XML file within the size limit, and strip the root's namespace from the element names."""
    declared = re.match(r"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", first_text(file), re.IGNORECASE)
    with open_text(file, encoding or (declared[1] if declared else None)) as stream:
        text = stream.read(LARGEST_DOCUMENT + 1)
    if len(text) > LARGEST_DOCUMENT:
        raise HetFSError(f"{printable(file.name)} has more than {LARGEST_DOCUMENT:,} characters. Export it as CSV.")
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


def _normalize_declarations(root: Element) -> None:
    """Drop the empty defaults of a document's attributes, and rename an attribute called "key", in place."""
    for tag, name in (("key", "attr.name"), ("attribute", "title")):
        for declaration in root.iter(tag):
            declaration[:] = [child for child in declaration if (child.text or "").strip()]
            if declaration.get(name) == "key":
                declaration.set(name, _KEY_STAND_IN)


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
    for key in root.findall("key"):
        if key.get("for", "all") == "all":  # NetworkX applies only the defaults that are for nodes or for edges
            key.set("for", "node")
            root.append(for_edges := deepcopy(key))
            for_edges.attrib.update({"for": "edge", "id": f"hetfs edge {key.get('id')}"})


def _normalize_gexf(root: Element) -> None:
    """Rewrite a GEXF document for NetworkX: drop drawing data and spells, and complete attributes and weights."""
    _normalize_edges(root, "defaultedgetype", "type")
    for element in root.iter():
        # Colours, sizes and positions have a namespace of their own.
        element[:] = [child for child in element if "}" not in child.tag and child.tag not in ("spells", "slices")]
    _normalize_gexf_times(root)
    for attribute in root.iter("attribute"):
        attribute.attrib.setdefault("title", attribute.get("id", ""))
        if attribute.get("type") not in _TYPES:
            attribute.set("type", "string")
    has_weights = any("weight" in edge.attrib for edge in root.iter("edge"))
    weight_ids = {"weight", *(item.get("id") for item in root.iter("attribute") if item.get("title") == "weight")}
    for edge in root.iter("edge"):
        if kind := edge.get("kind"):
            edge.set("label", kind)
        if has_weights and not any(value.get("for") in weight_ids for value in edge.iter("attvalue")):
            edge.attrib.setdefault("weight", "1")  # the format's default, which Gephi leaves out


def _normalize_gexf_times(root: Element) -> None:
    """Make a dynamic GEXF graph static, in place. An attribute that changes over time keeps its last value.

    The `start` and `end` of nodes and edges stay, as numbers if all are numbers, and otherwise as text.
    """
    for attributes in root.iter("attributes"):
        attributes.set("mode", "static")
    timed = [*root.iter("node"), *root.iter("edge")]
    times = [time for element in timed for name in ("start", "end") if (time := element.get(name)) is not None]
    for graph in root.iter("graph"):
        if graph.get("timeformat") == "integer" and all(re.fullmatch(r"-?\d+", time) for time in times):
            continue
        are_numbers = all(re.fullmatch(r"-?(\d+(\.\d*)?([eE][-+]?\d+)?|Infinity)", time) for time in times)
        graph.set("timeformat", "double" if are_numbers and graph.get("timeformat") != "date" else "string")
