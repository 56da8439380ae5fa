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
from .base import Matches, SourceTable, TableSource, TextDialect, as_path, file_patterns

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
        yield from read_rows(self.file, self.name, spec, everything=everything)

    def accepts(self, option: str, spec: TableSpec) -> bool:
        return option in FORMATS[spec.format or format_of(self.file)].options

    def detect_encoding(self, stated: str | None, max_bytes: int | None = None) -> Detected | None:
        is_binary = FORMATS[format_of(self.file)].starts
        return None if is_binary else detect(self.file, stated, max_bytes)

    def grid(self, spec: TableSpec) -> Iterator[tuple[int, list[str]]] | None:
        return read_grid(self.file, self.name, spec) if has_grid(self.file) else None

    def dialect(self, spec: TableSpec) -> TextDialect | None:
        if format_of(self.file) != "delimited":
            return None
        with open_text(self.file, spec.encoding) as stream:
            delimiter, header_line, _ = layout(stream, self.name, spec)
            stream.seek(0)
            header = ""
            for _line in range(header_line):
                header = stream.readline(4096)
        return TextDialect(delimiter, header.startswith('"'))

    def path_from(self, folder: Path) -> str:
        try:
            return Path(os.path.relpath(self.file.resolve(), folder.resolve())).as_posix()
        except ValueError:  # on Windows, the two may be on different drives
            return self.file.resolve().as_posix()

    def sibling_stems(self) -> list[str]:
        entries = islice(self.file.parent.glob("*"), _MAX_SIBLINGS)
        return [entry.stem for entry in entries if entry.suffix == self.file.suffix]


class FileSource(TableSource):
    """One file. It stands in for a mapping's only file, whatever the two are called."""

    def __init__(self, file: Path) -> None:
        self.file = file

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        file = as_path(data)
        if file is None or not os.path.exists(file):
            return None
        if not file.is_file():
            raise HetFSError(f"{quoted(file)} is a pipe or a device. Save the data to a file, and name that.")
        return cls(file)

    def tables(self) -> list[SourceTable]:
        return [FileTable(self.file)]

    def only_table(self) -> SourceTable:
        unsupported.refuse_binary(self.file)
        unsupported.refuse_text(self.file)
        return FileTable(self.file)

    def match(self, mapping: MappingSpec) -> Matches:
        patterns = file_patterns(mapping)
        if len(patterns) > 1:
            raise HetFSError(f"{quoted(mapping.name)} reads several files: {listed(patterns)}. Name their folder.")
        return [(spec, FileTable(self.file)) for spec in mapping.tables]


def file_stem(file: Path) -> str:
    """Return the file's name without its suffix, and without a further `.gz`."""
    return Path(file.name.removesuffix(".gz")).stem
