"""Parses the header of a file for `neo4j-admin database import`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ....support.text import quoted, unknown
from ...readers import line_error
from ...readers.decoding import open_text
from ...readers.header import HEADER_WITHIN
from ...readers.rows import MAX_CHARACTERS
from ...spec import PropertySpec, graph_name

_MARKED = re.compile(r":((START_|END_)?ID|LABEL)\b", re.I)
_FIELD = re.compile(
    r"""(?P<name>.*?)
    (:(?P<type>[-+]?\w+)(?P<list>\[\])?
      (\s*\((?P<space>[^)]*)\)|\s*\{(?P<options>[^}]*)\})*+
      (?P<after>:\w+)?
    )?""",
    re.S | re.X,
)
_IDS = ("id", "start_id", "end_id")
_ROLES = (*_IDS, "label", "type", "ignore")
_AS_TEXT = ("date", "time", "localtime", "datetime", "localdatetime", "duration", "point")
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("string", "char", *_AS_TEXT), "text"),
    **dict.fromkeys(("int", "integer", "long", "short", "byte"), "integer"),
    **dict.fromkeys(("float", "double"), "float"),
    "boolean": "boolean",
}


class Field(NamedTuple):
    """A header column with a special role, such as :ID, :START_ID, :LABEL or :TYPE."""

    column: PropertySpec  # typed by an id's {id-type: ...}
    name: str
    space: str
    label: str | None  # of an id with {label: ...}


@dataclass
class Header:
    """A parsed header: where it is, which columns have special roles, and which are properties."""

    delimiter: str
    line: int
    cells: list[str]
    places: dict[str, int]  # each column's position, by its header text made unique
    roles: dict[str, list[Field]]
    properties: dict[str, PropertySpec]
    dimensions: dict[str, int]  # of the vectors among the properties
    as_text: list[str]  # the cells whose type is stored as text
    quote_mark: str = '"'
    array_delimiter: str = ";"  # between labels, and between the items of a list

    def divide_arrays_at(self, delimiter: str) -> None:
        """Set the character that divides labels and lists, as the importer's `--array-delimiter` does."""
        self.array_delimiter = delimiter
        for name, definition in self.properties.items():
            if definition.split:
                self.properties[name] = definition.model_copy(update={"split": delimiter})


def read_header(file: Path, name: str, encoding: str, delimiter: str | None) -> Header | None:
    """Parse a file's import header, or return None if it has none. `name` is what messages call the file."""
    with open_text(file, encoding) as stream:
        top = (stream.readline(MAX_CHARACTERS) for _ in range(HEADER_WITHIN))
        line, text = next(((line, text) for line, text in enumerate(top, 1) if _MARKED.search(text)), (0, ""))
    mark = delimiter or max(",\t;|", key=re.sub(r"\{[^}]*\}", "", text).count)
    cells = _split_header(text.strip("\r\n"), mark)
    if not any(_parse_field(cell)[1] in (*_IDS, "label") for cell in cells):  # a row that only mentions ":id"
        return None
    header = Header(mark, line, cells, {}, {role: [] for role in _ROLES}, {}, {}, [])
    for at, cell in enumerate(cells):
        try:
            if cell:
                _add_field(header, at, cell)
        except ValueError as error:
            raise line_error(name, line, f"in {quoted(cell)}: {error}") from None
    if not header.roles["id"] and bool(header.roles["start_id"]) != bool(header.roles["end_id"]):
        raise line_error(name, line, "a header needs :ID, or both :START_ID and :END_ID. Add what is missing.")
    return header


def _split_header(text: str, mark: str) -> list[str]:
    """Split a header line at the delimiter `mark`, except inside quotes or braces."""
    cells = [""]
    for piece in re.findall(r'"[^"]*"|\{[^}]*\}|.', text, re.S):
        if piece == mark:
            cells.append("")
        else:
            cells[-1] += piece
    cells = [cell.strip() for cell in cells]
    return [cell[1:-1].replace('""', '"').strip() if cell[:1] == cell[-1:] == '"' else cell for cell in cells]


def _parse_field(cell: str) -> tuple[str, str, re.Match[str]]:
    """Split a header cell such as `id:ID(Movie)` into its name, its type, and the match with its other parts.

    A type after that of an id, as in `:START_ID:int`, is ignored.
    """
    parts = _FIELD.fullmatch(cell)
    assert parts  # every text is at least a name
    name, kind = parts["name"], (parts["type"] or "string").lower()
    if parts["after"] and kind not in _IDS:  # the first colon is part of the name
        name, kind = cell[: parts.start("after")], parts["after"][1:].lower()
    return name.strip(), kind.removeprefix("+"), parts


def _add_field(header: Header, position: int, cell: str) -> None:
    """Parse the header cell at `position`, and add it to `header` as a property or a column such as :ID."""
    name, kind, parts = _parse_field(cell)
    pairs = (item.partition(":") for item in (parts["options"] or "").split(","))
    options = {key.strip(" '\"").lower(): value.strip(" '\"") for key, _, value in pairs}
    if kind == "action" or kind.startswith("-"):
        raise ValueError("this column asks for changes or deletions, and a load never deletes. Remove it.")
    if kind not in (*_ROLES, *_TYPES, "vector"):
        raise ValueError(unknown("type", kind, [*_TYPES, *_ROLES, "vector"]))
    if kind == "ignore" or (not name and kind not in _ROLES):
        return
    column = cell if cell not in header.places else f"{cell} ({position + 1})"
    header.places[column] = position
    if kind in _ROLES:
        definition = PropertySpec(column=column, type=_property_type(options.get("id-type", "string")))
        label = graph_name(options["label"]) if options.get("label") else None
        header.roles[kind].append(
            Field(definition, graph_name(name) if kind == "id" else "", parts["space"] or "", label)
        )
    elif kind == "vector":
        if "coordinatetype" not in options or not options.get("dimensions", "").isdecimal():
            raise ValueError("a vector needs its type and length. Write vector{coordinateType:float,dimensions:3}.")
        header.properties[graph_name(name)] = PropertySpec(
            column=column, type=_property_type(options["coordinatetype"]), split=";"
        )
        header.dimensions[name] = int(options["dimensions"])
    else:
        split = ";" if parts["list"] else None
        header.properties[graph_name(name)] = PropertySpec(column=column, type=_TYPES[kind], split=split)
        if kind in _AS_TEXT:
            header.as_text.append(cell)


def _property_type(name: str) -> Any:
    """Translate an import type such as `long` to a mapping's property type such as `integer`."""
    if name.lower() not in _TYPES:
        raise ValueError(unknown("type", name, _TYPES))
    return _TYPES[name.lower()]
