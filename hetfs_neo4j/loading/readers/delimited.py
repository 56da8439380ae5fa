"""CSV, TSV and their kin."""

import csv
from collections.abc import Iterator
from itertools import islice
from typing import TextIO

from ...errors import HetFSError
from ...text import counted, printable, quoted, unknown
from ..mapping import Table
from .rows import LARGEST, Cell, Row, broken, positions

_DELIMITERS = ",\t;|"
_HEADER_WITHIN = 20  # rows; titles and notes may stand above it


def read(stream: TextIO, file: str, table: Table) -> Iterator[Row]:
    # The csv module has one limit for the whole process, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), LARGEST))
    delimiter, header_line, header = _layout(stream, file, table)
    places = _places(header, header_line, file, table)
    widths = {len(header), max(i for i, name in enumerate(header) if name) + 1}
    first = True
    for line, cells in _records(stream, file, delimiter, table):
        if line <= header_line or (header_line and cells == header):
            continue
        if first and not any(cells[len(header) :]):  # some programs end every row with a delimiter
            widths.add(max(len(cells), len(header)))
        first = False
        if len(cells) not in widths or any(cells[len(header) :]):
            raise broken(
                file,
                line,
                f"this row has {counted(len(cells), 'cell')}, for {counted(len(header), 'column')}. "
                f"Complete the row, or put double quotes around a value that holds {quoted(delimiter)}.",
            )
        used: dict[str, Cell] = {name: cells[i] for name, i in places.items()}
        yield Row(line, used, cells, delimiter == ";")


def _records(stream: TextIO, file: str, delimiter: str, table: Table) -> Iterator[tuple[int, list[str]]]:
    """Every row that is not empty, from the top, with the line on which it starts."""
    line = 1

    def lines() -> Iterator[str]:
        while text := stream.readline(LARGEST + 1):
            if len(text) > LARGEST:
                raise broken(file, line, f"this line has more than {LARGEST:,} characters. Shorten it.")
            if "\x00" in text:
                raise broken(file, line, "this is not text. Save the file as UTF-8, or set encoding in its table.")
            yield text.removesuffix("\x1a")  # the end-of-file mark of DOS

    stream.seek(0)
    reader = csv.reader(
        lines(),
        delimiter=delimiter,
        quoting=csv.QUOTE_MINIMAL if table.quotes else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=True,
    )
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise broken(
            file,
            line,
            f"a quoted value ends wrongly ({printable(str(error))}). Close the quote and double "
            "any quote inside it, or set quotes = false if quotes are plain text in this file.",
        ) from error


def _layout(stream: TextIO, file: str, table: Table) -> tuple[str, int, list[str]]:
    """The delimiter, the header's line (0 for none) and the header that fit the mapping best."""
    used = table.used_columns
    candidates = []
    failure = None
    for order, delimiter in enumerate(table.delimiter or _DELIMITERS):
        top: list[tuple[int, list[str]]] = []
        try:
            for record in islice(_records(stream, file, delimiter, table), _HEADER_WITHIN):
                top.append(record)
        except HetFSError as error:
            failure = failure or error
        if table.columns:
            fitting = sum(len(cells) == len(table.columns) for _, cells in top)
            candidates.append(((fitting, 0, 0, -order), (delimiter, 0, table.columns)))
            continue
        for line, cells in top:
            found = sum(bool(positions(name, cells)) for name in used)
            rank = (found, -line, len(cells), -order) if found else (0, len(cells), -line, -order)
            candidates.append((rank, (delimiter, line, cells)))
    if not candidates:
        raise failure or HetFSError(f"{printable(file)} is empty. It needs a header that names the columns.")
    return max(candidates)[1]


def _places(header: list[str], line: int, file: str, table: Table) -> dict[str, int]:
    places: dict[str, int] = {}
    for name in table.used_columns:
        found = positions(name, header)
        if not found:
            hint = "" if places else " If the file has no header, name its columns with columns = [...]."
            raise broken(file, line, unknown("column", name, filter(None, header)) + hint)
        if len(found) > 1:
            raise broken(file, line, f"{len(found)} columns are called {quoted(name)}. Rename all but one.")
        places[name] = found[0]
    return places
