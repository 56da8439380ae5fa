"""Describing the graph that a mapping of several tables builds, as text."""

from ....support.text import listed, printable, quoted
from ...mapping.items import BRACKETS
from ...spec import EndSpec, MappingSpec, NodeSpec, RelationshipSpec, TableSpec

_WIDEST_NAME = 24  # a longer name of a table gets a line of its own


def outline(mapping: MappingSpec) -> list[str]:
    """Return lines that say for each table which nodes and relationships it gives, and from which columns."""
    names = [printable(section.sheet or listed(section.files, 3)) for section in mapping.tables]
    width = max((len(name) for name in names if len(name) <= _WIDEST_NAME), default=0)
    lines = []
    for name, section in zip(names, mapping.tables, strict=True):
        if len(name) > width:
            lines.append(name)
            name = ""
        parts = [
            *map(_describe_node, section.nodes),
            *(_describe_link(entry, section) for entry in section.relationships),
        ]
        lines += [f"{'' if position else name:<{width}}  {printable(part)}" for position, part in enumerate(parts)]
    return lines


def _describe_node(node: NodeSpec) -> str:
    """Describe the nodes of a [[table.node]]: their label, key and texts, or the properties that it adds to them."""
    key = ", ".join(part.column for part in node.key)
    if node.missing == "skip":
        return f"adds {listed(node.properties, 5) or 'nothing'} to (:{node.label}) by {key}"
    text = f"(:{node.label}) by {key}"
    if node.text:
        text += f"; text: {listed(node.text)}"
    return f"{text}; time: {node.time}" if node.time else text


def _describe_link(entry: RelationshipSpec, section: TableSpec) -> str:
    """Describe the relationships of a [[table.relationship]]: their pattern, columns, weight and properties."""
    own_keys = [[part.column for part in node.key] for node in section.nodes]
    ends = [end for end in (entry.start, entry.end) if [part.column for part in end.key] not in own_keys]
    text = f"(:{entry.start.label})-[:{entry.type or 'TYPE'}]->(:{entry.end.label})"
    text += f" from {' and '.join(map(_describe_end, ends or [entry.start, entry.end]))}"
    if entry.link_if:
        text += f"; only if {entry.link_if}"
    if entry.type_from:
        text += f"; type: {entry.type_from}"
    weight = None
    if entry.weighting:
        option, weight = entry.weighting
        text += (
            "; weight: the number of rows"
            if option == "count_rows"
            else f"; {'rank' if 'rank' in option else 'weight'}: {weight}"
        )
    if entry.time:
        text += f"; time: {entry.time}"
    if kept := [name for name in entry.properties if name not in (weight, entry.time)]:
        text += f"; keeps {listed(kept, 5)}"
    return text


def _describe_end(end: EndSpec) -> str:
    """Name the columns of a relationship's end, and say where their cells are split."""
    columns = ", ".join(part.column for part in end.key or end.each)
    return f"{columns}, split at {quoted(end.split)}" if end.split and end.split != BRACKETS else columns
