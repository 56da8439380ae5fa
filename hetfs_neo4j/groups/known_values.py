"""Reading a property of a label's nodes as classes, and refusing one that holds no classes."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..engines.memory.index.arrays import Index, Property
from ..errors import HetFSError
from ..model.arrays import Ints
from ..model.filters import ValueType
from ..store.format import WROTE
from ..support.text import counted, printable, quoted, unknown

MOST_CLASSES = 1000
_FEW_CLASSES = 20  # so many are accepted even if most have a single example
_NO_CLASSES = {
    ValueType.LIST: "a list, and classify gives each node one value. Copy one item to another property, or make the "
    "items nodes and use recommend",
    ValueType.DATE: "a date, which is no class. Copy its year to another property, and classify that",
    ValueType.TIME: "a time, which is no class. Copy its hour to another property, and classify that",
    ValueType.DURATION_OR_POINT: "a duration or a point, which is no class. Name text, numbers or booleans",
}


class KnownValues(NamedTuple):
    """The classes that the user gave to some of a label's nodes."""

    classes: Ints  # per node of the label, its place in `values`; -1 if it has none
    values: list[Any]  # text, numbers or booleans, as the database has them


def read_known_values(index: Index, label: str, name: str) -> KnownValues:
    """Read the property `name` of a label's nodes. Blank text, NaN and values that HetFS wrote count as missing."""
    nodes, target = index.nodes_with((label,)), printable(f"{label}.{name}")
    column = _carried_property(index, label, name)
    types, texts = column.value_types()[nodes], column.text.take(nodes).to_pylist()
    for value_type, problem in _NO_CLASSES.items():
        if count := int(np.sum(types == value_type)):
            raise HetFSError(f"On {counted(count, 'node')}, {target} is {problem}.")
    marks = index.properties.get(WROTE + name)
    written = marks.text.take(nodes).to_pylist() if marks else [None] * len(nodes)
    numbers: dict[tuple[bool, Any], int] = {}  # the flag keeps True apart from 1
    classes = np.full(len(nodes), -1)
    for row, (text, value_type, written_text) in enumerate(zip(texts, types.tolist(), written, strict=True)):
        if text and text.strip() and text != written_text:
            value = _typed(text, value_type)
            classes[row] = numbers.setdefault((isinstance(value, bool), value), len(numbers))
    values = [value for _, value in numbers]
    _check_class_count(target, values, int(np.sum(classes >= 0)))
    return KnownValues(classes, values)


def _carried_property(index: Index, label: str, name: str) -> Property:
    """Return a property that the snapshot carries and some node of `label` has, or raise an error that says why not."""
    column, known = index.properties.get(name), (index.property_names or {}).get(label, ())
    if column and column.value_types()[index.nodes_with((label,))].any():
        return column
    if column is None and (name in known or index.property_names is None):
        raise HetFSError(
            f"This snapshot does not carry the property {quoted(name)}. Take one with "
            f"graph.snapshot(properties=[{quoted(name)}]), or ask the live graph."
        )
    raise HetFSError(unknown(f"{printable(label)} property", name, known))


def _typed(text: str, value_type: int) -> Any:
    """Turn a property's value from text back into a boolean or a number, if that is its `ValueType`."""
    if value_type == ValueType.BOOLEAN:
        return text == "true"
    if value_type == ValueType.NUMBER:
        return int(text) if re.fullmatch(r"-?\d+", text) else float(text)
    return text


def _check_class_count(target: str, values: list[Any], known_count: int) -> None:
    """Raise an error if the property `target` has too few or too many distinct `values` on its `known_count` nodes."""
    if len(values) < 2:
        found = (
            f"only the value {quoted(values[0])}" if values else "no values but blank ones or those that HetFS wrote"
        )
        raise HetFSError(
            f"{target} has {found}. Give some nodes at least two different values. To find more nodes like some "
            "examples, use similar."
        )
    if len(values) > min(MOST_CLASSES, max(_FEW_CLASSES, known_count / 2)):
        raise HetFSError(
            f"{target} has {len(values):,} different values on {counted(known_count, 'node')}. Name a property that "
            f"sorts the nodes into at most {MOST_CLASSES:,} classes, with two or more nodes in a class on average."
        )
