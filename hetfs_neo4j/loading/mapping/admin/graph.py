"""The CSV files of `neo4j-admin database import`, whose headers are their mapping."""

from itertools import chain, pairwise
from pathlib import Path
from typing import Any

from ....model.settings import Settings
from ....support.text import counted, quoted
from ...readers import Row, broken
from ...spec import graph_name
from ...staging.spool import Link, Spool
from .. import values
from ..vocabulary import TOTAL
from .files import Group, find_groups
from .header import Field, Header

_Node = tuple[str, str]  # label and key


def read(path: Path, options: dict[str, Any], spool: Spool) -> Settings:
    """Fill and merge the spool. A node's first label is the one that its key belongs to."""
    graph, found = _Graph(spool), spool.findings
    groups = find_groups(path, options, found.assumptions)
    for group in sorted(groups, key=lambda group: not group.header.roles["id"]):
        add = graph.add_node if group.header.roles["id"] else graph.add_relationship
        for name, file in group.files.items():
            found.bad.may_skip.update([name] if options.get("skip_bad_rows") else [])
            graph.decimal = options.get("decimal") or group.decimal(name, file)
            for row, following in pairwise(chain(group.rows(name, file), [None])):
                assert row
                found.rows += 1
                try:
                    if row.problem:
                        raise ValueError(row.problem)
                    if not following and _sums_up(row):
                        found.assumptions.append(f"The last row of {name} sums up the others and is skipped.")
                    else:
                        add(group, name, row)
                except values.AmbiguousNumber as error:
                    raise broken(name, row.line, str(error)) from None
                except (values.BadValue, ValueError) as error:
                    found.bad.add(name, row.line, str(error))
    spool.merge({})
    return Settings(keys=graph.keys)


class _Graph:
    def __init__(self, spool: Spool) -> None:
        self.keys: dict[str, str] = {}
        self.decimal: str | None = "."  # of the file that is being read
        self._spool = spool
        self._nodes: dict[tuple[str, str], _Node] = {}  # by id space and id
        self._joined: dict[tuple[str, str], _Node | None] = {}  # by an id's parts run together; None if several fit
        self._spaces: dict[str, set[str]] = {}  # by label

    def add_node(self, group: Group, file: str, row: Row) -> None:
        header = group.header
        field, *more = fields = header.roles["id"]
        space, given = _id(fields, row)
        labels = [part.label for part in fields if part.label] + _names(header, "label", row)
        labels = labels or [graph_name(space or group.title)]
        if not given:
            self._spool.findings.skipped.add(f"{file}, line {row.line}: no {labels[0]}")
            return
        ids = values.properties({part.name: part.column for part in fields}, row, ".")
        numbered = not more and field.column.type in ("integer", "float")
        key = str(ids[field.name]) if numbered else given
        properties = _properties(header, row, self.decimal) | {name: value for name, value in ids.items() if name}
        node = self._nodes.setdefault((space, key), (labels[0], key))
        label = self._nodes.setdefault((space, given), node)[0]
        if more and self._joined.setdefault((space, _run_together(fields, row)), node) != node:
            self._joined[space, _run_together(fields, row)] = None
        spaces = self._spaces.setdefault(label, set())
        spaces.add(space)
        if any(self._nodes.get((other, key)) == node for other in spaces - {space}):
            raise ValueError(f"two id spaces have a {label} {quoted(key)}. Put a label of its own first for each.")
        if label not in self.keys:
            free = (name for name in ("id", "key", "import_id") if str(properties.get(name, key)) == key)
            self.keys[label] = field.name if field.name and not more else next(free, "id")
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
        header, found = group.header, self._spool.findings
        ends = [_id(header.roles[role], row) for role in ("start_id", "end_id")]
        kinds = _names(header, "type", row) if header.roles["type"] else [graph_name(group.title.upper())]
        if not kinds or not ends[0][1] or not ends[1][1]:
            found.skipped.add(f"{file}, line {row.line}: no {'id' if kinds else 'type'}")
            return
        start, end = map(self._named, ends)
        if start and end:
            link, keys = Link(kinds[0], start[0], end[0]), (start[1], end[1])
            self._spool.add_relationship(
                link, keys, (False, False), None, 0, _properties(header, row, self.decimal), (file, row.line)
            )
        else:
            space, absent = ends[bool(start)]
            found.dangling.add(f"{file}, line {row.line}: there is no {space or 'node'} {quoted(absent)}")

    def _named(self, id: tuple[str, str]) -> _Node | None:
        node = self._nodes.get(id) or self._joined.get(id)
        if node is None and id in self._joined:
            raise ValueError(
                f"{quoted(id[1])} fits the ids of several nodes. Give each part a :START_ID or :END_ID column."
            )
        return node


def _sums_up(row: Row) -> bool:
    """Whether it says Total, and has only numbers besides. An id with no other column to show for it is an id."""
    first, *others = [str(cell) for cell in row.cells.values() if cell] or [""]
    is_number = [bool(values.reading(text, ".") or values.reading(text, ",")) for text in others]
    blank = len(others) + 1 < len(row.cells)
    return bool(TOTAL.fullmatch(first)) and all(is_number) and (blank or bool(others))


def _id(fields: list[Field], row: Row) -> tuple[str, str]:
    """The id space and the id."""
    return fields[0].space, values.key([field.column for field in fields], row)


def _run_together(fields: list[Field], row: Row) -> str:
    return "".join(str(row.cells[field.column.column]) for field in fields)


def _names(header: Header, role: str, row: Row) -> list[str]:
    cells = [str(row.cells[field.column.column]) for field in header.roles[role]]
    parts = [part for cell in cells for part in cell.split(";")] if role == "label" else cells
    return [graph_name(part.strip()) for part in parts if part.strip()]


def _properties(header: Header, row: Row, decimal: str | None) -> dict[str, Any]:
    found = values.properties(header.properties, row, decimal)
    for name, length in header.dimensions.items():
        if name in found and len(found[name]) != length:
            given = counted(len(found[name]), "number")
            raise ValueError(f"the vector {quoted(name)} has {given}, and its header says {length}. Correct one.")
    return found
