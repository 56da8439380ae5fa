"""Choosing which of a source's tables to load, and reading a sample of each."""

from collections.abc import Generator, Iterable
from contextlib import closing
from fnmatch import fnmatchcase
from itertools import islice
from typing import Any

from ....errors import HetFSError
from ....model.settings import names
from ....support.text import fold, listed, printable, quoted, unknown
from ...options import LoadOptions, flag_name
from ...readers import Row, table_for_reading
from ...readers.decoding import first_text
from ...spec import TableSpec
from ...tables import SourceTable, TableSource
from ...tables.file import FileTable
from .. import words
from ..reading import ProfiledSample, profile_sample
from . import naming
from .scanning import ScannedTable

EMPTY = "empty"
LeftOut = dict[SourceTable, str]  # the tables that are not loaded, each with the reason


class TableInParts(SourceTable):
    """Files with the same columns that hold one table between them, as `sales_2023.csv` and `sales_2024.csv` do."""

    def __init__(self, parts: list[SourceTable]) -> None:
        """Wrap the files as one table, which takes its `stem` from the first."""
        self.parts = parts
        self.name = listed((part.name for part in parts), 3)
        self.stem = parts[0].stem

    def rows(self, spec: TableSpec, *, everything: bool = False) -> Generator[Row, None, None]:
        """Yield the rows of each part in turn."""
        for part in self.parts:
            yield from part.rows(spec, everything=everything)

    def address(self) -> dict[str, Any]:
        """Return the names of all parts, as the `files` of a mapping's [[table]]."""
        return {"files": [part.name for part in self.parts]}


def choose_tables(source: TableSource, options: LoadOptions) -> tuple[list[SourceTable], LeftOut]:
    """Divide a source's tables into those to load and those to leave out, following --table and --skip-table."""
    tables = source.tables()
    wanted, skipped = (_tables_named(tables, option, options.get(option)) for option in ("table", "skip_table"))
    left_out: LeftOut = {}
    for table in tables:
        if table in skipped or ("table" in options and table not in wanted):
            left_out[table] = "not chosen"
        elif table.skip_reason and table not in wanted:
            left_out[table] = table.skip_reason
    return [table for table in tables if table not in left_out], left_out


def _tables_named(tables: list[SourceTable], option: str, given: Any) -> list[SourceTable]:
    """List the tables that the values of an option name, in any letter case. A value may be a pattern: `log*`."""

    def is_named(table: SourceTable, name: str) -> bool:
        """Return whether a name or pattern fits the table, with or without its file's suffix."""
        return any(fold(own) == fold(name) or fnmatchcase(fold(own), fold(name)) for own in (table.name, table.stem))

    named: list[SourceTable] = []
    for value in names(option, given):
        is_one_name = any(is_named(table, value) for table in tables)
        for name in [value] if is_one_name else value.split(","):
            fitting = [table for table in tables if table.name == name]
            fitting = fitting or [table for table in tables if is_named(table, name)]
            if not fitting:
                raise HetFSError(f"{flag_name(option)}: {unknown('table', name, {table.stem for table in tables})}")
            named += fitting
    return named


def sample_tables(tables: list[SourceTable], options: LoadOptions, left_out: LeftOut) -> list[ScannedTable]:
    """Read a sample of each table, and join the parts of one table. Those with nothing to load go to `left_out`."""
    samples: dict[SourceTable, ProfiledSample] = {}
    for table in tables:
        may_be_a_note = table.name.lower().endswith((".txt", ".json")) and len(tables) > 1 and "table" not in options
        try:
            sample = _sample(table, options)
        except HetFSError as error:
            if is_empty(table):
                left_out[table] = EMPTY
            elif may_be_a_note:
                left_out[table] = "not readable as a table"
            else:
                hint = f"\nTo load the others, add --skip-table {quoted(table.stem)}." if len(tables) > 1 else ""
                raise HetFSError(f"{error}{hint}") from error
            continue
        if may_be_a_note and not _looks_like_a_table(sample):
            left_out[table] = "not readable as a table"
        else:
            samples[table] = sample
    groups: dict[object, list[SourceTable]] = {}
    name_words = dict(zip(samples, naming.table_words([table.stem for table in samples]), strict=True))
    for table, sample in samples.items():
        stands_alone = sample.guessed_options or any(table.declared_keys()) or "sheet" in table.address()
        groups.setdefault(table if stands_alone else (*name_words[table], "", *sample.profile.columns), []).append(
            table
        )
    scanned = []
    for parts in groups.values():
        whole = parts[0] if len(parts) == 1 else TableInParts(parts)
        sample = samples.get(whole) or _sample(whole, options)
        scanned.append(ScannedTable(whole, sample, name_words[parts[0]]))
    return scanned


def _sample(table: SourceTable, options: LoadOptions) -> ProfiledSample:
    """Read a sample of a table. Its columns count as a matrix only if it has no declared keys, and none is an id."""
    as_it_is: LoadOptions = options | {"gather": {}}
    sample = profile_sample(table, as_it_is if any(table.declared_keys()) else options)
    if sample.read_options.get("gather"):
        plain = profile_sample(table, as_it_is)
        if any(words.is_id(name) for name in plain.profile.columns.keys() - sample.profile.columns.keys()):
            return plain
    return sample


def is_empty(table: SourceTable) -> bool:
    """Return whether a table has no rows, apart from any header."""
    spec = table_for_reading({})
    try:
        if isinstance(table, FileTable) and not first_text(table.file).strip():
            return True
        if (grid := table.grid(spec)) is not None:
            return len(list(islice(grid, 2))) < 2
        with closing(table.rows(spec, everything=True)) as rows:
            return next(rows, None) is None
    except HetFSError:
        return False


def _looks_like_a_table(sample: ProfiledSample) -> bool:
    """Return whether a sample has several rows and columns and few bad rows, unlike notes or a file of settings."""
    bad_rows = sum(bool(row.problem) for row in sample.rows)
    return len(sample.profile.columns) > 1 and len(sample.rows) > 1 and bad_rows <= 0.3 * len(sample.rows)


def parts_of(table: SourceTable) -> list[SourceTable]:
    """List the files or tables of the source that a table is read from."""
    return table.parts if isinstance(table, TableInParts) else [table]


def describe_left_out(left_out: LeftOut) -> Iterable[str]:
    """Yield a line of the report for each reason to leave tables out."""
    for reason in dict.fromkeys(left_out.values()):
        tables = [table.name for table, own_reason in left_out.items() if own_reason == reason]
        yield f"Left out ({printable(reason)}): {listed(tables, 8)}."
