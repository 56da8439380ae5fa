"""Blocks of some thousand nodes or relationships, as columns, in which a first load writes them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .arrays import Ints

Columns = dict[str, list[Any]]  # a list of values per property, with None where a row has no value


class NodeBlock(NamedTuple):
    """Consecutive nodes of one label, with their properties."""

    nodes: range  # their positions in the graph
    label: str
    further: Mapping[str, Ints]  # other labels, with the rows that have them
    columns: Columns


class LinkBlock(NamedTuple):
    """Relationships of one type, with their properties."""

    type: str
    start: Ints  # positions in the graph
    end: Ints
    columns: Columns


def as_columns(rows: Sequence[Mapping[str, Any]]) -> Columns:
    """Turn rows of properties into one list per property name, with None where a row lacks the property."""
    return {name: [row.get(name) for row in rows] for name in sorted(set[str]().union(*rows))}
