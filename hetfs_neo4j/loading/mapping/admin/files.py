"""Pairs each header in a folder of `neo4j-admin database import` files with the data files that it describes."""

import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from ....errors import HetFSError
from ....support.text import listed, quoted
from ...readers import Row, table_for_reading
from ...readers.decoding import encoding_of, open_text
from ...readers.delimited import rows_below
from ...readers.delimited.layouts import Layout
from .. import values
from .header import Header, read_header

_SUFFIX = re.compile(r"\.(csv|tsv|txt)(\.gz)?$", re.I)
_HEADER_FILE = re.compile(r"[-_.]?headers?$|^headers?[-_.]", re.I)
# What may follow a header's own name in that of a part: movies_2, movies-part-00000-c000, movies_b.
_PART = re.compile(r"s?([-_. ]*+(part[-_. ]?\d.*+|part|chunk|batch|shard|data|\d++)|[-_. ]a?[a-z](?![a-z]))*+", re.I)

Files = dict[str, Path]  # by the name that messages use


@dataclass
class Group:
    """A header, and the files that it describes."""

    header: Header
    name: str
    file: Path
    stem: str  # what the names of its files start with
    files: Files
    encoding: str | None

    @property
    def title(self) -> str:
        """The name to use as label or type when the files give none: the header file's stem, or else its folder."""
        return self.stem or self.file.resolve().parent.name

    def rows(self, name: str, file: Path) -> Iterator[Row]:
        """Yield the rows of one of the group's files, read with the group's header. `name` is used in messages."""
        header = self.header
        shape = Layout(header.delimiter, header.line if file == self.file else 0, header.cells)
        with open_text(file, self.encoding) as stream:
            yield from rows_below(
                stream, name, table_for_reading({"quote_mark": header.quote_mark}), shape, header.places
            )

    def fits(self, name: str, file: Path) -> bool:
        """Return whether a file's first row has this header's number and types of columns.

        `name` is what messages call the file.
        """
        try:
            with closing(self.rows(name, file)) as rows:  # type: ignore[type-var]
                if (row := next(rows)).problem:
                    return False
                values.properties(self.header.properties, row, self.decimal(name, file))
        except values.AmbiguousNumber:
            pass
        except (HetFSError, values.BadValue, StopIteration):
            return False
        return True

    def decimal(self, name: str, file: Path) -> str | None:
        """Return the decimal mark, "." or ",", of a file's first rows, or None if either could be meant.

        `name` is what messages call the file.
        """
        columns = [definition for definition in self.header.properties.values() if definition.type == "float"]
        if not columns:
            return "."
        with closing(self.rows(name, file)) as rows:  # type: ignore[type-var]
            cells = [str(row.cells.get(column.column, "")) for row in islice(rows, 10_000) for column in columns]
        numbers = [part.strip() for cell in cells for part in cell.split(self.header.array_delimiter)]
        possible_marks = [[mark for mark in ".," if values.normalize_number(text, mark)] for text in numbers]
        votes = [marks[0] for marks in possible_marks if len(marks) == 1]
        if not votes and any("," in text for text in numbers):
            return None
        return max(".,", key=votes.count)

    def is_named_like_a_part(self, file: Path) -> bool:
        """Return whether a file is named like a data file of this header, as `movies_2.csv` is for `movies`."""
        stem = _SUFFIX.sub("", file.name)
        return stem.lower().startswith(self.stem.lower()) and bool(_PART.fullmatch(stem[len(self.stem) :]))


def find_groups(path: Path, options: dict[str, Any], assumptions: list[str]) -> list[Group]:
    """Find the `neo4j-admin import` headers under a path, and group each with the data files it describes.

    `options` may give the encoding and dialect. Notes for the user, on which files were paired or left out, are
    appended to `assumptions`.
    """
    if not path.exists():
        raise HetFSError(f"There is no folder or file {quoted(path)}. Check the path of the data.")
    files = [file for file in sorted(path.rglob("*")) if _SUFFIX.search(file.name)] if path.is_dir() else [path]
    groups, separate_headers, headless, keyless = [], [], {}, []
    for file in (file for file in files if file.is_file() and not file.name.startswith(".")):
        name = file.relative_to(path).as_posix() if path.is_dir() else file.name
        header = read_header(file, name, encoding_of(file, options.get("encoding")), options.get("delimiter"))
        if header is None:
            headless[name] = file
            continue
        stem = _SUFFIX.sub("", file.name)
        group = Group(header, name, file, _HEADER_FILE.sub("", stem), {name: file}, options.get("encoding"))
        if group.stem != stem:
            separate_headers.append(group)
        if header.roles["id"] or header.roles["start_id"]:
            groups.append(group)
            assumptions += [f"{name}: {quoted(cell)} is stored as text." for cell in header.as_text]
        else:
            keyless.append(group)
    if not any(group.header.roles["id"] for group in groups):
        raise HetFSError(f"No CSV file in {quoted(path)} has a header with an :ID column. Check the folder.")
    _assign_data_files(separate_headers, headless)
    _detect_dialect(groups, options, assumptions)
    for group in separate_headers:
        parts = list(group.files)[1:]
        assumptions.append(f"{group.name} is the header of {listed(parts) or 'no other file'}.")
    if keyless:
        names = [name for group in keyless for name in group.files]
        assumptions.append(f"Left out, as a node needs an :ID column to be loaded: {listed(names)}.")
    if headless:
        note = f"Left out, for want of a header with :ID or :START_ID: {listed(headless)}."
        if separate_headers:
            note += " To load one, give it a header line, or name it like a part: movies_2.csv for movies_header.csv."
        assumptions.append(note)
    return groups


def _detect_dialect(groups: list[Group], options: dict[str, Any], assumptions: list[str]) -> None:
    """Set in every header the quote and the array delimiter, which are flags of the importer and so are not in files.

    Unless `options` give them, the first rows show a `'` or a `|`, as BioCypher writes. A guess is added to
    `assumptions`.
    """
    cells: list[str] = []
    arrays: list[str] = []
    for group in groups:
        header = group.header
        array_columns = [field.column for field in header.roles["label"]]
        array_columns += [definition for definition in header.properties.values() if definition.split]
        for name, file in islice(group.files.items(), 2):
            with closing(group.rows(name, file)) as rows:  # type: ignore[type-var]
                for row in islice(rows, 100):
                    cells += map(str, row.cells.values())
                    arrays += [str(row.cells.get(column.column, "")) for column in array_columns]
    opened = [cell for cell in cells if cell.startswith("'")]
    has_single_quotes = len(opened) > 0.05 * len(cells) and sum(cell.endswith("'") for cell in opened) > 0.9 * len(
        opened
    )
    has_bars = sum("|" in cell for cell in arrays) > sum(";" in cell for cell in arrays)
    if has_single_quotes and "quote" not in options:
        assumptions.append("Values stand in single quotes. --quote '\"' keeps those as text.")
    if has_bars and "array_delimiter" not in options:
        assumptions.append("Labels and lists are divided at \"|\". --array-delimiter ';' keeps them whole.")
    for group in groups:
        group.header.quote_mark = options.get("quote", "'" if has_single_quotes else '"')
        group.header.divide_arrays_at(options.get("array_delimiter", "|" if has_bars else ";"))


def _assign_data_files(separate_headers: list[Group], headless: Files) -> None:
    """Move each file of `headless` (those with no header line) into the group of the header file for it.

    A header file takes the files in its folder that are named like it. If there are none, it takes files whose columns
    fit: those named like it in other folders or, for a bare `header.csv`, any in its own folder.
    """
    separate_headers = sorted(separate_headers, key=lambda group: -len(group.stem))
    for group in separate_headers:
        beside = [name for name, file in headless.items() if file.parent == group.file.parent]
        group.files |= {name: headless.pop(name) for name in beside if group.is_named_like_a_part(headless[name])}
    for group in (group for group in separate_headers if len(group.files) == 1):
        if not group.stem:  # header.csv has its folder to itself
            names = [name for name, file in headless.items() if file.parent == group.file.parent]
        elif sum(other.stem == group.stem for other in separate_headers) == 1:
            names = [name for name, file in headless.items() if group.is_named_like_a_part(file)]
        else:
            names = []
        group.files |= {name: headless.pop(name) for name in names if group.fits(name, headless[name])}
