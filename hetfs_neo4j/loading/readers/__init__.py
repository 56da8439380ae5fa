"""Readers turn a file or a DataFrame into rows. Nothing after them knows the format."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from ...errors import HetFSError
from ..spec import NodeSpec, TableSpec
from .decoding import first_bytes, first_text, open_text
from .frames import is_frame
from .rows import Cell, Nested, Number, Row, line_error

__all__ = [
    "FORMATS",
    "Cell",
    "Nested",
    "Number",
    "Row",
    "format_of",
    "has_grid",
    "is_frame",
    "line_error",
    "read_grid",
    "read_rows",
    "table_for_reading",
]


class FileFormat(NamedTuple):
    """How files of one format are recognised and read."""

    reader: str  # "module:function" in this package, with the arguments of `read_rows`
    suffixes: tuple[str, ...] = ()
    starts: tuple[bytes, ...] = ()  # the first bytes of a binary format, whose reader gets a path, not a text stream
    grid: str = ""  # a function with the arguments of `read_grid`, for a format whose header is just a row
    options: tuple[str, ...] = ("encoding",)  # which of encoding, delimiter, sheet, records and columns the reader uses
    begins: str = ""  # a pattern for the start of the text, by which a file of any name is recognised


FORMATS = {
    "delimited": FileFormat("delimited:read", grid="delimited:grid", options=("encoding", "delimiter", "columns")),
    "json": FileFormat(
        "json_array:read",
        (".json", ".jsonl", ".ndjson"),
        options=("encoding", "records"),
        begins=r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:',
    ),
    "excel": FileFormat(
        "excel:read", starts=(b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), grid="excel:grid", options=("sheet", "columns")
    ),
    "parquet": FileFormat("frames:read_parquet", starts=(b"PAR1",), options=("columns",)),
    "aminer": FileFormat("aminer:read"),
    "edgelist": FileFormat("line_lists:read_edge_list", begins=r"(#.*\n)*\S+[ \t]\S+[ \t]\{('.*)?\}[ \t]*([\r\n]|\Z)"),
    "baskets": FileFormat("line_lists:read_baskets", options=("encoding", "delimiter")),
    "adjacency": FileFormat("line_lists:read_adjacency", options=("encoding", "delimiter")),
}


def format_of(file: Path, table: TableSpec | None = None) -> str:
    """Return the name of the file's format: as `table` states it, else by its first bytes, its suffix or its text.

    The default is "delimited". The text is not looked at if `table` has a delimiter or names the columns.
    """
    if table and table.format:
        return table.format
    start = first_bytes(file, 16)
    for name, file_format in FORMATS.items():
        if start.startswith(file_format.starts):
            return name
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix
    for name, file_format in FORMATS.items():
        if suffix in file_format.suffixes:
            return name
    if table and (table.delimiter or table.columns):
        return "delimited"
    with suppress(HetFSError):  # the reader reports a file that is not text
        text = first_text(file)
        for name, file_format in FORMATS.items():
            if file_format.begins and re.match(file_format.begins, text):
                return name
    return "delimited"


def read_rows(file: Path, name: str, table: TableSpec, *, everything: bool = False) -> Iterator[Row]:
    """Yield a file's rows with the columns that `table` uses. `name` is what messages call the file.

    With `everything`, rows have every column under the file's own names, and cells that no property can hold come as
    `Nested`. A row that cannot be read comes with its `problem`, so that all bad rows can be reported at once.
    """
    file_format = FORMATS[format_of(file, table)]
    yield from _run_reader(file_format, file_format.reader, file, name, table, everything)


def has_grid(file: Path, table: TableSpec | None = None) -> bool:
    """Return whether the file is a plain grid of cells, which may lack a header or have titles above it."""
    return bool(FORMATS[format_of(file, table)].grid)


def read_grid(file: Path, name: str, table: TableSpec) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and cells of every row from the top of the file, titles and header included."""
    file_format = FORMATS[format_of(file, table)]
    return _run_reader(file_format, file_format.grid, file, name, table)


def _run_reader(
    file_format: FileFormat, function: str, file: Path, name: str, table: TableSpec, *arguments: Any
) -> Iterator[Any]:
    """Import the reader that `function` names as "module:function", run it on a file, and yield its results.

    The reader gets an open text stream, or the path for a binary format, followed by `name`, `table` and `arguments`.
    """
    with nullcontext(file) if file_format.starts else open_text(file, table.encoding) as opened:
        yield from resolve_name(f"{__name__}.{function}")(opened, name, table, *arguments)


def table_for_reading(options: Mapping[str, Any], used: Sequence[str] = ()) -> TableSpec:
    """Build a minimal TableSpec, so that a file can be read without a mapping.

    `options` are reading options such as `encoding`, and `used` names the columns that the file must have.
    """
    nodes = [NodeSpec.model_validate({"label": "Row", "key": list(used)})] if used else []
    return TableSpec.model_construct(**{**options, "nodes": nodes})
