"""The column profiler: one pass over a table's rows, to learn what each column holds."""

from collections.abc import Iterable
from itertools import chain, pairwise

from ...support.text import quoted
from ..mapping.vocabulary import TOTAL, GraphNames
from ..readers import Cell, Nested, Row
from ..readers.rows import Gathered, positions
from . import placeholders
from .column import ColumnProfile, SampleRows
from .roles import ColumnRoles, is_among

SAMPLE_ROWS = 10_000  # a sample ends at this many rows,
_SAMPLE_CHARACTERS = 8_000_000  # or characters,
_SAMPLE_BAD_ROWS = 1000  # or rows that cannot be read


def take_sample(rows: Iterable[Row]) -> tuple[list[Row], bool]:
    """Read a table's first rows, bad ones included. Also return whether reading stopped at the sample's limit."""
    sample: list[Row] = []
    bad_rows = characters = 0
    for row in rows:
        sample.append(row)
        bad_rows += bool(row.problem)
        characters += _characters_in(row.cells)
        if len(sample) - bad_rows >= SAMPLE_ROWS or characters >= _SAMPLE_CHARACTERS or bad_rows >= _SAMPLE_BAD_ROWS:
            return sample, True
    return sample, False


def _characters_in(cells: dict[str, Cell]) -> int:
    """Return the total length of a row's cells as text, including any nested JSON."""
    return sum(len(str(cell.data if isinstance(cell, Nested) else cell)) for cell in cells.values() if cell)


class TableProfile:
    """The profiles of a table's columns.

    Before the columns have `roles`, every row counts and any column may hold lists. With roles, the profile describes
    what will be loaded: a row with no key, such as a row of units, is left out, and each role has its own placeholders.
    """

    column_class = ColumnProfile

    def __init__(self, rows: Iterable[Row], roles: ColumnRoles | None, *, keep_placeholders: bool = False) -> None:
        """Read all `rows` and gather statistics on each column.

        `roles` says which columns are the key, links and weights, if that is known yet. With `keep_placeholders`,
        markers of missing values such as "N/A" count as real values, except in weights and ranks.
        """
        self.columns: dict[str, ColumnProfile] = {}
        self.sample: SampleRows = []
        self.total_key: str | None = None  # of a last row that only sums up the others
        self.has_odd_quotes = False
        self.first_bad_row: Row | None = None
        self._roles = roles
        self._keep_placeholders = keep_placeholders
        self._commas_likely = False
        self._sample_characters = 0
        self._list_columns: list[ColumnProfile] = []  # those of links, whose lists may begin below the sample
        self._total_rows = 0  # whose key is a word such as "Total"
        # JSON objects may spell one field in several ways, so each key column has a list of spellings.
        self._key_spellings: list[list[str]] = [[] for _ in roles.key] if roles else []
        # For each key's hash, the hash of each column's first value. Only a weighted table needs this memory.
        self._first_values: dict[int, dict[str, int]] | None = {} if roles and roles.weight_columns else None
        for row, next_row in pairwise(chain(rows, [None])):
            assert row
            self._add_row(row, is_last=next_row is None)

    def column(self, name: str) -> ColumnProfile:
        """Return the statistics of an existing column, matching its name regardless of case, accents and spaces."""
        header = list(self.columns)
        return self.columns[header[positions(name, header)[0]]]

    def decimal_mark(self) -> str | None:
        """Return the decimal mark that the table's numbers show, or None if they would read the same with either."""
        marks = {
            mark for column in self.columns.values() if len(column.decimal_marks) == 1 for mark in column.decimal_marks
        }
        if len(marks) > 1:
            return "," if self._commas_likely else "."
        return marks.pop() if marks else None

    def _add_row(self, row: Row, *, is_last: bool) -> None:
        """Count a row's cells in their columns' profiles, unless the row is bad, has no key, or is a closing total."""
        self.has_odd_quotes |= row.mended or row.bad_quotes
        if row.problem:
            self.first_bad_row = self.first_bad_row or row
            return
        self._commas_likely = row.commas_likely
        if not row.cells.keys() <= self.columns.keys():
            for name in row.cells:
                if name not in self.columns:
                    self._add_column(name)
        filled = {name: cell for name, cell in row.cells.items() if cell}
        if self._roles:
            key = [next(filter(None, map(filled.get, spellings)), "") for spellings in self._key_spellings]
            if not key[0]:
                return
        else:
            key = [next(iter(filled.values()), "")]
        if TOTAL.fullmatch(str(key[0])):
            self._total_rows += 1
            if is_last and self._is_closing_total(filled):
                self.total_key = str(key[0])
                return
        if len(self.sample) < SAMPLE_ROWS and self._sample_characters < _SAMPLE_CHARACTERS:
            self.sample.append(filled)
            self._sample_characters += _characters_in(filled)
        else:
            for column in self._list_columns:
                column.remember(filled.get(column.name, []))
        first_values = None if self._first_values is None else self._first_values.setdefault(hash(repr(key)), {})
        for name, cell in filled.items():
            column = self.columns[name]
            column.add(cell, row.line)
            if first_values is not None and not column.varies_within_key:
                value = hash(repr(cell))
                column.varies_within_key = first_values.setdefault(name, value) != value

    def _is_closing_total(self, filled: dict[str, Cell]) -> bool:
        """Return whether a last row whose key is "Total" sums up the others, rather than being a real record.

        `filled` holds the row's non-empty cells. A row that names linked nodes is taken for a real record.
        """
        if not self._roles:
            return bool(self.sample)
        has_link = any(
            self.columns[name].may_hold_lists and not isinstance(cell, Gathered) for name, cell in filled.items()
        )
        return self._total_rows == 1 and bool(self._roles.links) and not has_link

    def _add_column(self, name: str) -> None:
        """Create the statistics for a newly seen column, set up for its role as a key, link, weight or other.

        The role decides whether list separators are counted, and which values, such as "N/A", count as missing.
        """
        column = self.columns[name] = self.column_class(name, self.sample)
        roles = self._roles
        if not roles:
            column.may_hold_lists = True
            column.placeholder_pattern = placeholders.IN_ANY_COLUMN
            return

        def is_one_of(role_columns: list[str]) -> bool:
            """Return whether the new column is among `role_columns`, regardless of case, accents and spaces."""
            return any(is_among(role_column, [name]) for role_column in role_columns)

        for key_column, spellings in zip(roles.key, self._key_spellings, strict=True):
            if is_one_of([key_column]):
                spellings.append(name)
        column.may_hold_lists = is_one_of(roles.link_columns)
        if column.may_hold_lists:
            self._list_columns.append(column)
        column.holds_keys = column.may_hold_lists or is_one_of(roles.key)
        if is_one_of(roles.type_columns + roles.label_columns):
            column.graph_names = GraphNames(
                "type" if is_one_of(roles.type_columns) else "label", f"The column {quoted(name)}"
            )
        if is_one_of(roles.weight_columns):
            column.placeholder_pattern = placeholders.IN_NUMBERS
        elif not self._keep_placeholders:
            # A link to the row's own label names what the key names, and a film may be called Unknown.
            links_elsewhere = any(is_one_of(link.columns) for link in roles.links if link.label != roles.label)
            column.placeholder_pattern = placeholders.IN_LINKS if links_elsewhere else placeholders.IN_ANY_COLUMN
