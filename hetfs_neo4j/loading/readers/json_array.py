"""A JSON array of objects, read one object at a time. Numbers stay the text that the file has."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, TextIO

from ...errors import HetFSError
from ...text import printable, quoted, unknown
from ..mapping import Table
from .rows import LARGEST, Cell, Row, broken, positions

_BLOCK = 1 << 16
_SPACE = re.compile(r"\s*")
_SURROGATE = re.compile("[\ud800-\udfff]")
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def read(stream: TextIO, file: str, table: Table) -> Iterator[Row]:
    used = table.used_columns
    seen: set[str] = set()

    @lru_cache(maxsize=256)
    def fields(names: tuple[str, ...]) -> dict[str, str]:
        if len(seen) < 1000:
            seen.update(names)
        found = {name: names[at[0]] for name in used if (at := positions(name, names))}
        seen.update(found.values())
        return found

    for line, item in _Scanner(stream, file).objects():
        cells: dict[str, Cell] = dict.fromkeys(used, "")
        for name, field in fields(tuple(item)).items():
            value = item[field]
            try:
                cells[name] = [_text(part) for part in value] if isinstance(value, list) else _text(value)
            except ValueError as error:
                raise broken(file, line, f"{quoted(field)} {error}") from None
        yield Row(line, cells, sorted(item.items()))
    for name in used if seen else ():
        if not positions(name, list(seen)):
            raise HetFSError(f"{printable(file)}: {unknown('field', name, seen)}")


def _text(value: Any) -> str:
    if isinstance(value, str):
        if not value.isascii() and _SURROGATE.search(value):
            raise ValueError("holds half of a \\u surrogate pair. Complete or remove that character.")
        return value.strip()
    if isinstance(value, dict | list):
        raise ValueError("holds nested data. A field that is loaded has to be a value or a list of values.")
    return "" if value is None else json.dumps(value)


class _Scanner:
    """A window on the text that moves forward and counts lines."""

    def __init__(self, stream: TextIO, file: str) -> None:
        self._stream = stream
        self._file = file
        self._text = ""
        self._at = 0
        self._line = 1

    def objects(self) -> Iterator[tuple[int, dict[str, Any]]]:
        self._take("[", "the file has to be one JSON array of objects, starting with [.")
        while self._peek() != "]":
            if self._peek() != "{":
                raise broken(self._file, self._line, "expected an object in { }, or the array's closing ].")
            yield self._line, self._object()
            if self._peek() != "]":
                self._take(",", "expected a comma, or the array's closing ].")
        self._move(self._at + 1)
        if self._peek():
            raise broken(self._file, self._line, "text follows the array's closing ]. Keep one array per file.")

    def _object(self) -> dict[str, Any]:
        while True:
            try:
                item, end = _DECODER.raw_decode(self._text, self._at)
            except RecursionError:
                raise broken(self._file, self._line, "this object is nested too deeply. Flatten it.") from None
            except json.JSONDecodeError as error:
                line = self._line + self._text.count("\n", self._at, error.pos)
                cut_off = error.msg.startswith("Unterminated") or error.pos > len(self._text) - 16
                if cut_off and len(self._text) - self._at > LARGEST:
                    problem = f"this object has more than {LARGEST:,} characters. Shorten it."
                    raise broken(self._file, self._line, problem) from None
                if not cut_off or not self._extend():
                    raise broken(self._file, line, f"this is not valid JSON ({error.msg}). Correct it.") from None
            else:
                self._move(end)
                return dict(item)

    def _take(self, expected: str, problem: str) -> None:
        if self._peek() != expected:
            raise broken(self._file, self._line, problem)
        self._move(self._at + 1)

    def _peek(self) -> str:
        """The next character that is not white space, or "" at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self._move(space.end() if space else self._at)
            if self._at < len(self._text) or not self._extend():
                return self._text[self._at : self._at + 1]

    def _move(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _extend(self) -> bool:
        rest = self._text[self._at :]
        more = self._stream.read(max(_BLOCK, len(rest)))
        self._text, self._at = rest + more, 0
        return bool(more)
