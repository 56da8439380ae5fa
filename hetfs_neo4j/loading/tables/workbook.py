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
        self.file = file
        self.name = f"{file.name}, sheet {sheet}"
        self.stem = sheet

    def rows(self, spec: TableSpec, *, everything: bool = False) -> Generator[Row, None, None]:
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
        file = as_path(data)
        return cls(file) if file and os.path.isfile(file) and format_of(file) == "excel" else None

    def tables(self) -> list[SourceTable]:
        return [SheetTable(self.file, sheet) for sheet in sheet_names(self.file, self.file.name)]

    def only_table(self) -> SourceTable:
        return FileTable(self.file)

    def match(self, mapping: MappingSpec) -> Matches:
        if len(file_patterns(mapping)) == 1:
            return FileSource(self.file).match(mapping)
        return super().match(mapping)

    def fits(self, table: SourceTable, pattern: str) -> bool:
        return table.stem == pattern or fnmatchcase(table.stem, file_stem(Path(pattern)))
