"""Splits a cell that holds a list into its items, and takes fields from a cell that holds JSON objects."""

import ast
import json
import re
import warnings
from collections.abc import Callable, Iterable
from functools import lru_cache
from html.entities import name2codepoint
from typing import Any

import numpy as np

from ..readers import Cell, Nested
from ..readers.cells import cell_of
from ..readers.rows import Gathered

BRACKETS = "[]"  # as a split: the cell is a list as JSON or Python writes one
ENTITY = re.compile(rf"&(?:amp;)*(?:#[0-9]{{1,7}}|#[xX][0-9a-fA-F]{{1,6}}|apos|{'|'.join(name2codepoint)});")
_SUFFIX = r"[JS]r\.?|I{2,3}|IV|Inc\.?|Ltd\.?|LLC|Co\.|Corp\.?|Ph\.?D\.?|Esq\.?|The|(?!U\.[SK])(?:[A-Z]\.[ -]?){1,4}"
# Text in which a separator does not split: an HTML entity, a remark in parentheses, and "Tarn, Jr." or "Tarn, B.".
GUARDED = re.compile(rf"{ENTITY.pattern}|\((?<=.\()[^()]*\)|,(?<=[^\sA-Z0-9],) ?(?:{_SUFFIX})(?=\s*(?:[,;/|]|$))")
_OBJECTS = re.compile(r"""(\[\s*)?\{\s*["']""")
_HIDDEN = "\udc00"


@lru_cache(maxsize=64)
def splitter(mark: str, guard: bool, keep: tuple[str, ...] = ()) -> Callable[[str], list[str]]:
    """Return a function that splits a cell at the separator `mark` into trimmed parts, which may be empty.

    It does not split inside a phrase in `keep`. With `guard`, it also does not split inside an HTML entity, inside
    parentheses, or before a suffix as in "Tarn, Jr.".
    """
    patterns = [rf"(?<!\w){re.escape(text)}(?!\w)" for text in sorted(keep, key=len, reverse=True)]
    if guard:
        patterns.append(GUARDED.pattern)
    protected = re.compile("|".join(patterns)) if patterns else None

    def split(cell: str) -> list[str]:
        """Split one cell into its list items."""
        if mark == BRACKETS and (written := bracketed(cell)) is not None:
            return written
        if guard and cell[:1] + cell[-1:] in ("[]", "{}") and not re.search(r"[\[{]", cell[1:]):
            return [part.strip("\"'") for part in split(cell[1:-1])]
        if protected and mark in cell and protected.search(cell):
            hidden = protected.sub(lambda match: match[0].replace(mark, _HIDDEN), cell)
            return [part.replace(_HIDDEN, mark).strip() for part in hidden.split(mark)]
        return [part.strip() for part in cell.split(mark)]

    return split


def bracketed(text: str) -> list[str] | None:
    """Parse a list written as `["a", "b"]` or `['a', 'b']`. Return None for any other text."""
    items = _parse_literal(text) if text.startswith("[") and text.endswith("]") else None
    if isinstance(items, list) and all(isinstance(item, str | int | None) for item in items):
        texts = [str(item).strip() for item in items if item is not None]
        return texts if all(map(_is_valid_unicode, texts)) else None
    return None


def has_objects(cell: Cell) -> bool:
    """Return whether a cell holds an object or a list of objects, either parsed or as JSON or Python text."""
    return isinstance(cell, Nested) or (isinstance(cell, str) and bool(_OBJECTS.match(cell)))


def objects(cell: Cell) -> list[Any] | None:
    """Parse a cell for which `has_objects` is true into a list of its objects. Return None if it is malformed."""
    data = cell.data if isinstance(cell, Nested | Gathered) else _parse_literal(str(cell))
    return [data] if isinstance(data, dict) else list(data) if isinstance(data, list | tuple | np.ndarray) else None


def field_of(items: Iterable[Any], name: str) -> list[str] | None:
    """Return the values of one field across some objects, or None if no object has a plain value there.

    A name such as `a.b` means the field `b` of the field `a`, or of each object in it. One such as `given+family` joins
    several fields with spaces.
    """
    values: list[str] = []
    seen = False
    for item in items:
        for value in _values_at(item, name):
            if not isinstance(cell := cell_of(value), Nested):
                values += cell if isinstance(cell, list) else [cell]
                seen = True
    return values if seen and all(map(_is_valid_unicode, values)) else None


def _values_at(item: Any, path: str) -> list[Any]:
    """List what an object holds at a path such as `a.b` or `given+family`. A value that is no object is its own."""
    if not isinstance(item, dict):
        return [item]
    if path in item:
        return [item[path]]
    if "+" in path:
        parts = [text for part in path.split("+") for text in field_of([item], part) or () if text]
        return [" ".join(parts)] if parts else []
    step, _, rest = path.partition(".")
    if step not in item:
        return []
    inner = item[step] if isinstance(item[step], list | np.ndarray) else [item[step]]
    return [value for part in inner for value in _values_at(part, rest)] if len(inner) else [None]


def _parse_literal(text: str) -> Any:
    """Parse text as JSON, or else as a Python literal. Return None if it is neither."""
    try:
        try:
            return json.loads(text, parse_int=str, parse_float=str)
        except ValueError:
            with warnings.catch_warnings(action="ignore"):  # of backslashes that escape nothing
                return ast.literal_eval(text)
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return None


def _is_valid_unicode(text: str) -> bool:
    """Return whether a text is free of lone surrogates, which a JSON escape can leave behind."""
    return text.isascii() or not re.search("[\ud800-\udfff]", text)
