"""A folder as a source whose tables are its files."""

import glob
import os
import re
from pathlib import Path

from ...errors import HetFSError
from ...support.text import printable, quoted
from ..spec import MappingSpec, TableSpec
from .base import Matches, SourceTable, TableSource, as_path
from .file import FileTable


class FolderSource(TableSource):
    """A folder, in which a mapping's `files` are paths or glob patterns."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        """Return a source of files if `data` is the path of a folder, and otherwise None."""
        folder = as_path(data)
        return cls(folder) if folder and os.path.isdir(folder) else None

    def tables(self) -> list[SourceTable]:
        """List the files directly in the folder, each as a table, sorted by name."""
        return [self._table(file) for file in self._files_matching("*")]

    def only_table(self) -> SourceTable:
        """Raise HetFSError, because a folder cannot be loaded without a mapping."""
        tables = self.tables()
        example = f", such as {quoted(tables[0].name)}" if tables else ""
        raise HetFSError(
            f"{quoted(self.folder)} is a folder. Name a table in it{example}, or a mapping first and then the folder."
        )

    def match(self, mapping: MappingSpec) -> Matches:
        """Pair each [[table]] of the mapping with every file in the folder that its `files` match."""
        return [(spec, self._table(file)) for spec in mapping.tables for file in self._files_of(spec)]

    def _table(self, file: Path) -> FileTable:
        """Wrap a file as a table that messages call by its path within the folder."""
        return FileTable(file, str(file.relative_to(self.folder)) if self.folder in file.parents else None)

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
