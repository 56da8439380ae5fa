"""A folder as a source whose tables are its files."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ...errors import HetFSError
from ...support.text import printable, quoted
from ..readers.excel import sheet_names
from ..spec import MappingSpec, TableSpec
from .base import Matches, SourceTable, TableSource, as_path
from .file import FileTable
from .workbook import SheetTable

_TABLE_SUFFIXES = {".csv", ".tsv", ".psv", ".tab", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".parquet", ".xlsx"}
_DOCUMENTATION = re.compile(
    r"(?i)(.*[\W_])?(read_?me.*|licen[cs]e\.txt|(changelog|copying|notice)\.txt|data(package|set-metadata)\.json)"
)


class FolderSource(TableSource):
    """A folder, in which a mapping's `files` are paths or glob patterns."""

    kind = "a folder"

    def __init__(self, folder: Path) -> None:
        """Wrap a folder as a source of tables, without reading it."""
        self.folder = folder
        self.name = folder.resolve().name or "tables"
        self.location = str(folder)

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        """Return a source of files if `data` is the path of a folder, and otherwise None."""
        folder = as_path(data)
        return cls(folder) if folder and os.path.isdir(folder) else None

    def tables(self) -> list[SourceTable]:
        """List the tables in the folder's files, sorted by name. If it has none, list those in its subfolders."""
        tables = tables_in_files(map(self._table, self._files_matching("*")))
        if all(table.skip_reason for table in tables):
            return tables_in_files(map(self._table, self._files_matching("*") + self._files_matching("*/*")))
        return tables

    def match(self, mapping: MappingSpec) -> Matches:
        """Pair each [[table]] of the mapping with every file in the folder that its `files` match."""
        return [(spec, self._table(file)) for spec in mapping.tables for file in self._files_of(spec)]

    def _table(self, file: Path) -> FileTable:
        """Wrap a file as a table that messages call by its path within the folder."""
        return FileTable(file, file.relative_to(self.folder).as_posix() if self.folder in file.parents else None)

    def _files_of(self, spec: TableSpec) -> list[Path]:
        """List the files that one [[table]] reads. Raise HetFSError if a required pattern matches none."""
        files: list[Path] = []
        for pattern in spec.files:
            matching = self._files_matching(pattern)
            if not matching and not spec.optional:
                problem = "No file matches" if re.search(r"[*?\[]", pattern) else "There is no file"
                raise HetFSError(
                    f"{problem} {quoted(pattern)} in {printable(str(self.folder))}. "
                    "Name the data's folder after the mapping."
                )
            files += matching
        return list(dict.fromkeys(files))

    def _files_matching(self, pattern: str) -> list[Path]:
        """List the files that a path or glob pattern names, sorted. If there are none, try it with `.gz` added."""
        if os.path.isfile(self.folder / pattern):
            return [self.folder / pattern]
        names = glob.glob(pattern, root_dir=self.folder, recursive=True)
        if not names:
            names = glob.glob(pattern + ".gz", root_dir=self.folder, recursive=True)
        return [self.folder / name for name in sorted(names) if (self.folder / name).is_file()]


def tables_in_files(files: Iterable[FileTable]) -> list[SourceTable]:
    """List the tables in the files of a folder or zip: one for each file, or for each sheet of a workbook.

    A file whose name shows that it holds no table, such as a README, gets a `skip_reason`.
    """
    tables: list[SourceTable] = []
    for table in files:
        file_name = Path(table.name).name
        suffix = Path(file_name.lower().removesuffix(".gz")).suffix
        if _DOCUMENTATION.fullmatch(file_name):
            table.skip_reason = "documentation"
        elif suffix not in _TABLE_SUFFIXES or file_name.startswith("~$"):  # Excel's lock files start so
            table.skip_reason = "not named like a table"
        elif suffix == ".xlsx" and len(sheets := sheet_names(table.file, table.name)) > 1:
            tables += [SheetTable(table, sheet) for sheet in sheets]
            continue
        tables.append(table)
    return tables
