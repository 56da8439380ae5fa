"""Turns the rows of `neo4j-admin database import` files into nodes and relationships, as their headers say."""

from itertools import chain, pairwise
from pathlib import Path
from typing import Any

from ....model.settings import Settings
from ....support.text import counted, quoted
from ...readers import Row, line_error
from ...spec import graph_name
from ...staging.spool import Link, Spool
from .. import values
from ..vocabulary import TOTAL
from .files import Group, find_groups
from .header import Field, Header

_Node = tuple[str, str]  # label and key


def read(path: Path, options: dict[str, Any], spool: Spool) -> Settings:
    """Read the `neo4j-admin import` files under a path into `spool`, which collects a load's graph.

    Repeated nodes and relationships are merged. A node with several labels is keyed under its first. Return the
    settings for `prepare`.
    """
    graph, findings = _ImportGraph(spool), spool.findings
    groups = find_groups(path, options, findings.assumptions)
    for group in sorted(groups, key=lambda group: not group.header.roles["id"]):
        add = graph.add_node if group.header.roles["id"] else graph.add_relationship
        for name, file in group.files.items():
            if options.get("skip_bad_rows"):
                findings.bad.may_skip.add(name)
            graph.decimal = options.get("decimal") or group.decimal(name, file)
            for row, following in pairwise(chain(group.rows(name, file), [None])):
                assert row
                findings.rows += 1
                try:
                    if row.problem:
                        raise ValueError(row.problem)
                    if not following and _is_totals_row(row):
                        findings.assumptions.append(f"The last row of {name} sums up the others and is skipped.")
                    else:
                        add(group, name, row)
                except values.AmbiguousNumber as error:
                    raise line_error(name, row.line, str(error)) from None
                except (values.BadValue, ValueError) as error:
                    findings.bad.add(name, row.line, str(error))
    spool.merge({})
    return Settings(keys=graph.keys)


class _ImportGraph:
    """Adds import rows to a spool, and remembers each node's id so that relationships can refer to it."""

    def __init__(self, spool: Spool) -> None:
        """Get ready to add the rows of `neo4j-admin import` files to `spool`, which collects a load's graph."""
        self.keys: dict[str, str] = {}
        self.decimal: str | None = "."  # of the file that is being read
        self._spool = spool
        self._nodes: dict[tuple[str, str], _Node] = {}  # by id space and id
        self._joined: dict[tuple[str, str], _Node | None] = {}  # by an id's parts run together; None if several fit
        self._spaces: dict[str, set[str]] = {}  # by label

    def add_node(self, group: Group, file: str, row: Row) -> None:
        """Add the node that one row of an import file describes, and remember its id for the relationships.

        `group` holds the file's header, and `file` is its name for messages. The first node of a label also decides
        which property stores that label's keys.
        """
        header = group.header
        field, *further_id_fields = fields = header.roles["id"]
        space, id_text = _space_and_id(fields, row)
        labels = [part.label for part in fields if part.label] + _labels_or_types(header, "label", row)
        labels = labels or [graph_name(space or group.title)]
        if header.array_delimiter != ";":  # BioCypher sorts a node's labels, and names the file after its own
            labels.sort(key=lambda label: label != group.title)
        if not id_text:
            self._spool.findings.skipped.add(f"{file}, line {row.line}: no {labels[0]}")
            return
        ids = values.properties({part.name: part.column for part in fields}, row, ".")
        numbered = not further_id_fields and field.column.type in ("integer", "float")
        key = str(ids[field.name]) if numbered else id_text
        properties = _row_properties(header, row, self.decimal) | {name: value for name, value in ids.items() if name}
        node = self._nodes.setdefault((space, key), (labels[0], key))
        label = self._nodes.setdefault((space, id_text), node)[0]
        if further_id_fields and self._joined.setdefault((space, _concatenated_id(fields, row)), node) != node:
            self._joined[space, _concatenated_id(fields, row)] = None
        spaces = self._spaces.setdefault(label, set())
        spaces.add(space)
        if any(self._nodes.get((other, key)) == node for other in spaces - {space}):
            raise ValueError(f"two id spaces have a {label} {quoted(key)}. Put a label of its own first for each.")
        if label not in self.keys:
            free = (name for name in ("id", "key", "import_id") if str(properties.get(name, key)) == key)
            self.keys[label] = field.name if field.name and not further_id_fields else next(free, "id")
        if str(properties.pop(self.keys[label], key)) != key:
            raise ValueError(
                f"{label}.{self.keys[label]} holds the id, but has another value here. Rename that column."
            )
        if numbered:
            self._spool.numbered[label] = type(ids[field.name])
        self._spool.add_node(label, key, properties, (file, row.line))
        for other in dict.fromkeys(labels):
            if other != label:
                self._spool.more_labels[label, other][key] = None

    def add_relationship(self, group: Group, file: str, row: Row) -> None:
        """Add the relationship that one row of an import file describes.

        `group` holds the file's header, and `file` is its name for messages. A row with an empty id or type, or with an
        id that no node has, is only counted for the report.
        """
        header, findings = group.header, self._spool.findings
        ends = [_space_and_id(header.roles[role], row) for role in ("start_id", "end_id")]
        kinds = _labels_or_types(header, "type", row) if header.roles["type"] else [graph_name(group.title.upper())]
        if not kinds or not ends[0][1] or not ends[1][1]:
            findings.skipped.add(f"{file}, line {row.line}: no {'id' if kinds else 'type'}")
            return
        start, end = map(self._node_with_id, ends)
        if start and end:
            link, keys = Link(kinds[0], start[0], end[0]), (start[1], end[1])
            self._spool.add_relationship(
                link, keys, (False, False), None, 0, _row_properties(header, row, self.decimal), (file, row.line)
            )
        else:
            space, absent = ends[1] if start else ends[0]
            findings.dangling.add(f"{file}, line {row.line}: there is no {space or 'node'} {quoted(absent)}")

    def _node_with_id(self, id: tuple[str, str]) -> _Node | None:
        """Return the label and key of the node with this id space and id, or None if there is none."""
        node = self._nodes.get(id) or self._joined.get(id)
        if node is None and id in self._joined:
            raise ValueError(
                f"{quoted(id[1])} fits the ids of several nodes. Give each part a :START_ID or :END_ID column."
            )
        return node


def _is_totals_row(row: Row) -> bool:
    """Return whether a row is a line of totals: a word such as "Total", followed by numbers or empty cells."""
    first, *others = [str(cell) for cell in row.cells.values() if cell] or [""]
    is_number = [bool(values.normalize_number(text, ".") or values.normalize_number(text, ",")) for text in others]
    blank = len(others) + 1 < len(row.cells)
    return bool(TOTAL.fullmatch(first)) and all(is_number) and (blank or bool(others))


def _space_and_id(fields: list[Field], row: Row) -> tuple[str, str]:
    """Return the id space, such as Movie for `:ID(Movie)`, and the id that a row has in these id columns."""
    return fields[0].space, values.key([field.column for field in fields], row)


def _concatenated_id(fields: list[Field], row: Row) -> str:
    """Return the parts of a row's composite id joined with no separator, as Neo4j's importer joins them."""
    return "".join(str(row.cells[field.column.column]) for field in fields)


def _labels_or_types(header: Header, role: str, row: Row) -> list[str]:
    """Return the names in a row's :LABEL or :TYPE columns. `role` is "label" or "type"."""
    cells = [str(row.cells[field.column.column]) for field in header.roles[role]]
    parts = [part for cell in cells for part in cell.split(header.array_delimiter)] if role == "label" else cells
    return [graph_name(part.strip()) for part in parts if part.strip()]


def _row_properties(header: Header, row: Row, decimal: str | None) -> dict[str, Any]:
    """Return a row's typed properties, and check that each vector has the length that the header declares."""
    properties = values.properties(header.properties, row, decimal)
    for name, length in header.dimensions.items():
        if name in properties and len(properties[name]) != length:
            given = counted(len(properties[name]), "number")
            raise ValueError(f"the vector {quoted(name)} has {given}, and its header says {length}. Correct one.")
    return properties
