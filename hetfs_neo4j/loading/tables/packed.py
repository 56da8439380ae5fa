"""Files that hold several tables, each of which is unpacked to a temporary file to be read: a zip, or a JSON object."""

import json
import lzma
import os
import posixpath
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

from ...errors import HetFSError
from ...support.text import printable
from ..readers import format_of
from ..readers.decoding import first_bytes, first_text, open_text
from ..spec import MappingSpec
from .base import Matches, SourceTable, TableSource, as_path, file_patterns
from .file import FileSource, FileTable, file_stem
from .folder import tables_in_files

LARGEST_ZIP = 4_000_000_000  # bytes, unpacked
_OFFICE_PARTS = {"[Content_Types].xml", "mimetype"}  # a workbook is a zip too, with one of these in it
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError, ValueError)


class PackedSource(TableSource):
    """A file of several tables, with the temporary folder into which they are unpacked when they are first read."""

    def __init__(self, file: Path) -> None:
        """Wrap a file as a source of tables, and unpack nothing yet."""
        self.file = file
        self.name = file_stem(file)
        self.location = str(file)
        self._unpacked: dict[str, Path] = {}  # by the table's name
        self._cleanup = ExitStack()

    def unpacked_file(self, name: str, write: Callable[[IO[bytes]], None]) -> Path:
        """Return the temporary file of the table called `name`. If there is none yet, `write` fills a new one.

        Only the suffixes of `name` go into the file's path, so that no name can lead out of the temporary folder.
        """
        if name not in self._unpacked:
            suffixes = re.search(r"(\.[A-Za-z]{1,8}){0,2}\Z", name)
            folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="hetfs-"))
            file = Path(folder, "table" + (suffixes[0] if suffixes else ""))
            with file.open("wb") as stream:
                write(stream)
            self._unpacked[name] = file
        return self._unpacked[name]

    def close(self) -> None:
        """Delete the temporary files."""
        self._unpacked.clear()
        self._cleanup.close()


class PackedTable(FileTable):
    """One table of a `PackedSource`, which is read from a temporary file."""

    def __init__(self, source: PackedSource, name: str, stem: str, unpack: Callable[[], Path]) -> None:
        """Describe a table of `source`, and read nothing yet. `unpack` returns its temporary file."""
        self.name = name
        self.stem = stem
        self.location = source.location
        self._source = source
        self._unpack = unpack

    @property
    def file(self) -> Path:  # type: ignore[override]
        """The temporary file, which is written on first use."""
        return self._unpack()

    def path_from(self, folder: Path) -> str:
        """Return the table's name, by which a mapping finds it in its source wherever the mapping is saved."""
        return self.name

    def sibling_stems(self) -> list[str]:
        """List the names, without suffix, of the source's tables."""
        return [table.stem for table in self._source.tables()]


class ZipSource(PackedSource):
    """A zip archive, whose files are read like those of a folder."""

    table_noun = "file"
    kind = "a zip"

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        """Return a source of files if `data` is the path of a zip that is not a workbook, and otherwise None."""
        file = as_path(data)
        if not file or not os.path.isfile(file) or first_bytes(file, 4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return None
        if file.suffix.lower() == ".zip":
            return cls(file)
        try:
            with zipfile.ZipFile(file) as archive:
                return cls(file) if _OFFICE_PARTS.isdisjoint(archive.namelist()) else None
        except _ZIP_ERRORS:
            return None  # the reader of workbooks reports it

    def tables(self) -> list[SourceTable]:
        """List the tables in the archive's files, named by their paths below the folder that they all share."""
        try:
            with zipfile.ZipFile(self.file) as archive:
                members = archive.infolist()
        except _ZIP_ERRORS as error:
            raise self._unreadable(error) from error
        # The stated sizes can be trusted, because zipfile never returns more of a member than that.
        if sum(member.file_size for member in members) > LARGEST_ZIP:
            raise HetFSError(
                f"{printable(self.file.name)} unpacks to more than {LARGEST_ZIP:,} bytes, which is the limit for a "
                "zip. Unpack it yourself, and load the folder."
            )
        by_path = {member.filename.replace("\\", "/").lstrip("/"): member for member in members}
        paths = sorted(path for path in by_path if not re.search(r"(^|/)(\.[^./]|__MACOSX/|$)", path))
        shared_folder = posixpath.commonpath([posixpath.dirname(path) for path in paths] or [""])
        tables = []
        for path in paths:
            name = path.removeprefix(shared_folder).lstrip("/")
            unpack = partial(self.unpacked_file, name, partial(self._copy_member, by_path[path]))
            tables.append(PackedTable(self, name, file_stem(Path(name)), unpack))
        return tables_in_files(tables)

    def match(self, mapping: MappingSpec) -> Matches:
        """Pair each [[table]] of the mapping with the files that it names, and with its sheet if it names one."""
        matches = super().match(mapping)
        return [(spec, table) for spec, table in matches if spec.sheet == table.address().get("sheet", spec.sheet)]

    def fits(self, table: SourceTable, pattern: str) -> bool:
        """Return whether the table's file matches a mapping's pattern, with or without `.gz`."""
        return super().fits(table, pattern) or table.address()["files"] in (pattern, f"{pattern}.gz")

    def _copy_member(self, member: zipfile.ZipInfo, target: IO[bytes]) -> None:
        """Write the unpacked content of one file of the archive to `target`."""
        try:
            with zipfile.ZipFile(self.file) as archive, archive.open(member) as content:
                shutil.copyfileobj(content, target)
        except _ZIP_ERRORS as error:
            raise self._unreadable(error) from error

    def _unreadable(self, error: Exception) -> HetFSError:
        """Build the error for an archive that is damaged or encrypted, or that the disk has no room for."""
        reason = "it has a password" if type(error) is RuntimeError else printable(str(error))[:200]
        return HetFSError(
            f"{printable(self.file.name)} cannot be unpacked: {reason}. Fetch it again, or unpack it yourself and "
            "load the folder."
        )


class JsonTablesSource(PackedSource):
    """A JSON file that is one object with several lists of objects, such as `{"films": [...], "actors": [...]}`."""

    kind = "a JSON object"

    def __init__(self, file: Path, records: dict[str, list[Any]]) -> None:
        """Wrap a JSON file whose lists of objects are `records`, by their names."""
        super().__init__(file)
        self._records = records

    @classmethod
    def open(cls, data: object) -> TableSource | None:
        """Return a source if `data` is the path of a JSON object with at least two lists of objects, else None."""
        file = as_path(data)
        if not file or not os.path.isfile(file) or format_of(file) != "json":
            return None
        start = first_text(file).lstrip()
        if not start.startswith("{") or re.match(r"\{.*\}\s*\n\s*\{", start):  # an array, or JSON Lines
            return None
        try:
            with open_text(file, "utf-8") as stream:
                document = json.load(stream, strict=False)
        except (HetFSError, ValueError, RecursionError):
            return None  # the reader of JSON files reports it, with the line
        records = {
            name: value
            for name, value in document.items()
            if isinstance(value, list) and all(isinstance(item, dict) for item in value)
        }
        return cls(file, records) if sum(map(bool, records.values())) > 1 else None

    def tables(self) -> list[SourceTable]:
        """List a table for each list of objects. A row's line in messages is its position in the list."""
        return [
            PackedTable(self, name, name, partial(self.unpacked_file, f"{name}.json", partial(_write_lines, records)))
            for name, records in self._records.items()
        ]

    def match(self, mapping: MappingSpec) -> Matches:
        """Pair each [[table]] of the mapping with the list that it names, or with the file if it is the only one."""
        patterns = file_patterns(mapping)
        if len(patterns) == 1 and patterns[0] not in self._records:
            return FileSource(self.file).match(mapping)
        return super().match(mapping)

    def whole_file(self) -> SourceTable:
        """Return the whole file as one table, whose only row is the object."""
        return FileTable(self.file)


def _write_lines(records: list[Any], target: IO[bytes]) -> None:
    """Write objects to `target` as a JSON array, with one on each line."""
    target.write(b"[" + b",\n".join(json.dumps(record).encode() for record in records) + b"]")
