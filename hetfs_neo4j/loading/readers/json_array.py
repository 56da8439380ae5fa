"""Reads a JSON array of objects, or JSON Lines, one object at a time.

Python's `json` module parses each object, and `_Scanner` only moves a window along the file. A streaming library such
as ijson does not fit: it rejects the NaN and raw tabs that real exports hold, respells numbers that serve as keys,
gives no line numbers, and cannot go on after a bad line. tests/loading/readers/test_libraries.py has examples.
"""

import json
import re
from collections.abc import Generator, Iterator
from functools import lru_cache
from itertools import chain, islice
from typing import Any, TextIO

from ...errors import HetFSError
from ...support.text import printable, quoted, unknown
from ..advice import advice
from ..spec import TableSpec
from .rows import LARGEST_DOCUMENT, MAX_CHARACTERS, NOT_FLAT, Cell, Nested, Number, Row, bad_row, line_error, positions

_Objects = Iterator[tuple[int, dict[str, Any] | str]]  # a line number, and its object or why it is invalid
WHOLE = "."  # as the path of the records: the top-level object holds them by their keys
_BLOCK = 1 << 16
_SPACE = re.compile(r"\s*")
_LINE_END = re.compile("[\r\n]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_DECODER = json.JSONDecoder(
    parse_float=Number, parse_int=Number, parse_constant=lambda name: "" if name == "NaN" else name, strict=False
)


def read(stream: TextIO, file: str, table: TableSpec, everything: bool) -> Iterator[Row]:
    """Yield one row per JSON object, with the columns that the table uses, or all fields with `everything`."""
    used, may_nest = table.used_columns, table.nested_columns
    seen_fields: set[str] = set()

    @lru_cache(maxsize=256)
    def fields_by_column(names: tuple[str, ...]) -> dict[str, str]:
        """Map each column to read to the field that holds it, in an object with these field names."""
        if len(seen_fields) < 1000:
            seen_fields.update(names)
        matched = {name: names[at[0]] for name in used if (at := positions(name, names))}
        seen_fields.update(matched.values())
        return {name.strip(): name for name in names if name.strip()} if everything else matched

    objects = _Scanner(stream, file).objects()
    for line, item in (
        _records_at(objects, table.records, file) if table.records else _unwrap_single_list(objects, used)
    ):
        if isinstance(item, str):
            yield bad_row(line, item)
            continue
        cells: dict[str, Cell] = {} if everything else dict.fromkeys(used, "")
        for name, field in fields_by_column(tuple(item)).items():
            value = item[field]
            try:
                cells[name] = [_cell_text(part) for part in value] if isinstance(value, list) else _cell_text(value)
            except ValueError as error:
                if not isinstance(error, _NestedData) or not (everything or name in may_nest):
                    yield bad_row(line, f"{quoted(field)} {error}")
                    break
                cells[name] = Nested(value)
        else:
            yield Row(line, cells, sorted(item.items()))
    for name in used if seen_fields else ():
        if not positions(name, list(seen_fields)):
            raise HetFSError(f"{printable(file)}: {unknown('field', name, seen_fields)}")


def plain_objects(stream: TextIO, file: str) -> Generator[dict[str, Any], None, None]:
    """Yield a JSON file's top-level objects, with numbers as Python's own. Raise HetFSError at an invalid one."""
    for line, item in _Scanner(stream, file, json.JSONDecoder(strict=False)).objects():
        if isinstance(item, str):
            raise line_error(file, line, item)
        yield item


def record_lists(document: dict[str, Any], depth: int = 4) -> dict[str, list[dict[str, Any]]]:
    """Find the lists of objects within a JSON object, down to `depth` levels, by paths such as "message.items"."""
    lists = {}
    for name, value in document.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            lists[name] = value
        elif isinstance(value, dict) and depth > 1:
            lists |= {f"{name}.{path}": inner for path, inner in record_lists(value, depth - 1).items()}
    return lists


def _records_at(objects: _Objects, path: str, file: str) -> _Objects:
    """Yield the records that each of a file's top-level objects holds at a path such as "message.items"."""
    for line, document in objects:
        if isinstance(document, str):
            yield line, document
            continue
        held: Any = document
        for step in [] if path == WHOLE else [path] if path in document else path.split("."):
            held = held.get(step) if isinstance(held, dict) else None
        if isinstance(held, dict):
            held = _records_by_key(held)
        if not isinstance(held, list):
            problem = unknown("list of objects", path, record_lists(document))
            raise line_error(file, line, f"{advice('records', '--records')}: {problem}")
        for record in held:
            yield line, record if isinstance(record, dict) else f"an item of {quoted(path)} is not an object in {{ }}."


def _records_by_key(held: dict[str, Any]) -> list[dict[str, Any]]:
    """Convert an object that holds records by their keys to a list of them, with the key in the field `id`.

    A value that is not an object goes in the field `items`. So do numbers under ever different names, such as a
    user's ratings by film. The tables that pandas writes as "columns" or "split" are turned into rows.
    """
    if held.keys() - {"index"} == {"columns", "data"} and all(isinstance(part, list) for part in held.values()):
        return [dict(zip(map(str, held["columns"]), row, strict=False)) for row in held["data"] if type(row) is list]
    first = next(iter(held.values()), None)
    rows = [str(number) for number in range(len(first))] if isinstance(first, dict) else []
    if rows and all(isinstance(column, dict) and list(column) == rows for column in held.values()):
        return [{name: column[row] for name, column in held.items()} for row in rows]
    objects = [item for item in held.values() if isinstance(item, dict)]
    are_numbers = all(isinstance(value, Number) for item in objects for value in item.values())
    if len(objects) == len(held) and are_numbers and len(set(map(frozenset, objects))) > len(objects) / 2:
        held = {key: [{"name": name, "weight": value} for name, value in item.items()] for key, item in held.items()}
    return [{"id": key, **(item if isinstance(item, dict) else {"items": item})} for key, item in held.items()]


def _unwrap_single_list(objects: _Objects, used: list[str]) -> _Objects:
    """Return the objects inside a wrapper such as `{"films": [...]}`, or else `objects` unchanged.

    A wrapper is a file's only object, with exactly one list of objects. An object that has all the `used` columns
    itself is a row, and is not unwrapped.
    """
    top = list(islice(objects, 2))
    line, only = top[0] if len(top) == 1 else (0, "")
    if isinstance(only, dict) and not (used and all(positions(name, list(only)) for name in used)):
        lists = [v for v in only.values() if v and isinstance(v, list) and all(isinstance(item, dict) for item in v)]
        if len(lists) == 1:
            return ((line, item) for item in lists[0])
    return chain(top, objects)


def _cell_text(value: Any) -> str:
    """Convert a JSON scalar to text, keeping a number as it was written. Raises ValueError for anything else."""
    if isinstance(value, Number):
        return value
    if isinstance(value, str):
        if not value.isascii() and _SURROGATE.search(value):
            raise ValueError("holds half of a \\u surrogate pair. Complete or remove that character.")
        return value.strip()
    if isinstance(value, dict | list):
        raise _NestedData(NOT_FLAT)
    return "" if value is None else json.dumps(value)


class _NestedData(ValueError):
    """A JSON value is an object or a nested list, which a property cannot hold."""


class _InvalidJson(HetFSError):
    """An object breaks the syntax of JSON."""


class _Scanner:
    """Parses a JSON file's top-level objects through a window of text that moves forward and counts lines."""

    def __init__(self, stream: TextIO, file: str, decoder: json.JSONDecoder = _DECODER) -> None:
        """Start at the beginning of `stream`. `file` is what error messages call the file."""
        self._stream = stream
        self._file = file
        self._decoder = decoder
        self._limit = MAX_CHARACTERS  # of the next object
        self._text = ""
        self._at = 0
        self._line = 1

    def objects(self) -> _Objects:
        """Yield each top-level object with its line number, from an array or from JSON Lines."""
        if self._peek() == "{":
            self._limit = LARGEST_DOCUMENT  # the first object may be the only one, and hold all the rows
            yield from self._json_lines()
            return
        self._expect("[", "the file has to be one JSON array of objects, or one object on each line.")
        while self._peek() != "]":
            if self._peek() != "{":
                raise line_error(self._file, self._line, "expected an object in { }, or the array's closing ].")
            yield self._line, self._next_object()
            if self._peek() != "]":
                self._expect(",", "expected a comma, or the array's closing ].")
        self._advance_to(self._at + 1)
        if self._peek():
            raise line_error(self._file, self._line, "text follows the array's closing ]. Keep one array per file.")

    def _json_lines(self) -> _Objects:
        """Yield the objects of a JSON Lines file. For an invalid line, yield the problem and go on with the next."""
        while first := self._peek():
            line, problem = self._line, "expected an object in { }, as JSON Lines has one on each line."
            try:
                if first == "{":
                    yield line, self._next_object()
                    continue
            except _InvalidJson as error:
                if self._text.startswith(("{\n", "{\r"), self._at):  # an object of many lines
                    raise
                problem = f"this is not valid JSON ({getattr(error.__cause__, 'msg', '')}). Correct it."
            yield line, problem
            while not (end := _LINE_END.search(self._text, self._at)):
                self._advance_to(len(self._text))
                if not self._read_more():
                    return
            self._advance_to(end.end())

    def _next_object(self) -> dict[str, Any]:
        """Parse the object at the current position, reading more of the file while it is incomplete."""
        while True:
            try:
                item, end = self._decoder.raw_decode(self._text, self._at)
            except RecursionError:
                raise line_error(self._file, self._line, "this object is nested too deeply. Flatten it.") from None
            except json.JSONDecodeError as error:
                line = self._line + self._text.count("\n", self._at, error.pos)
                cut_off = error.msg.startswith("Unterminated") or error.pos > len(self._text) - 16
                if cut_off and len(self._text) - self._at > self._limit:
                    problem = f"this object has more than {self._limit:,} characters. Shorten it."
                    raise line_error(self._file, self._line, problem) from None
                if not cut_off or not self._read_more():
                    problem = f"this is not valid JSON ({error.msg}). Correct it."
                    raise _InvalidJson(*line_error(self._file, line, problem).args) from error
            else:
                self._advance_to(end)
                self._limit = MAX_CHARACTERS
                return dict(item)

    def _expect(self, expected: str, problem: str) -> None:
        """Skip over the expected character, or raise an error that states `problem` if another comes next."""
        if self._peek() != expected:
            raise line_error(self._file, self._line, problem)
        self._advance_to(self._at + 1)

    def _peek(self) -> str:
        """Skip white space and return the next character without consuming it, or "" at the end of the file."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self._advance_to(space.end() if space else self._at)
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def _advance_to(self, to: int) -> None:
        """Move the read position to index `to` of the buffered text, and update the line number."""
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _read_more(self) -> bool:
        """Drop the consumed text from the buffer and append more of the file. Return False at the file's end."""
        rest = self._text[self._at :]
        more = self._stream.read(max(_BLOCK, len(rest)))
        self._text, self._at = rest + more, 0
        return bool(more)
