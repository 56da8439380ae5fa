"""Loads a NetworkX graph. This module never imports NetworkX, since a caller who has such a graph already has."""

import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...errors import HetFSError
from ...model.settings import Settings, WeightSource, names
from ...support.text import listed, quoted, unknown
from ..options import LoadOptions
from ..readers.cells import cell_of
from ..staging.spool import Link, Spool
from .values import LONGEST_KEY, normalize_number
from .vocabulary import KNOWN_LABELS, GraphNames, choose_relationship, derived_type

_LABELS = ("node_type", "type", "kind", "label")
_TYPES = ("edge_type", "type", "relation", "kind", "label")
_FILE_LABELS = ("labels", "labelV", "Type", "Kind", "Label")  # as Neo4j, TinkerPop and Gephi write them
_FILE_TYPES = ("labelE", "interaction", "Type", "Kind", "Relation", "Edge Label")
_WEIGHTS = ("weight", "Weight")
Attributes = Mapping[Any, Any]


def is_graph(given: object) -> bool:
    """Return whether a value is a NetworkX graph."""
    return "networkx" in sys.modules and isinstance(given, sys.modules["networkx"].Graph)


def read(graph: Any, options: LoadOptions, spool: Spool, *, from_file: bool = False) -> Settings:
    """Add a NetworkX graph's nodes and edges to the spool, merge them, and return the settings for `prepare`.

    The options name the attributes that hold labels, types, weights and text. `from_file` marks a graph read from
    a file. Its user may be unable to edit it, so its nodes and edges may lack a label or a type.
    """
    node_data, edge_data = [data for _, data in graph.nodes(data=True)], [data for *_, data in graph.edges(data=True)]
    reserved = graph.graph.get("reserved") if from_file else None
    reserved = reserved if isinstance(reserved, dict) else {}
    usual_weights = [*_WEIGHTS, *reserved.get("weight", [])]
    if from_file:
        _repair_exported_values(node_data, edge_data, {*usual_weights, str(options.get("weight"))})
    usual_labels, usual_types = (_LABELS + _FILE_LABELS, _TYPES + _FILE_TYPES) if from_file else (_LABELS, _TYPES)
    label_candidates = reserved.get("node") or kind_attributes(usual_labels, node_data)
    type_candidates = reserved.get("link") or kind_attributes(usual_types, edge_data, on_edges=True)
    weight_candidates = ["weight"]
    if from_file:
        weight_candidates = _weight_attributes(usual_weights, edge_data)
    label_from = _choose_attribute("node", options.get("label_from", options.get("node")), label_candidates, node_data)
    type_from = _choose_attribute("link", options.get("type_from", options.get("link")), type_candidates, edge_data)
    weight_from = _choose_attribute("weight", options.get("weight"), weight_candidates, edge_data)
    texts = [_choose_attribute("text", text, (), node_data) for text in names("text", options.get("text"))]
    labels = GraphNames("label", f"The attribute {quoted(label_from)}")
    types = GraphNames("type", f"The attribute {quoted(type_from)}")
    left_out: set[str] = set()
    label_and_key: dict[Any, tuple[str, str]] = {}
    node_by_key: dict[tuple[str, str], Any] = {}
    content: dict[tuple[str, str], None] = {}
    for number, (node, data) in enumerate(graph.nodes(data=True), 1):
        label, *further_labels = _node_labels(data, label_from, f"The node {quoted(node)}", labels, from_file)
        key = cell if isinstance(cell := cell_of(node), str) else str(node)
        if not key or len(key.encode()) > LONGEST_KEY:
            raise HetFSError(f"The node {quoted(node)} needs a name of 1 to {LONGEST_KEY:,} bytes. Relabel it.")
        if (other := node_by_key.setdefault((label, key), node)) is not node:
            raise HetFSError(f"The nodes {quoted(repr(other))} and {quoted(repr(node))} give one key. Relabel one.")
        label_and_key[node] = label, key
        properties = _storable_properties(data, label_from, left_out)
        if from_file and properties.get("label") in (key, f":{label}"):
            del properties["label"]
        if "id" in properties and str(given := properties.pop("id")) != key:
            properties["id_"] = given
        content |= {(label, text): None for text in texts if text and text in properties}
        spool.add_node(label, key, properties, ("the graph's nodes", number))
        for further_label in further_labels:
            spool.more_labels[label, further_label][key] = None
    weights = {}
    for number, (u, v, data) in enumerate(graph.edges(data=True), 1):
        edge = f"The edge from {quoted(u)} to {quoted(v)}"
        start, end = (
            (label_and_key[u], label_and_key[v])
            if graph.is_directed()
            else sorted((label_and_key[u], label_and_key[v]))
        )
        named = _label_or_type(data, type_from, edge, types, from_file)
        kind, forward = choose_relationship(start[0], end[0], named)
        if not forward and not graph.is_directed():
            start, end = end, start
        elif not forward and not named:
            kind = derived_type(end[0])
        properties, weight = _storable_properties(data, type_from, left_out), None
        if weight_from and data.get(weight_from) is not None:
            weight = properties.pop(weight_from, None)
            if not isinstance(weight, int | float) or weight < 0:
                raise HetFSError(f"{edge} has the weight {quoted(data[weight_from])}. Make it a number, 0 or more.")
            weights[kind] = WeightSource(weight_from, "value")
        link, place = Link(kind, start[0], end[0]), ("the graph's edges", number)
        spool.add_relationship(link, (start[1], end[1]), (False, False), weight, number, properties, place)
    spool.merge({kind: ("weight", source.property) for kind, source in weights.items()})
    spool.findings.rows = len(node_data) + len(edge_data)
    spool.findings.assumptions += [
        f"Labels are the attribute {quoted(label_from)}."
        if label_from
        else f"Every label is Node. See {'--label-from' if from_file else 'node='}.",
        f"Types are the attribute {quoted(type_from)}."
        if type_from
        else f"Types follow from the labels. See {'--type-from' if from_file else 'link='}.",
        *([f"Weights are the attribute {quoted(weight_from)}."] if weight_from else []),
        *([f"Left out where no property can hold them: {listed(sorted(left_out))}."] if left_out else []),
    ]
    return Settings(keys={label: "id" for label, _ in label_and_key.values()}, weights=weights, texts=tuple(content))


def _choose_attribute(option: str, given: Any, candidates: Iterable[str], holders: list[Attributes]) -> str | None:
    """Choose a graph attribute: the name `given` for `option`, or else the first of `candidates` in use.

    `holders` are the attribute dictionaries of all nodes, or of all edges. Raise HetFSError if none has the given name.
    """
    known = {name for data in holders for name in data if isinstance(name, str)}
    if given is None:
        return next((name for name in candidates if name in known), None)
    if not isinstance(given, str):
        raise HetFSError(f"For a graph, {option} is the name of one attribute, not {quoted(given)}.")
    if given not in known:
        raise HetFSError(f"{option}: {unknown('attribute', given, known)}")
    return given


def kind_attributes(candidates: Iterable[str], holders: list[Attributes], *, on_edges: bool = False) -> list[str]:
    """Return those of the `candidates` attribute names that could give labels, or with `on_edges` types.

    `holders` are the attribute dictionaries of all nodes or edges. Left out are attributes that no holder has, those
    that only say "directed" or "undirected", and a `label` with so many distinct values that it holds names.
    """
    categories = []
    for name in candidates:
        given = [str(data[name]) for data in holders if name in data]
        different = set(given)
        is_name = len(different) >= max(0.8 * len(given), 2) or len(different) > max(0.3 * len(given), 50)
        if (
            name.lower().endswith("label")
            and is_name
            and not (len(different) <= 20 if on_edges else different <= KNOWN_LABELS)
        ):
            continue
        if not {text.lower() for text in different} <= {"directed", "undirected"}:
            categories.append(name)
    return categories


def _weight_attributes(candidates: list[str], edge_data: list[Attributes]) -> list[str]:
    """Return those of the `candidates` attribute names under which the edges hold only numbers of at least 0."""
    given = {name: [data[name] for data in edge_data if name in data] for name in candidates}
    return [name for name, values in given.items() if all(isinstance(v, int | float) and v >= 0 for v in values)]


def _repair_exported_values(
    node_data: list[dict[str, Any]], edge_data: list[dict[str, Any]], weights: set[str]
) -> None:
    """Clean up, in place, the node and edge attributes read from a graph file.

    `labels` written as `:Person:Actor` become the first label, weights written as text become numbers, and NaN weights
    are removed. `weights` are the names of the attributes that may hold a weight.
    """
    for data in node_data:
        if isinstance(data.get("labels"), str) and data["labels"].startswith(":"):
            data["labels"] = data["labels"].split(":")[1]
    for data in edge_data:
        for name in data.keys() & weights:
            if isinstance(data[name], str) and (number := normalize_number(data[name], ".")):
                data[name] = float(number)
            elif data[name] != data[name]:
                del data[name]


def _node_labels(data: Attributes, attribute: str | None, owner: str, known: GraphNames, from_file: bool) -> list[str]:
    """Return the labels in one `attribute` of a node's `data`, or else "Node". Only a file may give a list of them."""
    given = data.get(attribute)
    holders = [{attribute: label} for label in given] if from_file and isinstance(given, list) else [data]
    labels = (_label_or_type(holder, attribute, owner, known, from_file) for holder in holders)
    return list(dict.fromkeys(filter(None, labels))) or ["Node"]


def _label_or_type(
    data: Attributes, attribute: str | None, owner: str, known: GraphNames, optional: bool
) -> str | None:
    """Return the label or relationship type in one `attribute` of a node's or edge's `data`.

    `known` validates the name, and `owner` describes the node or edge in errors. Return None if `attribute` is None, or
    if it is `optional` and absent.
    """
    if attribute is None or (optional and data.get(attribute) in (None, "")):
        return None
    name = cell_of(data.get(attribute))
    if not name or not isinstance(name, str):
        raise HetFSError(f"{owner} needs one name as its {quoted(attribute)}. Set it, or choose another attribute.")
    try:
        return known(str(name))
    except ValueError as error:
        raise HetFSError(f"{owner}: {error}") from None


def _storable_properties(data: Attributes, used_attribute: str | None, left_out: set[str]) -> dict[str, Any]:
    """Return the attributes that Neo4j can store, except `used_attribute`. Add the others' names to `left_out`."""
    properties = {}
    for name, given in data.items():
        value = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
        if name == used_attribute or value is None or (isinstance(value, float) and math.isnan(value)):
            continue
        items = value if isinstance(value, list | tuple) else [value]
        kinds = {type(item) for item in items}
        uniform = len(kinds) < 2 or kinds == {int, float}
        if name == "" or str(name).lower().startswith("hetfs") or not uniform or not all(map(_is_storable, items)):
            left_out.add(str(name))
        else:
            properties[str(name)] = [float(item) for item in items] if len(kinds) > 1 else value
    return properties


def _is_storable(value: Any) -> bool:
    """Return whether Neo4j can store a single value: a text, a 64-bit integer or a finite float."""
    if isinstance(value, int):
        return -(2**63) <= value < 2**63
    return isinstance(value, str) or (isinstance(value, float) and math.isfinite(value))
