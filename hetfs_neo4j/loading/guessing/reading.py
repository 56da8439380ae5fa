"""Working out how to read a table (encoding, header, delimiter, quotes), and profiling its sample or all its rows."""

import re
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from ...errors import HetFSError, warn
from ...model.settings import names
from ...support.text import counted, listed, printable, quoted, unknown
from ..mapping.document import Document
from ..mapping.vocabulary import unused_name
from ..options import LAYOUT_OPTIONS, LoadOptions, file_options
from ..readers import FORMATS, Row, line_error, table_for_reading
from ..readers.delimited.layouts import USUAL
from ..readers.header import NoColumn
from ..readers.reshaping import rows_of
from ..readers.rows import positions
from ..spec import MIXED
from ..tables import SourceTable
from . import layouts, matrices
from .commands import shell_quote
from .flags import named_columns, parse_gather, split_column_names
from .header import filled_width, make_up_column_names, read_first_row
from .profile import TableProfile, take_sample
from .roles import ColumnRoles

_BASKET = "basket"  # the column that numbers the rows of a table with no key
_SAMPLE_BYTES = 16_000_000  # from which the encoding of a sample is detected


@dataclass
class ProfiledTable:
    """A table's profile, and how the table was read for it."""

    profile: TableProfile
    read_options: Document  # those options of a mapping's [[table]] that say how to read it
    notes: list[str]  # for the user, on what was assumed


@dataclass
class ProfiledSample(ProfiledTable):
    """The profile of a table's first rows, before its columns have roles."""

    rows: list[Row]
    made_up_columns: list[str] | None  # for a file that seems to have no header

    @property
    def guessed_options(self) -> LoadOptions:
        """The options of `load` by which all of the table's rows get the columns that the sample has."""
        options = {name: self.read_options[name] for name in LAYOUT_OPTIONS if name in self.read_options}
        if self.made_up_columns:
            options["columns"] = self.made_up_columns
        return cast(LoadOptions, options)


def profile_sample(table: SourceTable, options: LoadOptions) -> ProfiledSample:
    """Read a table's first rows and gather statistics on each column. If it has no header, make up names."""
    detected = table.detect_encoding(options.get("encoding"), _SAMPLE_BYTES)
    encoding = detected.encoding if detected else None
    # The sample may reach past the bytes that were examined, so stray ones must not stop it.
    read_options, notes = _read_options(table, options, MIXED if encoding == "utf-8" else encoding)
    if detected and detected.warning:
        notes.append(detected.warning)
    named = named_columns(options)
    _guess_rows(table, read_options, named)
    made_up_columns = _name_missing_header(table, read_options)
    if made_up_columns:
        notes.append("There seems to be no header, so the names are made up. Put better ones after --columns.")
    guessed = {} if "gather" in options else matrices.guess_gather(table, read_options, named)
    if gather := {name: patterns for name, patterns in guessed.items() if "link" not in options or name in named}:
        read_options["gather"] = gather
    rows, is_cut_short = _read_sample(table, read_options)
    profile = TableProfile(rows, None)
    may_number_rows = "number_rows" not in options and ("node" not in options or _BASKET in named)
    if may_number_rows and layouts.needs_row_numbers(profile):
        read_options["number_rows"] = unused_name(_BASKET, profile.columns)
        rows, is_cut_short = _read_sample(table, read_options)
        profile = TableProfile(rows, None)
    notes += _layout_notes(read_options)
    bad_lines = [str(row.line) for row in rows if row.problem]
    if is_cut_short:
        notes.append(f"This is judged by the first {counted(len(rows) - len(bad_lines), 'row')}.")
    if bad_lines and not read_options.get("skip_bad_rows"):
        notes.append(f"These lines cannot be read: {listed(bad_lines, 10)}. Correct them, or add --skip-bad-rows.")
    return ProfiledSample(profile, read_options, notes, rows, made_up_columns)


def _guess_rows(table: SourceTable, read_options: Document, named: list[str]) -> None:
    """Add `records` to `read_options` for wrapped JSON, or `format` for lines that are lists, unless they say already.

    `named` has the columns that the user's flags name, with the key first.
    """
    if "records" not in read_options and (records := layouts.guess_records(table, read_options, named[:1])):
        read_options["records"] = records
    may_be_lists = set(named) <= {_BASKET, "id", "items"} and {"format", "columns", "gather"}.isdisjoint(read_options)
    if may_be_lists and (list_format := layouts.guess_list_format(table, read_options)):
        read_options["format"] = list_format


def _name_missing_header(table: SourceTable, read_options: Document) -> list[str] | None:
    """If a file seems to have no header, make up column names, add them to `read_options`, and return them."""
    first_row = None if "columns" in read_options else read_first_row(table, read_options)
    if first_row:
        _refuse_admin_import_header(table, first_row.cells)
    if not first_row or not first_row.is_data():
        return None
    width = max(map(filled_width, (first_row.cells, *first_row.rows_below[:1])))
    read_options |= {"columns": [str(position) for position in range(width)], "skip_lines": first_row.line - 1}
    unshaped = {name: value for name, value in read_options.items() if name not in ("gather", "number_rows")}
    unnamed = TableProfile(_read_sample(table, unshaped)[0], None)
    made_up_columns = read_options["columns"] = make_up_column_names(list(unnamed.columns.values()), table)
    return made_up_columns


def _layout_notes(read_options: Document) -> list[str]:
    """Say in words how the options `records`, `format`, `gather` and `number_rows` rearrange a table."""
    notes = [
        f"{quoted(name)} lists the names of those columns of {listed(map(quoted, patterns))} that a row marks."
        for name, patterns in read_options.get("gather", {}).items()
    ]
    if records := read_options.get("records"):
        notes.append(f"The rows are the records at {quoted(records)}. --records names others.")
    if read_options.get("format") in ("baskets", "adjacency"):
        notes.append("Each line is a list of items. --format delimited reads the lines as rows of columns.")
    if name := read_options.get("number_rows"):
        notes.append(f"The column {quoted(name)} numbers the rows, so that equal rows stay apart.")
    return notes


def _read_sample(table: SourceTable, read_options: Document) -> tuple[list[Row], bool]:
    """Read a table's first rows, and say whether the sample's limit was reached. Refuse a table with no usable row."""
    with closing(rows_of(table, table_for_reading(read_options), everything=True)) as all_rows:
        rows, is_cut_short = take_sample(all_rows)
    if rows and all(row.problem for row in rows):
        raise line_error(table.name, rows[0].line, rows[0].problem)
    if not any(cell for row in rows for cell in row.cells.values()):
        raise _no_rows_error(table)
    return rows, is_cut_short


def _refuse_admin_import_header(table: SourceTable, header: list[str]) -> None:
    """Raise HetFSError if the header is one of `neo4j-admin import`, whose files are loaded together."""
    if any(re.search(r":(START_|END_)?ID\b", cell) for cell in header):
        folder = shell_quote(str(Path(table.location or "").parent))
        raise HetFSError(
            f"{printable(table.name)} is for neo4j-admin import. Load its folder: hetfs load neo4j-import {folder}"
        )


def profile_table(
    table: SourceTable, options: LoadOptions, roles: ColumnRoles, profile_class: type[TableProfile] = TableProfile
) -> ProfiledTable:
    """Read all of a table's rows, gather statistics on each column, and settle the options for reading it.

    `roles` says which columns are the key, links and weights. The options cover the encoding, delimiter, quotes and
    header.
    """
    # The encoding is settled here, so that a guess is announced once and becomes part of the mapping.
    detected = table.detect_encoding(options.get("encoding"))
    if detected and detected.warning:
        warn(detected.warning)
    encoding = detected.encoding if detected else None
    read_options, notes = _read_options(table, options, encoding)
    _add_layout_for_flags(table, read_options, roles)
    notes += _layout_notes(read_options)

    def profile_rows() -> TableProfile:
        """Read all rows with the current `read_options`, and gather statistics on each column."""
        rows = rows_of(table, table_for_reading(read_options, roles.used_columns), everything=True)
        return profile_class(rows, roles, keep_placeholders="keep_placeholders" in options)

    try:
        profile = profile_rows()
    except NoColumn:
        if problem := _missing_header_message(table, read_options, []):
            raise HetFSError(problem) from None
        raise
    if problem := _missing_header_message(table, read_options, list(profile.columns)):
        warn(problem)
    made_columns = table_for_reading(read_options).made_columns
    file_columns = [name for name in roles.used_columns if name not in made_columns]
    if dialect := table.dialect(table_for_reading(read_options, file_columns)):
        if dialect.delimiter not in USUAL:
            read_options["delimiter"] = dialect.delimiter
        if profile.has_odd_quotes and dialect.delimiter in ("\t", "::") and not dialect.has_quoted_header:
            read_options["quotes"] = False
            profile = profile_rows()
            notes.append("Quotes are plain text, as in many files of this kind.")
    _check_profiled_columns(table, profile, read_options)
    if stated := options.get("encoding"):
        read_options["encoding"] = stated
    elif encoding and encoding != MIXED and encoding.startswith("utf"):  # which is recognised without being named
        del read_options["encoding"]
    return ProfiledTable(profile, read_options, notes)


def _add_layout_for_flags(table: SourceTable, read_options: Document, roles: ColumnRoles) -> None:
    """Add to `read_options` what the user's flags need: the path to wrapped JSON, or `gather` for yes-or-no columns."""
    if "records" not in read_options and (records := layouts.guess_records(table, read_options, roles.key)):
        read_options["records"] = records
    if gather := matrices.gather_linked_columns(table, read_options, roles):
        read_options["gather"] = read_options.get("gather", {}) | gather


def _check_profiled_columns(table: SourceTable, profile: TableProfile, read_options: Document) -> None:
    """Raise HetFSError if no row could be read, or if the reader did not take the names of `--columns`."""
    if not profile.columns:
        if bad_row := profile.first_bad_row:
            raise line_error(table.name, bad_row.line, f"{bad_row.problem} No row can be read.")
        raise _no_rows_error(table)
    is_reshaped = table_for_reading(read_options).made_columns
    if "columns" in read_options and not is_reshaped and list(profile.columns) != read_options["columns"]:
        raise HetFSError(
            f"--columns cannot rename the columns of {printable(table.name)}, which are "
            f"{listed(map(quoted, profile.columns))}. Give each a new name, or leave it out."
        )


def _no_rows_error(table: SourceTable) -> HetFSError:
    return HetFSError(
        f"There is nothing to load: {printable(table.name)} has no rows. Check that it is the right table."
    )


def _read_options(table: SourceTable, options: LoadOptions, encoding: str | None) -> tuple[Document, list[str]]:
    """Turn the flags and the detected `encoding` into a mapping's options for reading the table.

    With --columns, check the names against the first row, and skip any header or titles. Also return notes for the user
    on the skipped lines.
    """
    read_options = file_options(options)
    read_options |= {name: value for name, value in options.items() if name in LAYOUT_OPTIONS}
    if "array_delimiter" in options:
        raise HetFSError("--array-delimiter is for neo4j-import. For a table, --split says what divides its lists.")
    if "quote" in options:
        read_options["quote_mark"] = options["quote"]
    if "gather" in options:
        read_options["gather"] = parse_gather(options["gather"])
    if read_options.get("format", "delimited") not in FORMATS:
        raise HetFSError(f"--format: {unknown('format', read_options['format'], FORMATS)}")
    if encoding:
        read_options["encoding"] = encoding
    given = options.get("columns")
    if given is None:
        return read_options, []
    columns = read_options["columns"] = split_column_names(given) if isinstance(given, str) else list(given)
    if not columns or len(names("columns", columns)) < len(columns):
        raise HetFSError("--columns takes a different name for each column, as in user,item,rating.")
    first_row = read_first_row(table, read_options)
    if not first_row:
        return read_options, []
    line, cells, rows_below = first_row
    if not any(len(columns) in (len(row), filled_width(row)) for row in (cells, *rows_below)):
        raise HetFSError(
            f"--columns names {counted(len(columns), 'column')}, but {printable(table.name)} has {len(cells)} on "
            f"line {line}. Name them all, or say with --delimiter what divides them."
        )
    repeats_the_names = all(positions(name, [cell]) for name, cell in zip(columns, cells, strict=False))
    if repeats_the_names or first_row.heads_numbers():
        return read_options | {"skip_lines": line}, [f"Line {line} is a header, for which --columns stands in."]
    if line > 1:
        return read_options | {"skip_lines": line - 1}, [f"The rows begin on line {line}."]
    return read_options, []


def _missing_header_message(table: SourceTable, read_options: Document, header: list[str]) -> str | None:
    """Return a message that suggests --columns if the file's first row looks like data, and otherwise None.

    `header` is the header that the reader used, or [] if it found none. If that is another row, there is no message.
    """
    first_row = None if "columns" in read_options else read_first_row(table, read_options)
    if not first_row or not first_row.is_data() or (header and header != first_row.cells):
        return None
    example = ",".join(f"column{number}" for number in range(1, len(first_row.cells) + 1))
    return (
        f"{printable(table.name)} seems to have no header: line {first_row.line} holds "
        f"{listed(map(quoted, first_row.cells), 4)}. Name its columns with --columns, as in --columns {example}."
    )
