"""An Excel workbook as a source whose tables are its sheets."""

import os
from collections.abc import Generator, Iterator
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import HetFSError
from ..readers import Row, format_of, table_for_reading
from ..readers.excel import sheet_names
from ..readers.header import HEADER_WITHIN
from ..spec import MappingSpec, TableSpec
from .base import Matches, SourceTable, TableSource, as_path, file_patterns
from .file import FileSource, FileTable, file_stem


class SheetTable(SourceTable):
    """One named sheet of a workbook."""

    def __init__(self, workbook: FileTable, sheet: str) -> None:
        """Wrap the sheet named `sheet` of an Excel file as a table, and read nothing yet."""
        self._workbook = workbook
        self.name = f"{workbook.name}, sheet {sheet}"
        self.stem = sheet
        self.location = workbook.location

    def rows(self, spec: TableSpec, *, everything: bool = False) -> Generator[Row, None, None]:
        """Yield the sheet's rows with the columns that `spec` uses, or all columns with `everything`."""
        return self._workbook.rows(self._on_this_sheet(spec), everything=everything)

    def grid(self, spec: TableSpec) -> Iterator[tuple[int, list[str]]] | None:
        """Return the line number and cells of every row of the sheet, including the header and any titles."""
        return self._workbook.grid(self._on_this_sheet(spec))

    def address(self) -> dict[str, Any]:
        """Return the file and the sheet, as a mapping's [[table]] names them."""
        return {"files": self._workbook.name, "sheet": self.stem}

    def _on_this_sheet(self, spec: TableSpec) -> TableSpec:
        return spec.model_copy(update={"format": "excel", "sheet": self.stem})


class WorkbookSource(TableSource):
    """A workbook. For a mapping of several files, the sheet `films` stands in for the file `films.csv`.

    Wherever one table is wanted, the workbook counts as one file, and the reader picks the sheet that has the columns.
    """

    table_noun = "sheet"
    kind = "a workbook"

    def __init__(self, file: Path) -> None:
        """Wrap an Excel file as a source of tables, without reading it."""
        self.file = file
        self.name = file_stem(file)
        self.location = str(file)

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        """Return a source of sheets if `data` is the path of an Excel file, and otherwise None."""
        file = as_path(data)
        return cls(file) if file and os.path.isfile(file) and format_of(file) == "excel" else None

    def tables(self) -> list[SourceTable]:
        """List the workbook's sheets, each as a table."""
        return [SheetTable(FileTable(self.file), sheet) for sheet in sheet_names(self.file, self.file.name)]

    def only_table(self) -> SourceTable | None:
        """Return the whole workbook as one table, unless several of its sheets have rows below a header."""
        return self.whole_file() if sum(map(_has_rows_and_columns, self.tables())) < 2 else None

    def whole_file(self) -> SourceTable:
        """Return the whole workbook as one table, whose reader picks the sheet by --sheet or by the used columns."""
        return FileTable(self.file)

    def match(self, mapping: MappingSpec) -> Matches:
        """Pair each [[table]] of the mapping with the sheets that are named like its `files`.

        If the mapping names only one file, the whole workbook stands in for that file.
        """
        if len(file_patterns(mapping)) == 1:
            return FileSource(self.file).match(mapping)
        return super().match(mapping)

    def fits(self, table: SourceTable, pattern: str) -> bool:
        """Return whether a sheet's name matches a mapping's file pattern, as `films` does `films.csv`."""
        return table.stem == pattern or fnmatchcase(table.stem, file_stem(Path(pattern)))


def _has_rows_and_columns(sheet: SourceTable) -> bool:
    """Return whether a sheet has at least two rows of several cells near its top, unlike a sheet of notes."""
    try:
        top = list(islice(sheet.grid(table_for_reading({})) or (), HEADER_WITHIN))
    except HetFSError:  # the sheet is empty
        return False
    return sum(sum(map(bool, cells)) > 1 for _, cells in top) > 1
