"""Detects a delimited file's delimiter, and the line that holds its header."""

from collections import Counter
from itertools import islice
from typing import NamedTuple, TextIO

from ....errors import HetFSError
from ....support.text import printable
from ...spec import TableSpec
from ..header import HEADER_WITHIN, first_of_table, is_comment
from ..rows import line_error, positions
from .splitting import Record, records

USUAL = (",", "\t", ";", "|")
_RARE = ("::", " ")  # many cells hold these, so they divide only where nothing else does
_TopRows = dict[str, list[Record]]  # a file's first rows, as each candidate delimiter splits them


class Layout(NamedTuple):
    """A delimited file's delimiter and column names."""

    delimiter: str
    line: int  # the number of the last line above the data rows
    header: list[str]


def layout(stream: TextIO, file: str, table: TableSpec) -> Layout:
    """Detect a delimited file's delimiter and header row by trying each delimiter on its first rows.

    The best is the one that reveals the columns that `table` names or, if it names none, splits the rows most evenly.
    """
    top_rows: _TopRows = {}
    failure = None
    for delimiter in [table.delimiter] if table.delimiter else (*USUAL, *_RARE):
        top = top_rows[delimiter] = []
        below = (record for record in records(stream, file, delimiter, table) if record[0] > table.skip_lines)
        try:
            for record in islice(below, HEADER_WITHIN if table.used_columns else 3 * HEADER_WITHIN):
                line, _, _, problem = record
                if problem:
                    failure = failure or line_error(file, line, problem)
                else:
                    top.append(record)
        except HetFSError as error:
            failure = failure or error
    if not any(top_rows.values()):
        raise failure or HetFSError(f"{printable(file)} is empty. It needs a header that names the columns.")
    if table.columns:
        return Layout(_delimiter_for_width(top_rows, len(table.columns)), table.skip_lines, table.columns)
    return (
        _layout_by_column_names(top_rows, table.used_columns) if table.used_columns else _layout_by_row_widths(top_rows)
    )


def _delimiter_for_width(top_rows: _TopRows, width: int) -> str:
    """Return the delimiter that splits the most rows into exactly `width` cells."""

    def rows_of_that_width(delimiter: str) -> float:
        """Count the rows that this delimiter splits into `width` cells. For a space, each counts half."""
        return sum(len(record[1]) == width for record in top_rows[delimiter]) / (2 if delimiter == " " else 1)

    best = max(top_rows, key=rows_of_that_width)
    return best if rows_of_that_width(best) else _layout_by_row_widths(top_rows).delimiter


def _layout_by_column_names(top_rows: _TopRows, used: list[str]) -> Layout:
    """Return the delimiter and header line under which the most of the `used` column names appear."""
    candidates: list[tuple[tuple[int, ...], Layout]] = []
    for order, (delimiter, top) in enumerate(top_rows.items()):
        for line, cells, *_ in top:
            matches = sum(bool(positions(name, cells)) for name in used)
            usual = delimiter in USUAL
            if matches == len(used) or usual or len(top_rows) == 1:
                rank = (matches, usual, -line, len(cells), -order) if matches else (0, usual, len(cells), -line, -order)
                candidates.append((rank, Layout(delimiter, line, cells)))
    by_widths = _layout_by_row_widths(top_rows)
    (matches, *_), best = max(candidates, default=((0,), by_widths))
    return best if matches == len(used) or (matches and by_widths.delimiter in USUAL) else by_widths


def _layout_by_row_widths(top_rows: _TopRows) -> Layout:
    """Choose the delimiter that gives the most rows the same number of cells.

    The first row that is not a title or comment is taken as the header.
    """

    def regularity(delimiter: str) -> tuple[bool, int, bool, int]:
        """Return a sort key that is highest for the delimiter that splits the rows most evenly."""
        rows = [record for record in top_rows[delimiter] if not is_comment(record[1])]
        widths = Counter(len(cells) for _, cells, mended, _ in rows if len(cells) > 1 and not mended)
        count, width = max(((count, width) for width, count in widths.items()), default=(0, 1))
        if widths.total() <= len(rows) / 3 or (delimiter == " " and (count < len(rows) - 1 or len(rows[0][1]) < width)):
            return False, 0, False, 0
        return delimiter != " ", count, delimiter == "\t", width

    delimiter = max((delimiter for delimiter, top in top_rows.items() if top), key=regularity)
    top = [(line, cells) for line, cells, *_ in top_rows[delimiter]]
    return Layout(delimiter, *(first_of_table(top) if regularity(delimiter)[1] else top[0]))
