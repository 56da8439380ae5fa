"""Reads delimited text: CSV, TSV and files with other separators."""

from collections.abc import Iterator
from typing import TextIO

from ....support.text import counted, quoted
from ...spec import TableSpec
from ..header import column_positions_in
from ..rows import Cell, Row, bad_row
from .layouts import Layout, layout
from .splitting import records


def read(stream: TextIO, file: str, table: TableSpec, everything: bool) -> Iterator[Row]:
    """Find the file's delimiter and header, and yield the rows below the header.

    Rows have the columns that `table` uses, or all columns with `everything`. `file` is what messages call the file.
    """
    file_layout = layout(stream, file, table)
    column_positions = column_positions_in(
        file_layout.header, f"{file}, line {file_layout.line or 1}", table, everything
    )
    yield from rows_below(stream, file, table, file_layout, column_positions)


def grid(stream: TextIO, file: str, table: TableSpec) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of every row from the top, without looking for a header."""
    for line, cells, _, problem in records(stream, file, layout(stream, file, table).delimiter, table):
        yield line, [problem] if problem else cells


def rows_below(
    stream: TextIO, file: str, table: TableSpec, file_layout: Layout, column_positions: dict[str, int]
) -> Iterator[Row]:
    """Yield the data rows of a delimited file whose delimiter and header are known.

    `column_positions` gives the index of each column to keep. A repeated header is skipped, and a row with the wrong
    number of cells is yielded with its `problem` set.
    """
    delimiter, header_line, header = file_layout
    widths = {len(header), max(i for i, name in enumerate(header) if name) + 1}
    is_first_row = True
    for line, cells, mended, problem in records(stream, file, delimiter, table, widths):
        if line <= header_line or (header_line and cells == header):
            continue
        if is_first_row and not any(cells[len(header) :]):  # some programs end every row with a delimiter
            widths.add(max(len(cells), len(header)))
        is_first_row = False
        if problem:
            yield bad_row(line, problem)._replace(bad_quotes=True)
            continue
        if len(cells) not in widths or any(cells[len(header) :]):
            yield bad_row(
                line,
                f"this row has {counted(len(cells), 'cell')}, for {counted(len(header), 'column')}. "
                f"Complete the row, or put double quotes around a value that holds {quoted(delimiter)}.",
            )
            continue
        used: dict[str, Cell] = {name: cells[i] for name, i in column_positions.items()}
        yield Row(line, used, cells, delimiter == ";", "", mended)
