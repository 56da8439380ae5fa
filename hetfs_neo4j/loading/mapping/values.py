"""Converts a row's cells to node keys and typed property values."""

import json
import math
import re
from decimal import Decimal
from typing import Any

from ...support.text import quoted
from ..advice import advice
from ..readers import Cell, Nested, Number, Row
from ..readers.rows import NOT_FLAT, Gathered
from ..spec import ColumnSpec, EndSpec, PropertySpec
from . import items

LONGEST_KEY = 4000  # bytes; Neo4j cannot index much more than 8,000
_BOOLEANS = dict.fromkeys(("true", "yes", "y", "t", "1"), True) | dict.fromkeys(("false", "no", "n", "f", "0"), False)
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)\.0+")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([,\s'’][0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([.\s'’][0-9]{3})+(,[0-9]*)?"),
}


class BadValue(Exception):
    """A cell that cannot be loaded. Whoever catches it adds the file and the line."""

    def __init__(self, column: ColumnSpec, text: object, problem: str) -> None:
        """Build the message from the cell's `text`, its column, and a `problem` such as "is not a number"."""
        super().__init__(f"{quoted(text)} in column {quoted(column.column)} {problem}")


class AmbiguousNumber(BadValue):
    """A number such as `1,234` that can be read in two ways. It stops the load, since the row is not at fault."""


def key(columns: list[ColumnSpec], row: Row) -> str:
    """Build a node key from a row: `Alien`, or from several columns `Alien (1979)`.

    The key is empty if the first column is.
    """
    if len(columns) == 1 and isinstance(only := row.cells[columns[0].column], str):
        return _check_key_length(columns[0], _apply_replacements(columns[0], only))
    parts = []
    for column in columns:
        cell = row.cells[column.column]
        if isinstance(cell := _joined(column, cell), list):
            raise BadValue(column, cell, "is a list, but a key is one value. Choose another column.")
        parts.append(_apply_replacements(column, cell))
    first, *rest = parts
    while rest and not rest[-1]:
        rest.pop()
    if first and rest:
        # Quoting keeps ("a, b", "c") and ("a", "b, c") apart.
        rest = [json.dumps(part, ensure_ascii=False) if re.search('[,("]', part) else part for part in rest]
        first = f"{first} ({', '.join(rest)})"
    return _check_key_length(columns[0], first)


def keys(end: EndSpec, row: Row) -> list[str]:
    """Return the keys of the nodes at one end of a row's relationships, in the order in which they appear."""
    if len(end.key) > 1:
        return [whole] if (whole := key(end.key, row)) else []
    node_keys: list[str] = []
    for column in end.key or end.each:
        cell = _joined(column, row.cells[column.column]) if column.join else row.cells[column.column]
        if isinstance(cell, str) and not (end.split or end.field):
            if text := _apply_replacements(column, cell):
                node_keys.append(_check_key_length(column, text))
            continue
        if end.field and items.has_objects(cell):
            cell = _field_values(column, cell, end.field, is_optional=end.field_optional)
        elif isinstance(cell, str):
            cell = items.splitter(end.split or items.BRACKETS, end.guard, tuple(end.keep))(cell)
        node_keys += [_check_key_length(column, text) for text in _non_empty_items(column, cell)]
    return node_keys


def properties(definitions: dict[str, PropertySpec], row: Row, decimal: str | None) -> dict[str, Any]:
    """Convert a row's cells to typed values, by property name, leaving out empty cells.

    `definitions` gives each property's column and type, and `decimal` is the decimal mark, if known.
    """
    typed_values: dict[str, Any] = {}
    for name, definition in definitions.items():
        cell = row.cells[definition.column]
        if definition.field:
            field_values = _field_values(definition, cell, definition.field, is_optional=True)
            cell = field_values[0] if len(field_values) == 1 else field_values
        if definition.join:
            cell = _joined(definition, cell)
        if isinstance(cell, str) and not definition.split:
            if text := _apply_replacements(definition, cell):
                typed_values[name] = _convert(definition, text, row, decimal)
        elif texts := _non_empty_items(
            definition, items.splitter(definition.split, False)(cell) if isinstance(cell, str) else cell
        ):
            typed_values[name] = [_convert(definition, text, row, decimal) for text in texts]
    return typed_values


def rows_by_item(column: str, row: Row) -> list[Row]:
    """Return a copy of a row for each object or gathered item in one column's cell, with only that item there."""
    cell = row.cells[column]
    parts: list[Cell]
    if isinstance(cell, Gathered):
        parts = [Gathered({item["name"]: item["value"]}) for item in cell.data]
    elif items.has_objects(cell) and (objects := items.objects(cell)):
        parts = [Nested(item) if isinstance(item, dict) else Nested([item]) for item in objects]
    else:
        return [row]
    return [row._replace(cells=row.cells | {column: part}, whole=(row.whole, at)) for at, part in enumerate(parts)]


def _joined(column: ColumnSpec, cell: Cell) -> Cell:
    """Return a list as one text if the column has the option `join`, and any other cell unchanged."""
    is_flat_list = isinstance(cell, list) and not isinstance(cell, Nested)
    return column.join.join(filter(None, cell)) if column.join and is_flat_list else cell


def _non_empty_items(column: ColumnSpec, cell: Cell) -> list[str]:
    """Return a cell's items after the column's replacements, without empty ones. Nested data is refused."""
    if isinstance(cell, Nested):
        raise BadValue(column, cell.data, NOT_FLAT)
    return [text for part in ([cell] if isinstance(cell, str) else cell) if (text := _apply_replacements(column, part))]


def _field_values(column: ColumnSpec, cell: Cell, name: str, *, is_optional: bool) -> list[str]:
    """Return the values of the field `name` in a cell that holds objects.

    Raise `BadValue` if the cell is malformed, or if no object has the field and it is not optional.
    """
    if not (items.has_objects(cell) or isinstance(cell, Gathered)):
        return []
    shown = cell.data if isinstance(cell, Nested) else cell
    if (objects := items.objects(cell)) is None:
        raise BadValue(column, shown, "is not a list of objects as JSON or Python writes one. Correct it.")
    if (field_values := items.field_of(objects, name)) is None and not is_optional:
        raise BadValue(
            column, shown, f"has no value in a field {quoted(name)}. Name another with {advice('field', '--field')}."
        )
    return field_values or []


def _apply_replacements(column: ColumnSpec, text: str) -> str:
    """Apply a column's `whole_numbers`, `replace`, `ignore` and `otherwise` options to the text of a cell."""
    if column.whole_numbers:
        text = without_zero_fraction(text)
    if text in column.replace:
        return column.replace[text]
    if not text or text in column.ignore:
        return ""
    return text if column.otherwise is None else column.otherwise


def without_zero_fraction(text: str) -> str:
    """Return an id such as `3.0` as `3`, and any other text unchanged."""
    return whole[1] if text.endswith("0") and (whole := _WHOLE_NUMBER.fullmatch(text)) else text


def _check_key_length(column: ColumnSpec, text: str) -> str:
    """Return a key unchanged, or raise `BadValue` if it is too long for Neo4j to index."""
    if len(text) > LONGEST_KEY // 4 and len(text.encode()) > LONGEST_KEY:
        raise BadValue(column, text, f"is too long for a key, which has at most {LONGEST_KEY:,} bytes.")
    return text


def _convert(definition: PropertySpec, text: str, row: Row, decimal: str | None) -> str | int | float | bool:
    """Convert a cell's text to the property's type, or raise `BadValue`. `decimal` is the decimal mark, if known."""
    if definition.type == "text":
        return text
    if definition.type == "boolean":
        if text.lower() not in _BOOLEANS:
            raise BadValue(
                definition,
                text,
                f"is neither true nor false. Correct it{advice(', or translate it with replace', '')}.",
            )
        return _BOOLEANS[text.lower()]
    digits = text if text.isascii() and text.isdigit() else _unambiguous_number(definition, text, row, decimal)
    if definition.type == "float":
        if not math.isfinite(number := float(digits) + definition.add):
            raise BadValue(definition, text, "is too large a number. Correct it.")
        return number
    exact = Decimal(digits)
    if exact != exact.to_integral_value():
        raise BadValue(definition, text, "is not a whole number. Correct it" + advice(', or use type = "float".', "."))
    if exact.adjusted() > 19 or not -(2**63) <= (whole := int(exact) + int(definition.add)) < 2**63:
        raise BadValue(
            definition, text, "is too large for an integer. " + advice('Use type = "float" or "text".', "Correct it.")
        )
    return whole


def normalize_number(text: str, mark: str) -> str | None:
    """Rewrite a number with a decimal point and no thousands separators, taking `mark` as its decimal mark.

    It returns None if the text is not a number under that mark.
    """
    if isinstance(text, Number):
        mark = "."
    digits = text.replace("−", "-")
    if _GROUPED[mark].fullmatch(digits):
        digits = re.sub(rf"[^-0-9{mark}]", "", digits)
    elif ("," if mark == "." else ".") in digits:
        return None
    digits = digits.replace(",", ".")
    return digits if _NUMBER.fullmatch(digits) else None


def _unambiguous_number(definition: PropertySpec, text: str, row: Row, decimal: str | None) -> str:
    """Rewrite a cell's number with a decimal point and no thousands separators.

    `decimal` is the decimal mark, if known. Raise BadValue if the text is no number, and AmbiguousNumber if it could be
    two, as `1,234` could.
    """
    readings = list(dict.fromkeys(number for mark in decimal or ".," if (number := normalize_number(text, mark))))
    if not readings:
        fix = advice(f"add ignore = [{quoted(text)}] to that property", "empty the cell")
        raise BadValue(definition, text, f"is not a number. Correct it, or {fix}.")
    if len(readings) > 1 and ("," in text or row.commas_likely):
        fix = advice('Set decimal = "." or "," in its table.', 'Name the decimal mark: --decimal "." or --decimal ",".')
        raise AmbiguousNumber(definition, text, f"may be {' or '.join(readings)}. {fix}")
    return readings[0]
