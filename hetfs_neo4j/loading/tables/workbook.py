"""An Excel workbook as a source whose tables are its sheets."""

import os
from collections.abc import Generator
from fnmatch import fnmatchcase
from pathlib import Path

from ..readers import Row, format_of, read_rows
from ..readers.excel import sheet_names
from ..spec import MappingSpec, TableSpec
from .base import Matches, SourceTable, TableSource, as_path, file_patterns
from .file import FileSource, FileTable, file_stem


class SheetTable(SourceTable):
    """One named sheet of a workbook."""

    def __init__(self, file: Path, sheet: str) -> None:
        """Wrap the sheet named `sheet` of the Excel workbook `file` as a table, and read nothing yet."""
        self.file = file
        self.name = f"{file.name}, sheet {sheet}"
        self.stem = sheet

    def rows(self, spec: TableSpec, *, everything: bool = False) -> Generator[Row, None, None]:
        """Yield the sheet's rows with the columns that `spec` uses, or all columns with `everything`."""
        on_this_sheet = spec.model_copy(update={"format": "excel", "sheet": self.stem})
        yield from read_rows(self.file, self.file.name, on_this_sheet, everything=everything)


class WorkbookSource(TableSource):
    """A workbook. For a mapping of several files, the sheet `films` stands in for the file `films.csv`.

    Wherever one table is wanted, the workbook counts as one file, and the reader picks the sheet that has the columns.
    """

    table_noun = "sheet"

    def __init__(self, file: Path) -> None:
        self.file = file

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        """Return a source of sheets if `data` is the path of an Excel file, and otherwise None."""
        file = as_path(data)
        return cls(file) if file and os.path.isfile(file) and format_of(file) == "excel" else None

    def tables(self) -> list[SourceTable]:
        """List the workbook's sheets, each as a table."""
        return [SheetTable(self.file, sheet) for sheet in sheet_names(self.file, self.file.name)]

    def only_table(self) -> SourceTable:
        """Return the whole workbook as one table, for a load without a mapping."""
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
