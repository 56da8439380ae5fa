"""From a row's cells to keys and typed values."""

import json
import math
import re
from decimal import Decimal
from typing import Any

from ...support.text import quoted
from ..advice import advice
from ..readers import Cell, Nested, Number, Row
from ..readers.rows import NOT_FLAT
from ..spec import Column, End, Property
from . import items

LONGEST_KEY = 4000  # bytes; Neo4j cannot index much more than 8,000
_BOOLEANS = dict.fromkeys(("true", "yes", "y", "t", "1"), True) | dict.fromkeys(("false", "no", "n", "f", "0"), False)
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([,\s'’][0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([.\s'’][0-9]{3})+(,[0-9]*)?"),
}


class BadValue(Exception):
    """A cell that cannot be loaded. Whoever catches it adds the file and the line."""

    def __init__(self, column: Column, text: object, problem: str) -> None:
        super().__init__(f"{quoted(text)} in column {quoted(column.column)} {problem}")


class AmbiguousNumber(BadValue):
    """A cell with two readings. The row is not to blame, so skipping it would be wrong."""


def key(columns: list[Column], row: Row) -> str:
    """One key: `Alien`, or from several columns `Alien (1979)`. Empty if the first column is."""
    if len(columns) == 1 and isinstance(only := row.cells[columns[0].column], str):
        return _indexable(columns[0], _replaced(columns[0], only))
    parts = []
    for column in columns:
        cell = row.cells[column.column]
        if isinstance(cell, list):
            raise BadValue(column, cell, "is a list, but a key is one value. Choose another column.")
        parts.append(_replaced(column, cell))
    first, *rest = parts
    while rest and not rest[-1]:
        rest.pop()
    if first and rest:
        # Quoting keeps ("a, b", "c") and ("a", "b, c") apart.
        rest = [json.dumps(part, ensure_ascii=False) if re.search('[,("]', part) else part for part in rest]
        first = f"{first} ({', '.join(rest)})"
    return _indexable(columns[0], first)


def keys(end: End, row: Row) -> list[str]:
    """The keys at one end of a row's relationships, in the order given."""
    if len(end.key) > 1:
        return [whole] if (whole := key(end.key, row)) else []
    found: list[str] = []
    for column in end.key or end.each:
        cell = row.cells[column.column]
        if isinstance(cell, str) and not (end.split or end.field):
            found += [_indexable(column, text)] if (text := _replaced(column, cell)) else []
            continue
        if end.field and items.has_objects(cell):
            cell = _field(column, cell, end.field)
        elif isinstance(cell, str):
            cell = items.splitter(end.split or items.BRACKETS, end.guard, tuple(end.keep))(cell)
        found += [_indexable(column, text) for text in _filled(column, cell)]
    return found


def properties(wanted: dict[str, Property], row: Row, decimal: str | None) -> dict[str, Any]:
    """The row's typed values by property name. An empty cell gives none."""
    found: dict[str, Any] = {}
    for name, how in wanted.items():
        cell = row.cells[how.column]
        if isinstance(cell, str) and not how.split:
            if text := _replaced(how, cell):
                found[name] = _typed(how, text, row, decimal)
        elif texts := _filled(how, items.splitter(how.split, False)(cell) if isinstance(cell, str) else cell):
            found[name] = [_typed(how, text, row, decimal) for text in texts]
    return found


def _filled(column: Column, cell: Cell) -> list[str]:
    if isinstance(cell, Nested):
        raise BadValue(column, cell.data, NOT_FLAT)
    return [text for part in ([cell] if isinstance(cell, str) else cell) if (text := _replaced(column, part))]


def _field(column: Column, cell: Cell, name: str) -> list[str]:
    shown = cell.data if isinstance(cell, Nested) else cell
    if (objects := items.objects(cell)) is None:
        raise BadValue(column, shown, "is not a list of objects as JSON or Python writes one. Correct it.")
    if (found := items.field_of(objects, name)) is None:
        raise BadValue(
            column, shown, f"has no value in a field {quoted(name)}. Name another with {advice('field', '--field')}."
        )
    return found


def _replaced(column: Column, text: str) -> str:
    if text in column.replace:
        return column.replace[text]
    if not text or text in column.ignore:
        return ""
    return text if column.otherwise is None else column.otherwise


def _indexable(column: Column, text: str) -> str:
    if len(text) > LONGEST_KEY // 4 and len(text.encode()) > LONGEST_KEY:
        raise BadValue(column, text, f"is too long for a key, which has at most {LONGEST_KEY:,} bytes.")
    return text


def _typed(how: Property, text: str, row: Row, decimal: str | None) -> str | int | float | bool:
    if how.type == "text":
        return text
    if how.type == "boolean":
        if text.lower() not in _BOOLEANS:
            raise BadValue(
                how, text, f"is neither true nor false. Correct it{advice(', or translate it with replace', '')}."
            )
        return _BOOLEANS[text.lower()]
    digits = text if text.isascii() and text.isdigit() else _plain_number(how, text, row, decimal)
    if how.type == "float":
        if not math.isfinite(number := float(digits) + how.add):
            raise BadValue(how, text, "is too large a number. Correct it.")
        return number
    exact = Decimal(digits)
    if exact != exact.to_integral_value():
        raise BadValue(how, text, "is not a whole number. Correct it" + advice(', or use type = "float".', "."))
    if exact.adjusted() > 19 or not -(2**63) <= (whole := int(exact) + int(how.add)) < 2**63:
        raise BadValue(
            how, text, "is too large for an integer. " + advice('Use type = "float" or "text".', "Correct it.")
        )
    return whole


def reading(text: str, mark: str) -> str | None:
    """The number with a decimal point and no grouping, if it is one where `mark` is the decimal mark."""
    if isinstance(text, Number):
        mark = "."
    digits = text.replace("−", "-")
    if _GROUPED[mark].fullmatch(digits):
        digits = re.sub(rf"[^-0-9{mark}]", "", digits)
    elif ("," if mark == "." else ".") in digits:
        return None
    digits = digits.replace(",", ".")
    return digits if _NUMBER.fullmatch(digits) else None


def _plain_number(how: Property, text: str, row: Row, decimal: str | None) -> str:
    """The number with a decimal point and no grouping, if there is only one way to read it."""
    readings = list(dict.fromkeys(found for mark in decimal or ".," if (found := reading(text, mark))))
    if not readings:
        fix = advice(f"add ignore = [{quoted(text)}] to that property", "empty the cell")
        raise BadValue(how, text, f"is not a number. Correct it, or {fix}.")
    if len(readings) > 1 and ("," in text or row.commas_likely):
        fix = advice('Set decimal = "." or "," in its table.', 'Name the decimal mark: --decimal "." or --decimal ",".')
        raise AmbiguousNumber(how, text, f"may be {' or '.join(readings)}. {fix}")
    return readings[0]
