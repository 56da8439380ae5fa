"""The two protocols through which loading sees data: a source of named tables, and one table of such a source."""

import os
from collections.abc import Generator, Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ...errors import HetFSError
from ...support.text import listed, quoted
from ..readers import Row
from ..readers.decoding import Detected
from ..spec import MappingSpec, TableSpec

Matches = list[tuple[TableSpec, "SourceTable"]]  # each [[table]] of a mapping, once for every table that it reads


class TextDialect(NamedTuple):
    """How a delimited text file separates and quotes its cells."""

    delimiter: str
    has_quoted_header: bool


class ForeignKey(NamedTuple):
    """Columns that a database declares to refer to `target_columns` of the table named `target`."""

    columns: list[str]
    target: str
    target_columns: list[str]


class DeclaredKeys(NamedTuple):
    """The primary key and the foreign keys that a database declares for a table."""

    primary: list[str]
    foreign: list[ForeignKey]


class SourceTable(Protocol):
    """One table that can be read any number of times.

    A subclass needs only `name` and `rows`. The other members describe files, and their defaults suit any table
    whose columns are already named and whose cells are already decoded.
    """

    name: str  # what messages call the table
    stem: str = ""  # its name without a suffix, which hints at a label and names the data set; "" if it has none
    location: str | None = None  # how the command line names it; None if it exists only in Python
    skip_reason: str = ""  # why it is loaded only if --table names it, such as "a view"

    def rows(self, spec: TableSpec, *, everything: bool = False) -> Generator[Row, None, None]:
        """Yield the rows with the columns that `spec` uses, or with all columns if `everything` is true."""

    def declared_keys(self) -> DeclaredKeys:
        """Return the keys that the source declares for this table. Only a database declares any."""
        return DeclaredKeys([], [])

    def address(self) -> dict[str, Any]:
        """Return the options by which a mapping's [[table]] finds this table in its source."""
        return {"files": self.name}

    def accepts(self, option: str, spec: TableSpec) -> bool:
        """Return whether `option` ("encoding", "delimiter", "sheet" or "columns") affects how this table is read."""
        return False

    def detect_encoding(self, stated: str | None, max_bytes: int | None = None) -> Detected | None:
        """Detect a text file's encoding, or return None for a table that is not a text file.

        `stated` is the encoding that the user gave, if any, and `max_bytes` limits how much is read for a guess.
        """
        return None

    def grid(self, spec: TableSpec) -> Iterator[tuple[int, list[str]]] | None:
        """Return the line number and cells of every row, including the header and any titles above it.

        Return None for a format such as JSON or Parquet, which has no header row.
        """
        return None

    def dialect(self, spec: TableSpec) -> TextDialect | None:
        """Return the delimiter and quoting of delimited text, or None for any other table."""
        return None

    def path_from(self, folder: Path) -> str | None:
        """Return the path by which a mapping saved in `folder` finds this table, or None if it is not a file."""
        return None

    def sibling_stems(self) -> list[str]:
        """List the names, without suffix, of the files in this table's folder that have the same suffix."""
        return []


class TableSource(Protocol):
    """Some named tables. A subclass needs only `open` and `tables`."""

    table_noun: str = "table"  # what messages call one of its tables
    kind: str = "a source"  # what messages call the source
    name: str = "tables"  # of the data set
    location: str | None = None  # how the command line names it, with no password; None if it exists only in Python

    @classmethod
    def open(cls, data: object) -> "TableSource | None":
        """Return a source for the user's argument, or None if the argument is of another kind."""

    def tables(self) -> list[SourceTable]:
        """List all the tables of this source."""

    def only_table(self) -> SourceTable | None:
        """Return the source's table if it is by nature a single one, as a CSV file is. Otherwise return None."""
        return None

    def whole_file(self) -> SourceTable | None:
        """Return a file of several tables as one, if flags can say which part to read, as --sheet does. Else None."""
        return None

    def close(self) -> None:
        """Free any connection or temporary files. Reading a table afterwards acquires them again."""
        return

    def path_from(self, folder: Path) -> str | None:
        """Return the path or URL by which a mapping saved in `folder` finds this source. None if it has neither."""
        return relative_path(Path(self.location), folder) if self.location else None

    def match(self, mapping: MappingSpec) -> Matches:
        """Pair each [[table]] of the mapping with the tables whose names fit its `files` patterns."""
        tables = self.tables()
        matches: Matches = []
        for spec in mapping.tables:
            by_pattern = {
                pattern: [table for table in tables if table.name == pattern]
                or [table for table in tables if self.fits(table, pattern)]
                for pattern in spec.files
            }
            missing = [pattern for pattern, fitting in by_pattern.items() if not fitting]
            if missing and not spec.optional:
                raise HetFSError(
                    f"There is no {self.table_noun} for {listed(missing)}, which {quoted(mapping.name)} reads. "
                    "Add one under that name."
                )
            distinct = {table.name: table for fitting in by_pattern.values() for table in fitting}
            matches += [(spec, table) for table in distinct.values()]
        return matches

    def fits(self, table: SourceTable, pattern: str) -> bool:
        """Return whether the table's name equals or matches one of a mapping's `files` patterns."""
        return table.name == pattern or fnmatchcase(table.name, pattern)


def file_patterns(mapping: MappingSpec) -> list[str]:
    """List the distinct `files` patterns of all tables of a mapping."""
    return list(dict.fromkeys(pattern for spec in mapping.tables for pattern in spec.files))


def as_path(data: object) -> Path | None:
    """Convert a string or path-like object to a Path with `~` expanded. Return None for anything else."""
    if isinstance(data, str | os.PathLike):
        return Path(os.path.expanduser(os.fsdecode(data)))
    return None


def relative_path(path: Path, folder: Path) -> str:
    """Return a path relative to `folder`, or the absolute path if there is no relative one."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on Windows, the two may be on different drives
        return path.resolve().as_posix()
