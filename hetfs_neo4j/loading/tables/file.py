"""A single file as a source of one table."""

import os
from collections.abc import Generator, Iterator
from itertools import islice
from pathlib import Path

from ...errors import HetFSError
from ...support.text import listed, quoted
from ..readers import FORMATS, Row, format_of, has_grid, read_grid, read_rows, unsupported
from ..readers.decoding import Detected, detect, open_text
from ..readers.delimited.layouts import layout
from ..spec import MappingSpec, TableSpec
from .base import Matches, SourceTable, TableSource, TextDialect, as_path, file_patterns, relative_path

_MAX_SIBLINGS = 200  # entries of the folder that are looked at


class FileTable(SourceTable):
    """The table in a file of any format in `readers.FORMATS`."""

    def __init__(self, file: Path, name: str | None = None) -> None:
        """Wrap a file as a table. `name` is what messages call it, by default the file's name."""
        self.file = file
        self.name = name or file.name
        self.stem = file_stem(file)
        self.location = str(file)

    def rows(self, spec: TableSpec, *, everything: bool = False) -> Generator[Row, None, None]:
        """Yield the file's rows with the columns that `spec` uses, or with all columns if `everything`."""
        yield from read_rows(self.file, self.name, spec, everything=everything)

    def accepts(self, option: str, spec: TableSpec) -> bool:
        """Return whether a reading option, such as "delimiter" or "sheet", applies to the file's format."""
        used = FORMATS[format_of(self.file, spec)].options
        return option == "format" or option in used or (option == "quote" and "delimiter" in used)

    def detect_encoding(self, stated: str | None, max_bytes: int | None = None) -> Detected | None:
        """Detect the file's text encoding, or return None if its format is binary.

        `stated` is the encoding that the user gave, if any, and `max_bytes` limits how much is read for a guess.
        """
        is_binary = FORMATS[format_of(self.file)].starts
        return None if is_binary else detect(self.file, stated, max_bytes)

    def grid(self, spec: TableSpec) -> Iterator[tuple[int, list[str]]] | None:
        """Return the line number and cells of every row, including the header and any titles above it.

        Return None for a format such as JSON or Parquet, which has no header row.
        """
        return read_grid(self.file, self.name, spec) if has_grid(self.file, spec) else None

    def dialect(self, spec: TableSpec) -> TextDialect | None:
        """Return the file's delimiter and whether its header is quoted, or None if it is not delimited text."""
        if format_of(self.file, spec) != "delimited":
            return None
        with open_text(self.file, spec.encoding) as stream:
            delimiter, header_line, _ = layout(stream, self.name, spec)
            stream.seek(0)
            header = ""
            for _line in range(header_line):
                header = stream.readline(4096)
        return TextDialect(delimiter, header.startswith('"'))

    def path_from(self, folder: Path) -> str:
        """Return the file's path relative to `folder`, or its absolute path if there is no relative one."""
        return relative_path(self.file, folder)

    def sibling_stems(self) -> list[str]:
        """List the names, without suffix, of the files in this file's folder that have the same suffix.

        Only the folder's first `_MAX_SIBLINGS` entries are looked at.
        """
        entries = islice(self.file.parent.glob("*"), _MAX_SIBLINGS)
        return [entry.stem for entry in entries if entry.suffix == self.file.suffix]


class FileSource(TableSource):
    """One file. It stands in for a mapping's only file, whatever the two are called."""

    def __init__(self, file: Path) -> None:
        """Wrap a file as a source of one table, without reading it."""
        self.file = file

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        """Return a source for the file whose path is `data`, or None if `data` is not an existing path.

        Raise an error if the path is not a regular file, such as a pipe.
        """
        file = as_path(data)
        if file is None or not os.path.exists(file):
            return None
        if not file.is_file():
            raise HetFSError(f"{quoted(file)} is a pipe or a device. Save the data to a file, and name that.")
        return cls(file)

    def tables(self) -> list[SourceTable]:
        """Return a list of just the file's table."""
        return [FileTable(self.file)]

    def only_table(self) -> SourceTable:
        """Return the file's table, or raise an error if the file is of a format known to be unsupported."""
        unsupported.refuse_binary(self.file)
        unsupported.refuse_text(self.file)
        return FileTable(self.file)

    def match(self, mapping: MappingSpec) -> Matches:
        """Pair each [[table]] of the mapping with this file. Refuse a mapping that reads several files."""
        patterns = file_patterns(mapping)
        if len(patterns) > 1:
            raise HetFSError(f"{quoted(mapping.name)} reads several files: {listed(patterns)}. Name their folder.")
        return [(spec, FileTable(self.file)) for spec in mapping.tables]


def file_stem(file: Path) -> str:
    """Return the file's name without its suffix, and without a further `.gz`."""
    return Path(file.name.removesuffix(".gz")).stem
