"""Writing the CSV files that Neo4j's offline importer reads. Data that they could not carry exactly is refused."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..model.blocks import Columns, LinkBlock, NodeBlock
from ..support.text import quoted

_LIST_SEPARATOR = "\x1f"
_TYPES = {
    str: ("string", pa.string()),
    int: ("long", pa.int64()),
    float: ("double", pa.float64()),
    bool: ("boolean", pa.bool_()),
}
_HEADER_SIGNS = re.compile(r'[:(){}\[\]"\\]')
_LONGEST_ROW = 1_000_000  # bytes; the importer reads 4 MB at a time


class NotImportable(Exception):
    """A name or a value that the importer would not store as it is."""


class ImportFiles:
    """The importer's CSV files in one folder, one for each set of columns. A node's position becomes its id."""

    def __init__(self, folder: Path) -> None:
        """Start an empty set of CSV files in `folder`, which has to exist."""
        self._folder = folder
        self._files: dict[tuple[str, ...], str] = {}
        self._has_line_ends = False

    @property
    def arguments(self) -> list[str]:
        """The importer's command-line arguments for these files, relative to their folder."""
        return [
            "--id-type=actual",
            "--input-encoding=UTF-8",
            f"--array-delimiter=U+{ord(_LIST_SEPARATOR):04X}",
            "--legacy-style-quoting=false",
            f"--multiline-fields={str(self._has_line_ends).lower()}",
            *(f"--{name.partition('-')[0]}={name}" for name in self._files.values()),
        ]

    def add_nodes(self, block: NodeBlock) -> None:
        """Append a block of nodes, with their labels and properties, to the files."""
        labels = [block.label] * len(block.nodes)
        for other, rows in block.further.items():
            for row in rows.tolist():
                labels[row] += _LIST_SEPARATOR + other
        _check_names([block.label, *block.further])
        self._append("nodes", {":ID": pa.array(block.nodes), ":LABEL": pa.array(labels)}, block.columns)

    def add_links(self, block: LinkBlock) -> None:
        """Append a block of relationships, with their properties, to the files."""
        _check_names([block.type])
        ends = {":START_ID": pa.array(block.start), ":END_ID": pa.array(block.end)}
        self._append("relationships", ends | {":TYPE": pa.repeat(block.type, len(block.start))}, block.columns)

    def _append(self, kind: str, fields: dict[str, Any], columns: Columns) -> None:
        """Append rows to the "nodes" or "relationships" file that has their header, and create it if there is none.

        `fields` are the importer's own columns, such as ":ID", and `columns` are the properties.
        """
        _check_names(columns)
        longest = 0
        for name, values in columns.items():
            declared, field = _field(name, values)
            if field.type == pa.string():
                longest += pc.max(pc.binary_length(field)).as_py() or 0
                if longest > _LONGEST_ROW or _any_contains(field, "\x00"):
                    raise NotImportable(f"{quoted(name)} has a very long value, or a NUL character")
                self._has_line_ends = self._has_line_ends or _any_contains(field, "\n") or _any_contains(field, "\r")
            fields[f"{name}:{declared}"] = field
        is_new = tuple(fields) not in self._files
        name = self._files.setdefault(tuple(fields), f"{kind}-{len(self._files)}.csv")
        with (self._folder / name).open("ab") as file:
            pyarrow.csv.write_csv(pa.table(fields), file, pyarrow.csv.WriteOptions(include_header=is_new))


def _check_names(names: Iterable[str]) -> None:
    """Raise `NotImportable` if a label, type or property name has a character that the importer would misread."""
    for name in names:
        if _HEADER_SIGNS.search(name) or not name.isprintable() or name != name.strip():
            raise NotImportable(f"the name {quoted(name)} has a sign that the importer would misread")


def _field(name: str, values: list[Any]) -> tuple[str, Any]:
    """Return a property column's type for the CSV header, and its cells as an Arrow array. Lists become text."""
    if list not in set(map(type, values)):
        return _typed(name, values)
    if not all(value is None or (isinstance(value, list) and value) for value in values):
        raise NotImportable(f"{quoted(name)} has an empty list, or both lists and single values")
    declared, items = _typed(name, [item for value in values if value for item in value])
    texts = items.cast(pa.string())
    if _any_contains(texts, _LIST_SEPARATOR) or not pc.min(pc.binary_length(texts)).as_py():
        raise NotImportable(f"{quoted(name)} has a list with an empty item, or with a control character")
    lists = pa.array(values, pa.list_(items.type)).cast(pa.list_(pa.string()))
    return f"{declared}[]", pc.binary_join(lists, _LIST_SEPARATOR)


def _typed(name: str, values: list[Any]) -> tuple[str, Any]:
    """Return the importer's type name for the values, such as "long", and the values as an Arrow array.

    Raise `NotImportable`, which names the property `name`, unless all but the Nones have one supported scalar type.
    """
    kind, *others = set(map(type, values)) - {type(None)} or {str}
    if others or kind not in _TYPES:
        raise NotImportable(f"{quoted(name)} has values of several types")
    declared, arrow_type = _TYPES[kind]
    try:
        return declared, pa.array(values, arrow_type)
    except (UnicodeError, pa.ArrowException) as error:
        raise NotImportable(f"{quoted(name)} has a value that is not proper text") from error


def _any_contains(texts: Any, sign: str) -> bool:
    """Tell whether any string of an Arrow array contains `sign`."""
    return bool(pc.any(pc.match_substring(texts, sign)).as_py())
