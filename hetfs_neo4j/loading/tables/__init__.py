"""Sources of tables: a file, a folder, a zip, a workbook, a JSON object of tables, a SQL database, or DataFrames.

To add a kind of source, implement `TableSource` and `SourceTable` in a new module and list it in `SOURCES`.
"""

from .base import SourceTable, TableSource, as_path
from .file import FileSource
from .folder import FolderSource
from .frames import FrameDictSource, FrameSource
from .packed import JsonTablesSource, ZipSource
from .sql import SqlSource
from .workbook import WorkbookSource

__all__ = ["SOURCES", "SourceTable", "TableSource", "as_path", "open_source"]

# The first that recognises the user's argument wins, so special kinds of file come before `FileSource`.
SOURCES: tuple[type[TableSource], ...] = (
    FolderSource,
    SqlSource,
    ZipSource,
    WorkbookSource,
    JsonTablesSource,
    FileSource,
    FrameSource,
    FrameDictSource,
)


def open_source(data: object) -> TableSource | None:
    """Wrap a path, a DataFrame or other data in the source that can read it. Return None if no source can."""
    for kind in SOURCES:
        if source := kind.open(data):
            return source
    return None
