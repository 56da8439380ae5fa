"""Finds a table's header row, and the position of each column in it."""

import re
from collections.abc import Sequence
from statistics import median_low

from ...errors import HetFSError
from ...support.text import printable, quoted, unknown
from ..advice import advice
from ..spec import TableSpec
from .rows import positions

HEADER_WITHIN = 20  # rows; titles and notes may stand above it
ROW_NAMES = "row_name"  # what the first column of a matrix is called if it has no name
_COMMENT = re.compile(r"#[#\s]|%|//\s")


class NoColumn(HetFSError):
    """The header lacks a column that is used."""


def first_of_table(top: Sequence[tuple[int, list[str]]]) -> tuple[int, list[str]]:
    """Return the row at which the table starts, given a file's first rows with their line numbers.

    That is the first row with about as many filled cells as the others, so titles and comments are skipped.
    """
    rows = [row for row in top if not is_comment(row[1])] or top
    sizes = [sum(map(bool, cells)) for _, cells in rows]
    usual = median_low([size for size in sizes if size > 1] or [1])
    return next(
        row
        for row, size in zip(rows, sizes, strict=True)
        if size >= 0.75 * usual or (size > 1 and size + 1 == usual and not row[1][0])
    )


def is_comment(cells: list[str]) -> bool:
    """Return whether a row is a comment line: one that starts with "# ", "##", "%" or "// "."""
    return bool(_COMMENT.match(cells[0]))


def column_positions_in(
    header: Sequence[str], where: str, table: TableSpec, everything: bool, *, headed: bool = False
) -> dict[str, int]:
    """Return the position in the header of each column that the table uses, or of all with `everything`.

    `where` names the header's file and line in errors. `headed` says that the format always has a header, so an error
    need not suggest that it lacks one.
    """
    if table.gather and header and not header[0]:  # the corner of a matrix is often empty
        header = [ROW_NAMES, *header[1:]]
    column_positions: dict[str, int] = {}
    for name in table.used_columns:
        matches = positions(name, header)
        if not matches:
            fix = advice("name its columns with columns = [...]", "name its columns with --columns")
            hint = "" if column_positions or headed else f" If the file has no header, {fix}."
            raise NoColumn(f"{printable(where)}: {unknown('column', name, filter(None, header))}{hint}")
        if len(matches) > 1:
            raise _duplicate_column_error(where, name, len(matches))
        column_positions[name] = matches[0]
    if not everything:
        return column_positions
    for name in header:
        if name and header.count(name) > 1:
            raise _duplicate_column_error(where, name, header.count(name))
    return {str(name): i for i, name in enumerate(header) if name}


def _duplicate_column_error(where: str, name: str, times: int) -> HetFSError:
    """Return the error for a header that has the column `name` several `times`. `where` locates it."""
    return HetFSError(f"{printable(where)}: {times} columns are called {quoted(name)}. Rename all but one.")
