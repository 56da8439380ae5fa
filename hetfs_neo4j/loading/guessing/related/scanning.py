"""One table among several: its sample, the values of its key columns, and what has been decided about it."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...mapping.values import without_zero_fraction
from ...readers import Cell, table_for_reading
from ...readers.reshaping import rows_of
from ...staging.keys import tidy_key
from ...tables import SourceTable
from .. import labels, placeholders, words
from ..column import ColumnProfile
from ..reading import ProfiledSample
from . import naming

Hashes = NDArray[np.int64]  # one for each value, which takes far less memory than the value; 0 for an empty one
FEW_ROWS = 20  # in a smaller table, values may be unique by chance


@dataclass
class ScannedColumn:
    """The values that one column has in all rows."""

    hashes: "array[int]" = field(default_factory=lambda: array("q"))
    placeholders: set[str] = field(default_factory=set)  # such as "NULL", which count as empty
    has_zero_fractions: bool = False  # ids such as 3.0, which pandas writes for a column with gaps


@dataclass
class Reference:
    """Columns that name a row of the table `target` or, with no target, a node of `label` that no table lists."""

    columns: list[str]
    target: "ScannedTable | None" = None
    label: str = ""
    by_alias: bool = False  # the column holds values of the target's `alias` column, not of its key
    holds_lists: bool = False
    is_left_out: bool = False  # it refers to a table that is not being loaded
    unmatched: "ScannedTable | None" = None  # a table that the column is named after, but which lacks its values


class ScannedTable:
    """A table with its sample. The later steps fill in its key, its references and what it becomes."""

    def __init__(self, table: SourceTable, sample: ProfiledSample, name_words: list[str]) -> None:
        """Describe a table by its `sample`, and by the words of its name that say what it holds."""
        self.table = table
        self.sample = sample
        self.words = name_words
        self.noun = naming.as_noun(name_words)
        self.columns = sample.profile.columns
        self.row_hashes = [hash(repr(row)) for row in sample.profile.sample]
        self.declared = table.declared_keys()
        self.key: list[str] = []
        self.alias: str | None = None  # a second unique column, by which other tables refer to the rows
        self.references: list[Reference] = []
        self.unmatched: list[Reference] = []  # those that only their names suggest
        self.extends: Reference | None = None  # leads to the node that each row adds properties to
        self.becomes: Literal["nodes", "relationships", "properties"] = "nodes"
        self.label = ""
        self._scanned: dict[str, ScannedColumn] = {}

    @property
    def title(self) -> ColumnProfile | None:
        """The column that holds each row's own name or title, if any."""
        titles = [
            column
            for column in self.columns.values()
            if (labels.is_title(column) and column.words[-1] in words.TITLES and self._is_about_itself(column))
            or naming.parse_column_name(column.name).joined in ("lastname", "surname", f"{self.noun}name")
        ]
        return min(titles, key=labels.title_sort_key, default=None)

    def _is_about_itself(self, column: ColumnProfile) -> bool:
        """Return whether a column describes the row itself, which `actor_name` beside a foreign `actor_id` does not."""
        subject = naming.parse_column_name(column.name).subject[:-1]
        others = (naming.parse_column_name(name) for name in self.columns if [name] != self.key)
        return not subject or not any(other.id_word and other.subject == subject for other in others)

    def scan(self, names: Iterable[str]) -> None:
        """Read the values of these columns in one pass over the table, unless they have been read before."""
        new = {name: ScannedColumn() for name in names if name not in self._scanned}
        if not new:
            return
        patterns = {
            name: placeholders.IN_NUMBERS if self.columns[name].kind == "integer" else placeholders.IN_LINKS
            for name in new
        }
        for row in rows_of(self.table, table_for_reading(self.sample.read_options), everything=True):
            for name, column in new.items() if not row.problem else ():
                cell = row.cells.get(name, "")
                if isinstance(cell, str) and not cell.isdigit():
                    if patterns[name].fullmatch(cell):
                        column.placeholders.add(cell)
                        cell = ""
                    elif patterns[name] is placeholders.IN_NUMBERS and without_zero_fraction(cell) != cell:
                        column.has_zero_fractions = True
                column.hashes.append(hash_key(cell))
        self._scanned |= new

    def scanned(self, name: str) -> ScannedColumn:
        """Return the values that a column has in all rows."""
        self.scan([name])
        return self._scanned[name]

    def hashes(self, names: Sequence[str]) -> Hashes:
        """Return a hash of each row's values in these columns. It is 0 where the first column is empty."""
        self.scan(names)
        first, *others = (np.frombuffer(self._scanned[name].hashes, np.int64) for name in names)
        combined = first
        for other in others:
            combined = (combined * 1_000_003) ^ other
        return np.where(first == 0, 0, combined)

    def distinct_share(self, names: Sequence[str]) -> float:
        """Return the number of distinct, non-empty values of these columns as a share of all rows. A key has 1."""
        hashes = self.hashes(names)
        return int(np.count_nonzero(np.unique(hashes))) / max(len(hashes), 1)


def hash_key(cell: Cell) -> int:
    """Hash a cell so that all spellings of one key agree, such as 3 and 3.0. An empty cell gives 0."""
    if not isinstance(cell, str):
        return hash(repr(cell))
    return hash(cell if cell.isdigit() else without_zero_fraction(tidy_key(cell)))
