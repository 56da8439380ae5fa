"""Telling a header from a row of data, and making up column names for a file that has no header."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from ..mapping.document import Document
from ..readers import table_for_reading
from ..readers.header import first_of_table
from ..readers.reshaping import is_yes_or_no
from ..tables import SourceTable
from . import words
from .column import NEARLY_UNIQUE, ColumnProfile, as_number
from .labels import holds_genres

_TOP_ROWS = 200  # that are compared with the first


class FirstRow(NamedTuple):
    """A file's first row that is no title or comment, with some of the rows below it."""

    line: int
    cells: list[str]
    rows_below: list[list[str]]

    def is_data(self) -> bool:
        """Return whether the row looks like the rows below it, and so is not a header."""
        if self._is_numbered_header() or self._heads_a_matrix() or self.heads_numbers():
            return False
        columns = [(cell, self._values_below(position)) for position, cell in enumerate(self.cells) if cell]
        usual_names = sum(words.is_usual_column_name(cell) and cell not in below for cell, below in columns)
        if usual_names > len(columns) / 3:
            return False
        all_values = {cell for cells in self.rows_below for cell in cells}
        like_data = sum(
            bool(as_number(cell)) or cell in all_values or _is_code_like_any(cell, below) for cell, below in columns
        )
        return like_data >= len(columns) / 3

    def heads_numbers(self) -> bool:
        """Return whether some word in the row stands above a column of numbers, which marks the row as a header."""
        if self.cells and as_number(self.cells[0]):
            return False
        for position, cell in enumerate(self.cells):
            is_word = re.search(r"[^\W\d]{2}", cell) and not re.search(r"\d{3}", cell)
            below = self._values_below(position)
            if is_word and below and all(map(as_number, below)):
                return True
        return False

    def _is_numbered_header(self) -> bool:
        """Return whether the row is 0, 1, 2 ..., as pandas names columns, above a row that is not all numbers."""
        is_numbered = self.cells == [str(position) for position in range(len(self.cells))]
        return is_numbered and bool(self.rows_below) and not all(map(as_number, self.rows_below[0]))

    def _heads_a_matrix(self) -> bool:
        """Return whether the row is a corner such as "user" or "", then distinct names above mostly 0 and 1."""
        corner, *names = self.cells
        is_corner = not corner or (words.is_usual_column_name(corner) and corner not in self._values_below(0))
        values = [cell for cells in self.rows_below[:20] for cell in cells[1:]]
        are_names = len(set(names)) == len(names) > 2 and all(names)
        return is_corner and are_names and 2 * sum(map(is_yes_or_no, values)) > len(values)

    def _values_below(self, position: int) -> list[str]:
        """List the filled cells of one column in the rows below."""
        return [cells[position] for cells in self.rows_below if position < len(cells) and cells[position]]


def read_first_row(table: SourceTable, read_options: Document) -> FirstRow | None:
    """Read the row that is either a file's header or its first data. Return None if the format names its columns."""
    grid = table.grid(table_for_reading(read_options))
    if grid is None:
        return None
    top = list(islice(grid, _TOP_ROWS))
    first_line, first_cells = first_of_table(top)
    return FirstRow(
        first_line, first_cells, [cells for line, cells in top if line > first_line and cells != first_cells]
    )


def filled_width(cells: Sequence[str]) -> int:
    """Return the number of cells in a row, not counting empty ones at its end."""
    return max((position for position, cell in enumerate(cells, 1) if cell), default=0)


def _is_code_like_any(text: str, others: list[str]) -> bool:
    """Return whether the text is a code with digits, such as `ab-12`, of the same pattern as any of the others."""
    pattern = _code_pattern(text)
    return pattern is not None and pattern in map(_code_pattern, others)


def _code_pattern(text: str) -> str | None:
    """Reduce a code to its pattern by writing 0 for each word that has a digit. Return None for mere words."""
    return re.sub(r"\w*\d\w*", "0", text) if re.search(r"\d{2}|^\w\d+$", text) else None


def make_up_column_names(columns: Sequence[ColumnProfile], table: SourceTable) -> list[str]:
    """Make up column names for a file that has no header, from what its values look like.

    The rows may be triples (head, relation, tail), records (id, name ...) or edges (source, target ...). Columns that
    are not recognised are numbered, as in `column3`.
    """
    if len(columns) == 1:
        return ["name"]
    first, second, *rest = columns
    if len(rest) == 1 and _are_triples(first, second, rest[0]):
        return ["head", "relation", "tail"]
    if len(rest) == 1 and _are_triples(first, rest[0], second):
        return ["head", "tail", "relation"]
    has_row_per_thing = (
        first.distinct_ratio == 1 and (second.kind != "integer" or len(columns) > 4) and first.overlap(second) < 0.1
    )
    names = _names_for_things(columns) if has_row_per_thing else _names_for_edges(columns, table)
    return [
        name if name and name not in names[:position] else f"column{position + 1}"
        for position, name in enumerate(names)
    ]


def _are_triples(head: ColumnProfile, relation: ColumnProfile, tail: ColumnProfile) -> bool:
    """Return whether three columns look like a knowledge graph: a few relation names between two columns of nodes."""
    has_few_relations = (
        relation.distinct_ratio <= 0.7 and len(relation.texts) <= max(len(head.texts), len(tail.texts)) + 1
    )
    return (
        relation.kind in ("text", "url") and has_few_relations and (head.distinct_ratio < 1 or tail.kind == head.kind)
    )


def _names_for_things(columns: Sequence[ColumnProfile]) -> list[str]:
    """Name the columns of a table with one row per thing: id, name and genres. Unrecognised columns get ""."""
    names = ["id" if columns[0].kind == "integer" or columns[0].holds_codes else "name"]
    for column in columns[1:]:
        if column.kind != "text":
            names.append("")
        elif column is columns[1] and column.distinct_ratio >= NEARLY_UNIQUE:
            names.append("name")
        else:
            names.append("genres" if holds_genres(column) else "")
    return names


def _names_for_edges(columns: Sequence[ColumnProfile], table: SourceTable) -> list[str]:
    """Name the columns of an edge list: its two ends, then a rating or weight and a time. Other columns get "".

    The file's name may say what the ends are, as `user_movie.dat` does.
    """
    first, second, *rest = columns
    has_ratings = bool(rest) and _holds_ratings(rest[0])
    names = [word for word in map(words.singular, words.split_name(table.stem)) if word in words.NOUNS]
    if len(names) != 2:
        ends_are_alike = first.kind == second.kind == "integer" or first.overlap(second) >= 0.1
        names = ["source", "target"] if ends_are_alike and not has_ratings else ["user", _item_noun(table)]
    elif names[0] == names[1]:
        names = [f"{names[0]}1", f"{names[0]}2"]
    for column in rest:
        is_unix_time = column.kind == "integer" and min(column.numbers, default=0) > 1e8
        if column.kind == "date" or is_unix_time:
            names.append("time")
        elif column is rest[0] and column.kind == "text" and names[0] == "user" and len(column.texts) <= 10:
            names.append("action")
        elif (column is rest[0] or names[-1] == "action") and column.kind in ("integer", "number"):
            names.append("rating" if has_ratings and names[0] == "user" else "weight")
        else:
            names.append("")
    return names


def _holds_ratings(column: ColumnProfile) -> bool:
    """Return whether the column holds a few distinct numbers from -1 to 10."""
    is_numeric = column.kind in ("integer", "number")
    return is_numeric and 2 < len(column.texts) <= 21 and all(-1 <= number <= 10 for number in column.numbers)


def _item_noun(table: SourceTable) -> str:
    """Guess a name for the item column of a user-item table, from the names of the files beside it.

    It is "movie" if `movies.dat` lies beside `ratings.dat`, and by default "item".
    """
    nouns = {words.singular(stem.lower()) for stem in table.sibling_stems()} & words.WORKS.keys()
    return nouns.pop() if len(nouns) == 1 else "item"
