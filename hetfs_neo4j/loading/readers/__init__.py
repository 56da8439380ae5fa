"""Readers turn a file into rows. Nothing after them knows the file's format."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TextIO

from ..decoding import open_text
from ..mapping import Table
from . import aminer, delimited, json_array
from .rows import Cell, Row, broken

__all__ = ["Cell", "Row", "broken", "read_rows"]

_READERS: dict[str, Callable[[TextIO, str, Table], Iterator[Row]]] = {
    "delimited": delimited.read,
    "json": json_array.read,
    "aminer": aminer.read,
}
_BY_SUFFIX = {".json": "json"}


def read_rows(file: Path, name: str, table: Table) -> Iterator[Row]:
    """The file's rows, with the columns that the table uses. `name` is what messages call the file."""
    read = _READERS[table.format or _BY_SUFFIX.get(file.suffix.lower(), "delimited")]
    with open_text(file, table.encoding) as stream:
        yield from read(stream, name, table)
