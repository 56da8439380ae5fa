"""Reads Excel workbooks. A formula gives the value that was saved with it."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

from ...errors import HetFSError
from ...support.text import listed, printable, unknown
from ..advice import advice
from ..spec import TableSpec
from .cells import cell_of
from .header import HEADER_WITHIN, column_positions_in, first_of_table
from .rows import Cell, Number, Row, positions

LARGEST_WORKBOOK = 2_000_000_000  # bytes, unpacked


def read(file: Path, name: str, table: TableSpec, everything: bool) -> Iterator[Row]:
    """Yield a workbook's data rows, from the sheet and below the header that best fit `table`.

    Rows have the columns that `table` uses, or all columns with `everything`. `name` is what messages call the file.
    """
    with _open_workbook(file, name) as book:
        sheet, header_line, header = _find_header(book, name, table)
        column_positions = column_positions_in(
            header, f"{name}, sheet {sheet.title}, line {header_line}", table, everything
        )
        for line, all_cells in _filled_rows(sheet):
            if line > header_line and all_cells != header:
                cells: dict[str, Cell] = {
                    c: all_cells[i] if i < len(all_cells) else "" for c, i in column_positions.items()
                }
                yield Row(line, cells, all_cells)


def grid(file: Path, name: str, table: TableSpec) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and cells of each non-empty row, header included, of the sheet for `table`.

    `name` is what messages call the file.
    """
    with _open_workbook(file, name) as book:
        yield from _filled_rows(_find_header(book, name, table)[0])


def sheet_names(file: Path, name: str) -> list[str]:
    """Return the titles of a workbook's visible sheets. `name` is what messages call the file."""
    with _open_workbook(file, name) as book:
        return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]


@contextmanager
def _open_workbook(file: Path, name: str) -> Iterator[Any]:
    """Open a workbook for reading, and turn any failure to parse it into a `HetFSError`."""
    try:
        with file.open("rb") as stream, closing(_load_workbook(stream, name)) as book:
            yield book
    except HetFSError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise HetFSError(
            f"{printable(name)} cannot be read as an .xlsx workbook ({printable(str(error))[:200]}). Unpack it if it "
            "is an archive. If it is .xls, .ods or has a password, save it as CSV or as a plain .xlsx."
        ) from error


def _load_workbook(stream: IO[bytes], name: str) -> Any:
    """Load a workbook in read-only mode, after checking that it does not unpack to more than the limit."""
    import openpyxl

    with zipfile.ZipFile(stream) as archive:
        if sum(part.file_size for part in archive.infolist()) > LARGEST_WORKBOOK:
            raise HetFSError(f"{printable(name)} unpacks to more than {LARGEST_WORKBOOK:,} bytes. Save it as CSV.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read
        return openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)


def _find_header(book: Any, name: str, table: TableSpec) -> tuple[Any, int, list[str]]:
    """Find the sheet and header row that have the most of the columns that `table` uses.

    Return the sheet, the header's line number (0 for none) and the column names. If `table` uses no columns, the
    fullest sheet is chosen. `name` is what messages call the file.
    """
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if table.sheet:
        titles = [sheet.title for sheet in book.worksheets]
        if not (at := positions(table.sheet, titles)):
            raise HetFSError(f"{printable(name)}: {unknown('sheet', table.sheet, titles)}")
        sheets = [book.worksheets[at[0]]]
    candidates = []
    for sheet in sheets:
        top = list(islice((row for row in _filled_rows(sheet) if row[0] > table.skip_lines), HEADER_WITHIN))
        if top and not table.used_columns:  # with no column names to look for, the fullest sheet wins
            first = (table.skip_lines, table.columns) if table.columns else first_of_table(top)
            candidates.append((sum(len(cells) for _, cells in top), *first, sheet))
            continue
        if top and table.columns:
            top = [(table.skip_lines, table.columns)]
        ranked = [
            (sum(bool(positions(column, cells)) for column in table.used_columns), line, cells) for line, cells in top
        ]
        if ranked:
            best = max(ranked, key=lambda row: (row[0], 0 if row[0] else sum(map(bool, row[2])), -row[1]))
            candidates.append((*best, sheet))
    if not candidates:
        raise HetFSError(f"{printable(name)} is empty. It needs a header that names the columns.")
    complete_sheets = [sheet.title for matches, _, _, sheet in candidates if matches == len(table.used_columns)]
    if len(complete_sheets) > 1:
        fix = advice("sheet in its table", "--sheet")
        raise HetFSError(
            f"{printable(name)} has these columns on the sheets {listed(complete_sheets)}. Choose one with {fix}."
        )
    _, line, header, sheet = max(candidates, key=lambda candidate: candidate[0])
    return sheet, line, header


def _filled_rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row that is not empty, without trailing empty cells."""
    sheet.reset_dimensions()  # some programs state a wrong size
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = [_cell_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _cell_text(cell: Any) -> str:
    """Return a spreadsheet cell as text, with the leading zeros that its number format shows."""
    text = cell_of(cell.value)
    if isinstance(text, Number) and text.isdigit() and re.fullmatch("00+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))  # 7 that is shown as 007
    return text if isinstance(text, str) else ""
