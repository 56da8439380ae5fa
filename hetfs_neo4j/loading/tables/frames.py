"""A pandas DataFrame, or a dict of them, as a source of tables."""

import re
from collections.abc import Generator
from typing import Any

from ...errors import HetFSError
from ...support.text import listed, quoted, unknown
from ..readers import Row
from ..readers.frames import is_frame, read_frame
from ..spec import MappingSpec, TableSpec
from .base import Matches, SourceTable, TableSource, file_patterns

_FILE_SUFFIX = re.compile(r"\.(csv|tsv|txt|dat|jsonl?|parquet|xlsx)(\.gz)?$")


class FrameTable(SourceTable):
    def __init__(self, frame: Any, name: str, stem: str = "") -> None:
        """Wrap a DataFrame as a table called `name`, or `stem` without a file's suffix."""
        self._frame = frame
        self.name = name
        self.stem = stem

    def rows(self, spec: TableSpec, *, everything: bool = False) -> Generator[Row, None, None]:
        """Yield the DataFrame's rows with the columns that `spec` uses, or all columns if `everything`."""
        yield from read_frame(self._frame, self.name, spec, everything)

    def accepts(self, option: str, spec: TableSpec) -> bool:
        """Return whether a reading option affects a DataFrame, which only "columns" does."""
        return option == "columns"


class FrameSource(TableSource):
    """One DataFrame, which stands in for a mapping's only file."""

    def __init__(self, frame: Any) -> None:
        """Wrap a DataFrame as a source with one table."""
        self._table = FrameTable(frame, "the DataFrame")

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        """Return a source for `data` if it is a DataFrame, and otherwise None."""
        return cls(data) if is_frame(data) else None

    def tables(self) -> list[SourceTable]:
        """Return the DataFrame as the only table."""
        return [self._table]

    def only_table(self) -> SourceTable:
        """Return the DataFrame as a table."""
        return self._table

    def match(self, mapping: MappingSpec) -> Matches:
        """Pair every [[table]] of the mapping with the DataFrame.

        Raise HetFSError if the mapping has more than one distinct `files` pattern.
        """
        patterns = file_patterns(mapping)
        if len(patterns) > 1:
            raise HetFSError(
                f"{quoted(mapping.name)} reads {listed(patterns)}. Give a dict of DataFrames by those names."
            )
        return [(spec, self._table) for spec in mapping.tables]


class FrameDictSource(TableSource):
    """DataFrames by their names as tables, or by the names of the files that they replace in a mapping."""

    table_noun = "DataFrame"
    kind = "a dict of DataFrames"

    def __init__(self, frames: dict[str, Any]) -> None:
        """Wrap DataFrames, keyed by the names of the files that they replace, as a source of tables."""
        self._frames = frames

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        """Return a source for `data` if it is a dict of DataFrames by name, and otherwise None."""
        if isinstance(data, dict) and all(isinstance(name, str) and is_frame(frame) for name, frame in data.items()):
            return cls(data)
        return None

    def tables(self) -> list[SourceTable]:
        """Return a table for each DataFrame, named by its key in the dict."""
        return [FrameTable(frame, name, _FILE_SUFFIX.sub("", name)) for name, frame in self._frames.items()]

    def match(self, mapping: MappingSpec) -> Matches:
        """Pair the mapping's tables with DataFrames by name, and refuse a DataFrame that the mapping would not read."""
        patterns = file_patterns(mapping)
        for table in self.tables():
            if not self._frames[table.name].empty and not any(self.fits(table, pattern) for pattern in patterns):
                raise HetFSError(f"In the mapping {quoted(mapping.name)}: {unknown('file', table.name, patterns)}")
        return super().match(mapping)
