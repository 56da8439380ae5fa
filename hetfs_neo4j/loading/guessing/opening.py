"""How a table's file is to be read: its encoding, and whether its first row names the columns."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import HetFSError
from ...model.settings import names
from ...support.text import counted, printable
from ..mapping.values import reading
from ..options import LoadOptions, file_options
from ..readers import FORMATS, Source, any_table, format_of, has_grid, read_grid
from ..readers.decoding import Detected, detect
from ..readers.header import first_of_table
from ..readers.rows import positions
from .flags import column_names
from .words import is_heading

Document = dict[str, Any]
_ROWS = 200  # that show whether the first is a header


def name_of(source: Source) -> str:
    return source.name if isinstance(source, Path) else "the DataFrame"


def stem_of(file: Path) -> str:
    return Path(file.name.removesuffix(".gz")).stem


def encoding_in(source: Source, options: LoadOptions, within: int | None = None) -> Detected | None:
    """None for what is no text file."""
    is_text = isinstance(source, Path) and not FORMATS[format_of(source)].starts
    return detect(source, options.get("encoding"), within) if is_text else None


def table_options(source: Source, options: LoadOptions, encoding: str | None) -> tuple[Document, list[str]]:
    """The options of a mapping's table that say how to read it, and the assumptions among them."""
    table = file_options(options) | ({"encoding": encoding} if encoding else {})
    if (given := options.get("columns")) is None:
        return table, []
    columns = table["columns"] = column_names(given) if isinstance(given, str) else list(given)
    if len(names("columns", columns)) < len(columns) or not columns:
        raise HetFSError("--columns takes a different name for each column, as in user,item,rating.")
    if isinstance(source, Path) and format_of(source) == "json":
        raise HetFSError("--columns is for a file with no header, and JSON names its fields. Leave it out.")
    if not has_grid(source):
        return table, []
    line, first, below = top_of(source, table)
    widths = {width for cells in (first, *below) for width in (len(cells), width_of(cells))}
    if len(columns) not in widths:
        raise HetFSError(
            f"--columns names {counted(len(columns), 'column')}, but {printable(name_of(source))} has {len(first)} on "
            f"line {line}. Name them all, or say with --delimiter what divides them."
        )
    if all(positions(name, [cell]) for name, cell in zip(columns, first, strict=False)) or _heads_numbers(first, below):
        return table | {"skip_lines": line}, [f"Line {line} is a header, for which --columns stands in."]
    if line > 1:
        return table | {"skip_lines": line - 1}, [f"The rows begin on line {line}."]
    return table, []


def top_of(file: Path, table: Document) -> tuple[int, list[str], list[list[str]]]:
    """The first row that is no title, with its line, and some rows below it."""
    top = list(islice(read_grid(file, file.name, any_table(table)), _ROWS))
    line, first = first_of_table(top)
    return line, first, [cells for at, cells in top if at > line and cells != first]


def width_of(cells: Sequence[str]) -> int:
    """Without the empty cells at its end."""
    return max((at for at, cell in enumerate(cells, 1) if cell), default=0)


def is_data(first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a file's first row looks like those below it, and so is no header."""
    numbered = list(first) == [str(i) for i in range(len(first))] and not all(
        map(_is_number, below[0] if below else "")
    )
    if numbered or _heads_numbers(first, below):
        return False
    columns = [(cell, _column(below, i)) for i, cell in enumerate(first) if cell]
    if sum(is_heading(cell) and cell not in others for cell, others in columns) > len(columns) / 3:
        return False
    everywhere = {cell for cells in below for cell in cells}
    alike = [_is_number(cell) or cell in everywhere or _shape(cell) in map(_shape, others) for cell, others in columns]
    return sum(alike) >= len(columns) / 3


def _heads_numbers(first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether some word stands above a column of numbers."""
    columns = (
        _column(below, i)
        for i, cell in enumerate(first)
        if re.search(r"[^\W\d]{2}", cell) and not re.search(r"\d{3}", cell)
    )
    return any(cells and all(map(_is_number, cells)) for cells in columns) and not any(map(_is_number, first[:1]))


def _column(rows: Sequence[Sequence[str]], at: int) -> list[str]:
    return [cells[at] for cells in rows if at < len(cells) and cells[at]]


def _is_number(text: str) -> bool:
    return bool(reading(text, ".") or reading(text, ","))


def _shape(text: str) -> object:
    """What codes of one kind have in common. Mere words have nothing."""
    return re.sub(r"\w*\d\w*", "0", text) if re.search(r"\d{2}|^\w\d+$", text) else object()
