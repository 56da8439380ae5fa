"""Changes the columns of any table as it is read: gathers a matrix's columns into a list, and numbers the rows."""

import re
from collections.abc import Generator, Sequence
from functools import lru_cache
from typing import Protocol

from ...errors import HetFSError
from ...support.text import printable, quoted, unknown
from ..spec import TableSpec
from . import table_for_reading
from .header import NoColumn
from .rows import Cell, Gathered, Row, bad_row, positions

_YES = ("1", "true", "yes", "y", "t", "x")
_NO = ("", "0", "false", "no", "n", "f", "na", "nan", "n/a", "#n/a", "null", "\\n", "?", "-")
_MARKS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_ZERO_OR_ONE = re.compile(r"[01]([.,]0+)?([eE]\+?0+)?")


class Readable(Protocol):
    """What reshaping needs of a table."""

    name: str
    stem: str

    def rows(self, spec: TableSpec, *, everything: bool = False) -> Generator[Row, None, None]:
        """Yield the rows with the columns that `spec` uses, or with all columns if `everything` is true."""


def is_yes_or_no(cell: Cell) -> bool:
    """Return whether a cell is empty or only says yes or no, as 1, 0, `true` and `x` do."""
    return isinstance(cell, str) and (cell.lower() in _MARKS or bool(_ZERO_OR_ONE.fullmatch(cell)))


def is_marked(cell: Cell, column: str) -> bool:
    """Return whether a cell says yes or holds a number above 0. Raise ValueError, naming `column`, for other text."""
    text = str(cell).lower()
    if text in _MARKS:
        return _MARKS[text]
    try:
        return float(text.replace(",", ".")) > 0
    except ValueError:
        raise ValueError(f"{quoted(cell)} in column {quoted(column)} is not a number, yes or no. Correct it.") from None


def rows_of(table: Readable, spec: TableSpec, *, everything: bool = False) -> Generator[Row, None, None]:
    """Yield a table's rows as `table.rows` does, with the columns that `gather` and `number_rows` in `spec` make."""
    if not spec.made_columns:
        yield from table.rows(spec, everything=everything)
        return
    used = spec.used_columns
    read_options = {name: value for name, value in spec if name not in ("nodes", "relationships")}
    plain_spec = table_for_reading(read_options, [name for name in used if not positions(name, spec.made_columns)])

    @lru_cache(maxsize=256)
    def plan(header: tuple[str, ...]) -> tuple[dict[str, dict[str, str]], dict[str, str]]:
        """Return the item that each gathered column stands for, by list, and the source of each column to yield."""
        lists = {name: gathered_columns(patterns, header, table.name) for name, patterns in spec.gather.items()}
        others = [name for name in header if not any(name in columns for columns in lists.values())]
        if taken := [name for name in spec.made_columns if name in others]:
            raise HetFSError(f"{printable(table.name)} has a column {quoted(taken[0])} already. Choose another name.")
        names = [*filter(None, [spec.number_rows]), *others, *lists]
        if everything:
            return lists, dict(zip(names, names, strict=True))
        return lists, {name: names[at[0]] if (at := positions(name, names)) else "" for name in used}

    for number, row in enumerate(table.rows(plain_spec, everything=True), 1):
        if row.problem:
            yield row
            continue
        lists, sources = plan(tuple(row.cells))
        cells = dict(row.cells)
        try:
            cells |= {name: _gather(row.cells, columns) for name, columns in lists.items()}
        except ValueError as error:
            yield bad_row(row.line, str(error))
            continue
        if spec.number_rows:  # the table's name keeps the rows of two files apart
            cells[spec.number_rows] = f"{table.stem}:{number}" if table.stem else str(number)
        yield row._replace(cells={name: cells.get(source, "") for name, source in sources.items()})


def _gather(cells: dict[str, Cell], items_by_column: dict[str, str]) -> Gathered:
    """Return the items of those columns that a row's `cells` mark, each with its number, or with 1 for a yes."""
    marked = [name for name in items_by_column if cells[name] not in ("0", "") and is_marked(cells[name], name)]
    return Gathered({items_by_column[name]: "1" if is_yes_or_no(cells[name]) else str(cells[name]) for name in marked})


def gathered_columns(patterns: Sequence[str], header: Sequence[str], file: str) -> dict[str, str]:
    """Return the columns of a header that the patterns of one `gather` name, each with the item that it stands for.

    The item is the column's name, without a prefix such as `genre_` that all have. `file` is for error messages.
    """
    columns = [column for pattern in patterns for column in _matching_columns(pattern, header, file)]
    prefix = patterns[0][:-1] if len(patterns) == 1 and patterns[0].endswith("*") else shared_prefix(columns)
    return {column: column.removeprefix(prefix).strip() or column for column in columns}


def shared_prefix(columns: Sequence[str]) -> str:
    """Return the start that several names share, up to its last `_`, `:`, `=` or `.`: `genre_` for `genre_war`."""
    prefixes = [columns[0][: mark.end()] for mark in re.finditer("[_:=.]", columns[0])] if len(columns) > 1 else []
    return max((prefix for prefix in prefixes if all(name.startswith(prefix) for name in columns)), default="")


def _matching_columns(pattern: str, header: Sequence[str], file: str) -> Sequence[str]:
    """List the columns that a pattern names: a column, `prefix*`, `first..last`, or `first..` up to the end."""
    if pattern in header:
        return [pattern]
    if pattern.endswith("*") and (columns := [name for name in header if name.startswith(pattern[:-1])]):
        return columns
    for cut in (at for at in range(len(pattern)) if pattern.startswith("..", at)):  # a name may hold dots too
        first, last = positions(pattern[:cut], header), positions(pattern[cut + 2 :] or header[-1], header)
        if first and last and first[0] <= last[0]:
            return header[first[0] : last[0] + 1]
    if at := positions(pattern, header):
        return [header[at[0]]]
    raise NoColumn(f"{printable(file)}, gather: {unknown('column or range of columns', pattern, header)}")
